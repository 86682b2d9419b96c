"""Feasible actions, listed."""

import numpy as np
from numpy.typing import ArrayLike

from .._core.fleet.feasible import count_actions, list_actions
from .._support.checks import MAX_REQUEST, Integers, whole_number, whole_numbers
from .fleet import MAX_CAPACITY, Fleet, as_fleet, check_within

MAX_LISTED_MOVES = 50_000_000


def feasible_actions(fleet: Fleet, soc: ArrayLike, request: int) -> Integers:
    """List every way in which a fleet can serve one request.

    Parameters
    ----------
    fleet : Fleet
        Its N batteries.
    soc : array_like of int
        Each battery's state of charge, in quanta.
    request : int
        In quanta, and positive charges. It is cut to what the fleet can serve.

    Returns
    -------
    numpy.ndarray
        A row of N moves for each action, in lexicographic order. More than 50 million entries
        are refused.

    Examples
    --------
    >>> ff.feasible_actions(ff.Fleet([2, 3], charge=1), soc=[1, 1], request=1).tolist()
    [[0, 1], [1, 0]]
    """
    levels = whole_numbers(soc, "soc", 0, MAX_CAPACITY)
    if levels.shape != (len(as_fleet(fleet)),):
        raise ValueError(f"soc needs a value for each of {len(fleet)} batteries, not {levels.size}")
    check_within("soc", levels, fleet.floor, fleet.ceiling)
    low = -np.minimum(fleet.discharge, levels - fleet.floor)
    high = np.minimum(fleet.charge, fleet.ceiling - levels)
    asked = whole_number(request, "request", -MAX_REQUEST, MAX_REQUEST)
    served = min(max(asked, int(low.sum())), int(high.sum()))
    limit = MAX_LISTED_MOVES // len(fleet)
    count = count_actions(low, high, served, limit)
    if count > limit:
        raise ValueError(
            f"too many feasible actions to list: over {limit:,} for {len(fleet):,} batteries. "
            "Draw one with Simulator.random_action, or use a policy, which needs no list"
        )
    return list_actions(low, high, served, count)


def most_actions(fleet: Fleet, limit: int) -> int:
    """A ceiling on the feasible actions of any one step, or limit + 1 if that is less."""
    widths = np.minimum(fleet.charge + fleet.discharge, fleet.ceiling - fleet.floor)
    if np.count_nonzero(widths) > limit:
        return limit + 1
    return count_actions(np.zeros_like(widths), widths, int(widths.sum()) // 2, limit)
