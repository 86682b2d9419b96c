"""What any auction among batteries with cells needs to know of them, and `marginal`'s bids."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.constants import DEPTH_STEPS, LOAD_STEPS, MEAN_STEPS
from .._core.dispatch.auction import BIDDER, Auction
from .._support.checks import Reals
from .._support.records import records
from ..model.cell import Cell
from ..model.equipment import Equipment
from ..model.fleet import Fleet
from .prices import usual_wear

_LARGEST = 1e15  # So that no product of a bid overflows single precision.
_WEAR_DEGREE, _MEAN_DEGREE = BIDDER["slow"].shape[0], BIDDER["by_mean"].shape[0]
_LEAST_SLOPE = 1e-3


def bidders(count: int | tuple[int, ...], **fields: ArrayLike) -> NDArray[np.void]:
    """See Bidder, in _core/kernels/bids.h."""
    clipped = {name: np.clip(values, -_LARGEST, _LARGEST) for name, values in fields.items()}
    return records(BIDDER, count, **clipped)


def cell_terms(fleet: Fleet, equipment: Equipment, rates: Reals) -> dict[str, Any]:
    """The fields of `bidders` that tell damage, at rows of a slow and a fast rate."""
    polynomials = np.zeros((2, len(fleet), _WEAR_DEGREE))
    by_mean = np.zeros((len(fleet), _MEAN_DEGREE + 1))
    for rows, cell, factors in equipment.groups:
        by_term = 0.5 * factors[:, None] * cell.rate_terms(rates[:, rows])
        polynomials[:, rows], by_mean[rows] = by_term @ _depth_fit(cell).T, _mean_fit(cell)
    return {
        "slow": polynomials[0],
        "fast": polynomials[1],
        "by_mean": by_mean[:, :-1],
        "mean_fade": by_mean[:, -1],
        "inverse_capacity": 1 / fleet.capacity,
    }


def converter_fits(fleet: Fleet, equipment: Equipment, charging_share: float = 0.5) -> Reals:
    """Rows of a, b and c: a move of x quanta loses about a + b x + c x^2 more than a rest,
    in its converter and by its rate."""
    loads, mix = np.linspace(0, 1, LOAD_STEPS + 1)[5:], [charging_share, 1 - charging_share]
    tables = np.reshape(equipment.converters, (-1, 2, LOAD_STEPS + 1))[..., 5:]
    fits = np.linalg.pinv(np.vander(loads, 3, increasing=True)) @ (mix @ tables).T
    rated = np.maximum(np.maximum(fleet.charge, fleet.discharge), 1)
    shares = np.pad(fits, ((0, 0), (0, 1)))[:, equipment.converter_index]
    if heat := equipment.heat:
        shares[0] -= heat.standby
        shares[2] += heat.loss * rated / fleet.capacity
    return shares * [rated, np.ones(len(fleet)), 1 / rated]


def marginal_auction(fleet: Fleet, equipment: Equipment) -> tuple[Auction, float]:
    """Each battery bids this step's cost, as a parabola through its half and its full move.

    Also returns the money that the bids count as 1.
    """
    unit = usual_wear(fleet) + 0.02 * equipment.loss_weight
    loss_price, sides = equipment.loss_weight / unit, []
    for sign, limit in ((-1, fleet.discharge), (1, fleet.charge)):
        idle, linear, square = converter_fits(fleet, equipment, sign > 0)
        linear = linear + (sign > 0) * (1 - linear) * (1 - fleet.efficiency)
        moves = np.outer([0.5, 1], np.maximum(np.minimum(limit, fleet.capacity), 1))
        changes = moves - sign * (idle + moves * (linear + moves * square))
        changes = changes.clip(1e-3 * moves, fleet.capacity)
        terms = cell_terms(fleet, equipment, changes / fleet.capacity)
        for name, stored in zip(("slow", "fast"), changes / moves):
            terms[name] *= (fleet.weight / unit * stored)[:, None]
        ahead = np.maximum(np.rint(changes), 1)
        calendar = equipment.calendar_weight * equipment.calendar_factors / fleet.capacity
        unused = ("turn", "middle", "inverse_reach", "centre", "pull", "follow", "barrier")
        sides.append(
            bidders(
                len(fleet), **terms, **dict.fromkeys((*unused, "basepoint"), 0),
                slow_ahead=ahead[0], fast_ahead=ahead[1], slope_by_rise=4 / moves[1],
                idle=loss_price * idle.clip(0), price=loss_price * linear,
                slope=2 * loss_price * square.clip(0) + _LEAST_SLOPE / moves[1],
                calendar=calendar / unit,
            )
        )  # fmt: skip
    return Auction(fleet.blueprint, sides[0], sides[1], True), unit


@lru_cache(maxsize=256)
def _depth_fit(cell: Cell) -> Reals:
    return fit_rises(cell.depth_terms)


def fit_rises(terms: Callable[[Reals], Reals]) -> Reals:
    """A column of coefficients for each term of depth, from the first power of its root.

    Bids go by what a little more depth adds, so it is the rises that are fitted, each relative
    to its own size.
    """
    roots = np.linspace(0, 1, 65)
    rises = np.diff(terms(roots**2), axis=0)
    sizes = (np.abs(rises) / np.abs(rises).mean(axis=0).clip(1e-300)).max(axis=1)
    weights = 1 / (sizes + 0.02)[:, None]
    powers = np.diff(roots[:, None] ** np.arange(1, _WEAR_DEGREE + 1), axis=0)
    return np.linalg.lstsq(weights * powers, weights * rises, rcond=None)[0]


@lru_cache(maxsize=256)
def _mean_fit(cell: Cell) -> Reals:
    """A Bidder's `by_mean`, and then its `mean_fade`."""
    if cell.by_mean is None:
        return np.zeros(_MEAN_DEGREE + 1)
    roots, across = (
        g.ravel() for g in np.meshgrid(np.linspace(0.1, 0.8, 8), np.linspace(-1, 1, 21))
    )
    offsets = 0.45 * across * (1 - roots**2)
    places = np.rint([roots**2 * DEPTH_STEPS, (0.5 + offsets) * MEAN_STEPS]).astype(int)
    factors = cell.by_mean[places[0], places[1]]
    weights, powers = 1 / (factors + 0.1), offsets[:, None] ** np.arange(1, _MEAN_DEGREE + 1)
    fits = []
    for fade in np.linspace(-1, 1.2, 12):
        basis, wanted = (weights * (1 - fade * roots))[:, None] * powers, weights * (factors - 1)
        found = np.linalg.lstsq(basis, wanted, rcond=None)[0]
        fits.append((float(np.square(basis @ found - wanted).sum()), [*found, fade]))
    return np.array(min(fits)[1])
