"""When a fleet's batteries are away, and what is offered and traded when, in steps and quanta."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._core.fleet.blueprint import PERIOD, TRIP
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    read_only,
    real_number,
    real_numbers,
    whole_number,
    whole_numbers,
)
from .._support.files import Saved

NEVER = 2**52  # No time in steps is later.
MOST_TRIP_STEPS = 2**30 - 1  # Of one that uses energy.
_MOST_CHANGES = 20_000_000
_ARRAYS = ("trips", "firsts", "group", "scale", "periods")
_NUMBERS = ("day", "loop", "levels", "start", "end")
_TIME, _SHARE, _ANY = (-NEVER, NEVER), (0, 1), (-1e100, 1e100)
_RANGES = {
    "leaves": _TIME, "returns": _TIME, "start": _TIME, "leave_soc": _SHARE, "up": _SHARE,
    "down": _SHARE, "used": (0, 1e100), "traded": (-MAX_REQUEST, MAX_REQUEST),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Timetable:
    """Times are in steps from a midnight. _core/fleet/timetable.pxd explains the fields.

    Each group's trips are in order, and so are the periods. No run may go on past `end`, and
    `ending` says why.
    """

    trips: NDArray[np.void]
    firsts: Integers
    group: Integers
    scale: Reals
    periods: NDArray[np.void]
    day: float
    loop: float
    levels: float
    start: int
    end: float = NEVER
    ending: str = "the schedule ends"

    def __post_init__(self) -> None:
        arrays = {
            "trips": _checked(self.trips, TRIP),
            "periods": _checked(self.periods, PERIOD),
            "firsts": whole_numbers(self.firsts, "firsts", 0, len(self.trips)),
            "group": whole_numbers(self.group, "group", 0, (len(self.firsts) - 3) // 2),
            "scale": real_numbers(self.scale, "scale", 0, 1e100),
        }
        for name, array in arrays.items():
            object.__setattr__(self, name, read_only(array))
        lengths = self.trips["returns"] - self.trips["leaves"]
        if (
            {array.ndim for array in arrays.values()} != {1}
            or len(self.group) != len(self.scale)
            or len(self.firsts) % 2 == 0
            or (self.firsts[0], self.firsts[-1]) != (0, len(self.trips))
            or not len(self.periods)
            or (np.diff(self.firsts) < 0).any()
            or (lengths < 1 - 1e-6).any()
            or (lengths[self.trips["used"] > 0] > MOST_TRIP_STEPS).any()
        ):
            raise ValueError("its timetable is not sound")
        real_number(self.day, "day", 1e-4, 1e12)
        real_number(self.levels, "levels", 0, 1e15)
        for name in ("loop", "end"):
            real_number(getattr(self, name), name, *_TIME)
        whole_number(self.start, "the start, in steps,", *_TIME)

    def at(self, time: int) -> Self:
        """For a run that starts then."""
        moved = copy.copy(self)
        vars(moved)["start"] = whole_number(time, "the start, in steps,", *_TIME)
        return moved

    def subset(self, chosen: Integers) -> Self:
        return replace(self, group=self.group[chosen], scale=self.scale[chosen])

    def scaled(self, factors: Reals, whole: float) -> Self:
        """For batteries that are `factors` times as large, in a fleet that is `whole` times."""
        periods = self.periods.copy()
        for name in ("traded", "expected", "storing"):
            periods[name] *= whole
        periods["price"] /= whole
        return replace(
            self, scale=self.scale * factors, periods=periods, levels=self.levels * whole
        )

    def check_covers(self, steps: int) -> None:
        """A run of so many steps from `start`."""
        if (beyond := self.start + steps - 0.5 - self.end) > 0:
            raise ValueError(
                f"{self.ending}, and the signal goes on for {24 * (beyond + 0.5) / self.day:,.4g} "
                "hours more: add rows, or give times of day, which repeat"
            )

    @cached_property
    def offer_varies(self) -> bool:
        return bool((self.periods["up"] != 1).any() or (self.periods["down"] != 1).any())

    def periods_at(self, times: Reals) -> NDArray[np.void]:
        return self.periods[self._period_at(self._looped(times)[0])]

    def offers(self, first: int, steps: int) -> Reals:
        """The mean of the two offers in these steps of a run, as a share of the full one."""
        times = self._looped(self.start + first + 0.5 + np.arange(steps, dtype=np.float64))[0]
        return self._shares[self._period_at(times)]

    def mean_offers(self, firsts: NDArray[Any], steps: float) -> Reals:
        """The same over each of some stretches."""
        starts = self.periods["start"]
        sums = np.append(0, np.cumsum(self._shares[:-1] * np.diff(starts)))

        def offered(times: Reals) -> Reals:
            rows = self._period_at(times)
            return sums[rows] + self._shares[rows] * (times - starts[rows])

        times, days = self._looped(self.start + np.array([firsts, firsts + steps], np.float64))
        a_day = np.diff(offered(np.array([self.loop, self.loop + self.day])))
        means = (np.diff(offered(times), axis=0) + np.diff(days, axis=0) * a_day)[0] / steps
        return np.round(means, 9)

    def absent(self, weights: NDArray[Any], first: float, last: float) -> tuple[Reals, Reals]:
        """Times from `first` to `last`, and from each the summed weight of those that are away."""
        lists = self._lists
        weight = np.bincount(self.group, weights, len(self.firsts) // 2)[lists // 2]
        times = np.concatenate([self.trips["leaves"], self.trips["returns"]])
        changes, is_daily = np.concatenate([weight, -weight]), np.tile(lists % 2 == 0, 2)
        daily, which = np.unique(times[is_daily], return_inverse=True)
        days = range(math.floor(first / self.day) - 2, math.ceil(last / self.day))
        if len(days) * len(daily) > _MOST_CHANGES:
            raise ValueError(
                f"following {len(daily):,} times of day for {len(days):,} days passes the limit of "
                f"{_MOST_CHANGES:,} changes: shorten the dated absences or the schedule"
            )
        shifts = np.arange(days.start, days.stop if len(daily) else days.start) * self.day
        times = np.concatenate([[first], times[~is_daily], np.add.outer(shifts, daily).ravel()])
        a_day = np.bincount(which, changes[is_daily])
        changes = np.concatenate([[0], changes[~is_daily], np.tile(a_day, len(shifts))])
        # Rounded, so that one time reached by two sums is one.
        times, which = np.unique(np.maximum(times, first).round(3), return_inverse=True)
        sums = np.cumsum(np.bincount(which, changes), dtype=np.float64)
        return times[times < last], sums[times < last]

    @cached_property
    def fastest_draws(self) -> Reals:
        """The most quanta that a trip takes from each battery in a step."""
        steps = np.maximum(np.floor(self.trips["returns"] - self.trips["leaves"]), 1)
        most = np.zeros(len(self.firsts) // 2)
        np.maximum.at(most, self._lists // 2, self.trips["used"] / steps)
        return np.ceil(most[self.group] * self.scale)

    @cached_property
    def first_departures(self) -> Reals:
        """Each battery's time of day, in days, or -1. Like ones have like timetables."""
        leaves = np.append(self.trips["leaves"] / self.day % 1, 0)[self.firsts[:-1:2]]
        return np.where(np.diff(self.firsts[::2]) > 0, leaves, -1)[self.group]

    def saved(self) -> Saved:
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        arrays |= {name: arrays[name].view(np.float64) for name in ("trips", "periods")}
        return Saved({name: getattr(self, name) for name in _NUMBERS}, arrays)

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        given: dict[str, Any] = saved.fields | saved.arrays
        for name, layout in ("trips", TRIP), ("periods", PERIOD):
            given[name] = np.array(given[name], np.float64).view(layout)
        return cls(**given)

    @property
    def _lists(self) -> Integers:
        """For each trip, twice its group, and one more if it is dated."""
        return np.repeat(np.arange(len(self.firsts) - 1), np.diff(self.firsts))

    @cached_property
    def _shares(self) -> Reals:
        return (self.periods["up"] + self.periods["down"]) / 2

    def _looped(self, times: Reals) -> tuple[Reals, Reals]:
        """As the core finds them among the periods, and the days that were taken off."""
        days = np.maximum(np.floor((times - self.loop) / self.day), 0)
        return times - self.day * days, days

    def _period_at(self, times: Reals) -> Integers:
        return np.maximum(np.searchsorted(self.periods["start"], times, "right") - 1, 0)


def _checked(table: NDArray[np.void], layout: np.dtype[np.void]) -> NDArray[np.void]:
    for name in layout.names if len(table) and layout.names else ():
        real_numbers(table[name], name, *_RANGES.get(name, _ANY))
    return np.array(table, layout)
