"""Chooses the quantum of energy, and rounds to it.

`energies` has a column for each battery, in kWh: its capacity, and its largest charge and
discharge in one step.
"""

import math

import numpy as np

from ._checks import Reals
from .fleet import MAX_CAPACITY

# Wear has settled by these resolutions: see docs/fleets.md.
SLOWEST_QUANTA = 10
OFFER_QUANTA = 200
GOOD_ENOUGH_ERROR = 0.005
_TRIES = 16


def rounding_error(energies: Reals, quantum: float) -> float:
    quanta = energies[energies > 0] / quantum
    error = float((np.abs(np.rint(quanta) - quanta) / quanta).max())
    return round(error, 12)


def choose(energies: Reals, offer_kwh: float) -> float:
    """The coarsest of some whole fractions of the slowest move that rounds the fleet well."""
    slowest = float(energies[energies > 0].min())
    first = max(SLOWEST_QUANTA, math.ceil(OFFER_QUANTA * slowest / offer_kwh))
    finest = float(energies.max()) / (MAX_CAPACITY - 1)
    tries = [max(slowest / parts, finest) for parts in range(first, first + _TRIES)]
    distinct = np.unique(energies)
    return min(tries, key=lambda q: max(rounding_error(distinct, q), GOOD_ENOUGH_ERROR))


def rounded(energies: Reals, quantum: float, names: list[str]) -> Reals:
    quanta = energies / quantum
    too_small = ((energies > 0) & (quanta < 1 - 1e-9)).any(axis=0)
    if too_small.any():
        listed = ", ".join(repr(names[i]) for i in np.flatnonzero(too_small)[:5])
        more = f" and {too_small.sum() - 5:,} more" if too_small.sum() > 5 else ""
        raise ValueError(
            f"too small for a quantum of {quantum:.3g} kWh: battery {listed}{more}. Use a quantum "
            f"under {energies[energies > 0].min():.3g} kWh (--quantum-kwh), or a longer step"
        )
    if quanta.max() > MAX_CAPACITY:
        raise ValueError(
            f"battery {names[np.argmax(quanta[0])]!r} holds over 2^30 quanta of {quantum:.3g} kWh: "
            "use a larger quantum"
        )
    return np.rint(quanta)
