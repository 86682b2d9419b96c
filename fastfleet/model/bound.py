"""The least wear with which a fleet could serve given energy: see docs/reference/bound.md."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Integers, Reals
from .cycles import count_cycles
from .envelope import envelopes
from .fleet import Fleet

# The shares of each battery's flattest slope that are tried as a toll on every quantum it moves.
_TOLL_SHARES = np.linspace(0, 1, 9)
# The core keeps losses in billionths, and sums in floating point differ in their last digits.
_ROUNDING = 1e-9


def has_bound(fleet: Fleet) -> bool:
    """Whether the fleet's wear depends on the depths of the cycles that the grid makes, alone."""
    return fleet.plant.equipment is None and fleet.plant.timetable is None


def least_wear(fleet: Fleet, served: NDArray[np.integer]) -> float | None:
    """No dispatch whose moves add up to `served` at each step wears less than this."""
    if not has_bound(fleet):
        return None
    curves = envelopes(fleet)
    excess = _excess_with_losses if (fleet.efficiency < 1).any() else _excess
    beyond = excess(fleet, served)
    amounts, counts = np.unique(served, return_counts=True)
    stored = np.where(fleet.efficiency < 1, np.maximum(fleet.efficiency - _ROUNDING, 0), 1)
    charge, discharge = _limits(fleet)
    flattest = curves.slopes[:, 0]

    def bound(share: float) -> float:
        tolls = share * flattest + (1 - share) * flattest.min()
        toll = tolls[curves.kind]
        moving = _cheapest(toll * stored, charge, amounts) + _cheapest(toll, discharge, -amounts)
        # What is left of the curves, merged by slope, is a hinge at the start of each segment.
        slopes = np.maximum(curves.slopes - tolls[:, None], 0).ravel()
        order = np.argsort(slopes)
        lengths = curves.lengths.ravel()[order]
        hinges = np.diff(slopes[order], prepend=0) * beyond(np.cumsum(lengths) - lengths)
        return float((counts * moving).sum() / 2 + hinges.sum())

    return max(map(bound, _TOLL_SHARES)) * (1 - _ROUNDING)


def _limits(fleet: Fleet) -> tuple[Integers, Integers]:
    window = fleet.ceiling - fleet.floor
    return np.minimum(fleet.charge, window), np.minimum(fleet.discharge, window)


def _cheapest(prices: Reals, limits: Integers, amounts: NDArray[np.integer]) -> Reals:
    """What each amount costs in merit order. A negative one costs nothing."""
    order = np.argsort(prices)
    filled, cost = np.cumsum(limits[order]), np.cumsum((prices * limits)[order])
    return np.interp(amounts, np.append(0, filled), np.append(0, cost))


def _hinge_damage(ranges: Reals, counts: Reals) -> Callable[[Reals], Reals]:
    """For each h, the sum over cycles of count * max(range - h, 0)."""
    order = np.argsort(ranges)
    knots = np.append(0, ranges[order])
    wider = np.cumsum(counts[order][::-1])
    damage = np.append(np.cumsum(wider * np.diff(knots)[::-1])[::-1], 0)
    return lambda hinges: np.interp(hinges, knots, damage)


def _excess(fleet: Fleet, served: NDArray[np.integer]) -> Callable[[Reals], Reals]:
    """The hinge damage of the fleet's total stored energy."""
    cycles = count_cycles(np.append(0, np.cumsum(served, dtype=np.float64)))
    return _hinge_damage(cycles.ranges, cycles.counts)


def _excess_with_losses(fleet: Fleet, served: NDArray[np.integer]) -> Callable[[Reals], Reals]:
    """A floor under `_excess`, where the stored energy depends on who loses how much.

    It falls least if the most efficient batteries charge first, and what falls must rise again.
    """
    losses = np.maximum(1 - fleet.efficiency - _ROUNDING, 0)
    path = np.append(0, np.cumsum(served - _cheapest(losses, _limits(fleet)[0], served)))
    # Between ends lower and higher than all of it, every fall is a full cycle.
    cycles = count_cycles(np.concatenate([[path.min() - 1], path, [path.max() + 1]]))
    full = cycles.counts == 1
    falls = _hinge_damage(cycles.ranges[full], cycles.counts[full])
    carried = np.count_nonzero(losses)  # Each battery's loss runs under a quantum behind.
    window, spare = (fleet.ceiling - fleet.floor).sum(), (fleet.initial - fleet.floor).sum()

    def beyond(hinges: Reals) -> Reals:
        fallen = falls(hinges + carried)
        never_regained = np.minimum(np.clip(window - hinges, 0, spare), fallen)
        return fallen - never_regained / 2

    return beyond
