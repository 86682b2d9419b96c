"""How long a battery lasts, if what it did goes on."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Reals

YEAR_SECONDS = 365.25 * 86400
MOST_LIFE_YEARS = 25.0  # That of the rest of a plant.
_LEAST_DAMAGE = 1e-200
_MOST_NEWTON_STEPS = 50


def wearing_out(
    calendar: ArrayLike, cycling: ArrayLike, p: ArrayLike, z: ArrayLike, spent: ArrayLike
) -> tuple[Reals, Reals]:
    """Solves (calendar t)^p + (cycling t)^z = spent for t, which is in the rates' unit of time.

    Also gives cycling's share in 1 / t: the derivative of its logarithm by that of `cycling`.
    """
    rates = np.log(np.maximum(np.broadcast_arrays(calendar, cycling), _LEAST_DAMAGE))
    powers = np.array(np.broadcast_arrays(p, z, calendar)[:2], np.float64)
    # The logarithm of the sum is convex in log t, so Newton's method closes in from above.
    time = (np.log(spent) / powers - rates).min(axis=0)
    for _ in range(_MOST_NEWTON_STEPS):
        parts = np.exp(powers * (rates + time))
        total, slopes = parts.sum(axis=0), powers * parts
        change = np.log(total / spent) * total / slopes.sum(axis=0)
        time = time - change
        if np.abs(change).max() < 1e-12:
            break
    return np.exp(time), slopes[1] / slopes.sum(axis=0)


def years_left(past: Reals, yearly: Reals, p: ArrayLike, z: ArrayLike, spent: ArrayLike) -> Reals:
    """As `wearing_out`, from the sums `past`, and up to the cap. Both have rows of A and B."""
    whole = wearing_out(yearly[0], yearly[1], p, z, spent)[0]
    if not past.any():
        return np.minimum(whole, MOST_LIFE_YEARS)
    left, powers = np.zeros_like(whole), np.array([p, z])
    for halvings in range(1, 41):
        tried = left + np.minimum(whole, 2 * MOST_LIFE_YEARS) / 2**halvings
        lasts = ((past + yearly * tried) ** powers).sum(axis=0) < spent
        left = np.where(lasts, tried, left)
    return np.minimum(left, MOST_LIFE_YEARS)
