"""A running fleet as plain data, and back, with every value checked on the way in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.constants import DEPTH_BINS, LOSS_UNIT
from .._core.fleet.state import TOTALS, WARMTH, FleetState
from .._support.checks import MAX_REQUEST, real_number, real_numbers, whole_number, whole_numbers
from .._support.files import Saved
from .cell_model import COLDEST, HOTTEST
from .events import LIMITS, Event, apply_event
from .fleet import MAX_CAPACITY, Fleet
from .heat import LONGEST_PERIOD
from .result import Result
from .timetable import NEVER

_COUNTS = ("steps", "requested", "unserved")
_REWARDS = ("reward", "last_reward")
_LARGEST_COUNT = 2**62 + 2**60
_ROUNDING = -1e-9  # It can leave a sum of damage a hair under 0.
_SITE = {
    "time": (-NEVER, NEVER), "steering": (-(2**52), 2**52),
    "short_departures": (0, 2**62), "short_quanta": (0, 2**62),
}  # fmt: skip
_TOTALS_COLUMNS: tuple[str, ...] = TOTALS.names or ()
# A snapshot from before these were kept has none, and they start at 0.
_LATER_COLUMNS = (
    "proxy_banked",
    "calendar",
    "lost_discharging",
    "fastest_charge",
    "fastest_discharge",
    "corrected",
    "drawn",
)
_SIGNED_COLUMNS = ("booked_damage", "soc_moment", "proxy_banked", "corrected")
_WARMTH = {
    "celsius": (COLDEST, HOTTEST), "ambient": (-1e100, 1e100), "peak": (COLDEST, HOTTEST),
    "work": (0, 1e100), "rests": (0, _LARGEST_COUNT), "since": (0, LONGEST_PERIOD - 1),
    "excess": (-1e100, 1e100), "calendar_excess": (-1e200, 1e200),
}  # fmt: skip


def save_state(state: FleetState, with_events: bool = False) -> Saved:
    """`with_events` adds the limits and temperatures, which are otherwise the fleet's own."""
    totals, histogram = state.totals(False)
    arrays: dict[str, Any] = dict(zip(("stack_sizes", "stacks", "carries"), state.stacks()))
    arrays["histogram"] = np.ascontiguousarray(2 * histogram, np.int64)  # Half cycles.
    arrays.update({name: totals[name].copy() for name in _TOTALS_COLUMNS})
    if (warmth := state.warmth(False)) is not None:
        arrays.update({f"warmth.{name}": warmth[name].copy() for name in _WARMTH})
    if with_events:
        arrays.update(zip(LIMITS, state.limits()))
        if (celsius := state.temperatures()) is not None:
            arrays["celsius"] = celsius
    fields: dict[str, Any] = dict(zip(_COUNTS + _REWARDS, state.counters()))
    fields |= {"reward_offset": state.reward_offset, "basepoint": state.basepoint}
    if site := state.site():
        fields["site"] = site
    return Saved(fields, arrays)


def check_totals(result: Result) -> None:
    """Sums that are each in range may still add up to what no run gives."""
    if min(result.charged.min(), result.discharged.min()) < 0 or result.damage.min() < _ROUNDING:
        raise ValueError("its totals give a negative damage or energy")


def restore_state(
    state: FleetState, fleet: Fleet, saved: Saved, first: int = 0, stride: int = 1
) -> None:
    """Into the state's batteries first, first + stride, ..."""
    later = {name: np.zeros(len(fleet), np.int64) for name in _LATER_COLUMNS}
    known = "booked_damage" in saved.arrays
    saved = Saved(saved.fields, later | {"booked_damage": later["calendar"]} | saved.arrays)
    lowest, highest = 0 * fleet.floor if fleet.plant.timetable else fleet.floor, fleet.ceiling
    if "floor" in saved.arrays:
        changed: dict[str, Any] = {name: saved.arrays.get(name) for name in (*LIMITS, "celsius")}
        apply_event(Event(**changed), fleet, state)
        lowest, highest = np.zeros_like(lowest), fleet.capacity
    basepoint = whole_number(
        saved.fields.get("basepoint", 0), "basepoint", -MAX_REQUEST, MAX_REQUEST
    )
    counters = [whole_number(saved.fields[name], name, 0, _LARGEST_COUNT) for name in _COUNTS]
    rewards = [real_number(saved.fields[name], name, -1e300, 1e300) for name in _REWARDS]
    sizes = whole_numbers(saved.arrays["stack_sizes"], "stack_sizes", 1, MAX_CAPACITY + 1)
    entries = whole_numbers(saved.arrays["stacks"], "stacks", 0, MAX_CAPACITY)
    carries = whole_numbers(saved.arrays["carries"], "carries", 0, LOSS_UNIT - 1)
    histogram = whole_numbers(saved.arrays["histogram"], "histogram", 0, _LARGEST_COUNT)
    shapes = [sizes.shape, carries.shape, *(saved.arrays[name].shape for name in _TOTALS_COLUMNS)]
    if (
        set(shapes) != {(len(fleet),)}
        or histogram.shape != (len(fleet), DEPTH_BINS)
        or entries.shape != (sizes.sum(),)
    ):
        raise ValueError("its arrays do not fit its fleet")

    owner = np.repeat(np.arange(len(fleet)), sizes)
    swings, inside = np.diff(entries), np.diff(owner) == 0
    nested = (swings[1:] * swings[:-1] < 0) & (np.abs(swings[1:]) < np.abs(swings[:-1]))
    if (
        ((entries < lowest[owner]) | (entries > highest[owner])).any()
        or (swings[inside] == 0).any()
        or not nested[inside[1:] & inside[:-1]].all()
    ):
        raise ValueError("its switching points could not have come from a run")

    totals = np.empty(len(fleet), TOTALS)
    for name in _TOTALS_COLUMNS:
        signed = name in _SIGNED_COLUMNS
        if TOTALS[name].kind == "i":
            least = -_LARGEST_COUNT if signed else 0
            totals[name] = whole_numbers(saved.arrays[name], name, least, _LARGEST_COUNT)
        else:
            lowest_sum = -1e200 if signed else _ROUNDING
            totals[name] = real_numbers(saved.arrays[name], name, lowest_sum, 1e200)
    if not known:
        totals["booked_damage"] = np.nan
    stacks, warmth = (sizes, entries, carries), _warmth(fleet, saved)
    state.restore(
        [*counters, rewards[1], basepoint], stacks, (totals, histogram / 2), first, stride, warmth
    )
    if fleet.plant.timetable and "site" in saved.fields:
        site = saved.fields["site"]
        state.set_site(
            **{name: whole_number(site[name], name, *within) for name, within in _SITE.items()},
            trade_revenue=real_number(site["trade_revenue"], "trade_revenue", -1e300, 1e300),
        )
    state.reward_offset = 0
    offset = saved.fields.get("reward_offset")
    if offset is None:  # Without the banked rewards, the total is all that is known.
        offset = rewards[0] - state.counters()[3] if stride == 1 else 0
    state.reward_offset = real_number(offset, "reward_offset", -1e300, 1e300)


def _warmth(fleet: Fleet, saved: Saved) -> NDArray[np.void] | None:
    if not (fleet.plant.equipment and fleet.plant.equipment.heat):
        return None
    warmth = np.empty(len(fleet), WARMTH)
    for name, within in _WARMTH.items():
        column = real_numbers(saved.arrays[f"warmth.{name}"], name, *within)
        if column.shape != warmth.shape:
            raise ValueError("its arrays do not fit its fleet")
        warmth[name] = column
    return warmth
