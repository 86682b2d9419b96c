"""Moves a run on to a fleet whose capacities have changed."""

import numpy as np

from .._support.checks import Integers
from .run import Run


def carry_over(old: Run, new: Run) -> None:
    """Gives a fresh run the old one's SoCs and open ranges, as shares of capacity, and its
    basepoint, time, temperatures and random state.
    The totals start empty, but for those open ranges."""
    fleet, (sizes, points, carries) = new.fleet, old.state.stacks()
    owner = np.repeat(np.arange(len(fleet)), sizes)
    scaled = np.rint(points * (fleet.capacity / old.fleet.capacity)[owner])
    # Only a trip takes a battery under its floor.
    floor = np.where(points < old.fleet.floor[owner], 0, fleet.floor[owner])
    points = np.clip(scaled, floor, fleet.ceiling[owner]).astype(np.int64)
    points, owner = still_open(points, owner)
    recharging, (totals, histogram) = fleet.plant.recharging, new.state.totals(False)
    totals["corrected"] = points[np.cumsum(np.bincount(owner)) - 1] - fleet.initial  # No move.
    steps = old.steps % recharging.period_steps if recharging else 0
    if (warmth := old.state.warmth(False)) is not None:
        warmth["work"] *= (fleet.capacity / old.fleet.capacity) ** 2
        warmth["rests"] = warmth["excess"] = warmth["calendar_excess"] = 0
    new.state.restore(
        [steps, 0, 0, 0.0, old.state.basepoint],
        (np.bincount(owner), points, carries),
        (totals, np.zeros(histogram.shape)),
        warmth=warmth,
    )
    if site := old.state.site():
        new.state.set_site(site["time"], site["steering"])
    new.engine.set_random_words(old.engine.random_words())


def still_open(points: Integers, owner: Integers) -> tuple[Integers, Integers]:
    """Rounding can leave a range empty, or equal to the one before it: rainflow closes those.

    The batteries' open points lie end to end, and `owner` says whose each one is.
    """
    kept = np.append(True, (points[1:] != points[:-1]) | (owner[1:] != owner[:-1]))
    while True:
        points, owner = points[kept], owner[kept]
        ties = np.flatnonzero((points[2:] == points[:-2]) & (owner[2:] == owner[:-2]))
        if not ties.size:
            return points, owner
        ties = ties[np.diff(owner[ties], prepend=-1) != 0]  # Each battery's oldest.
        # At the bottom of a stack half a cycle closes, and elsewhere a whole one.
        whole = ties[(ties > 0) & (owner[ties - 1] == owner[ties])]
        kept = np.ones(len(points), bool)
        kept[ties] = kept[whole + 1] = False
