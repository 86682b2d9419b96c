"""What may happen to a running fleet between two steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.fleet.state import FleetState
from .._support.checks import real_numbers, whole_numbers
from .cell_model import COLDEST, HOTTEST
from .fleet import MAX_CAPACITY, Fleet, check_within

LIMITS = ("charge", "discharge", "floor", "ceiling")  # The rows of `FleetState.limits`.


@dataclass(frozen=True)
class Event:
    """New values for some `batteries`, or for all. Each is one for each of them, or one for all.

    `charge` and `discharge` may go up to the fleet's own, which stay its converters' ratings. A
    SoC outside the window from `floor` to `ceiling` may only move back toward it. A new `soc` is
    a correction and no move: the open turning points shift with it, and no energy is booked.
    """

    batteries: ArrayLike | None = None
    charge: ArrayLike | None = None
    discharge: ArrayLike | None = None
    floor: ArrayLike | None = None
    ceiling: ArrayLike | None = None
    soc: ArrayLike | None = None
    celsius: ArrayLike | None = None


def apply_event(event: Event, fleet: Fleet, state: FleetState) -> None:
    """An event that is refused changes nothing."""
    chosen: Any = slice(None)
    if event.batteries is not None:
        chosen = whole_numbers(event.batteries, "batteries", 0, len(fleet) - 1).ravel()

    def changed(now: NDArray[Any], name: str) -> NDArray[Any]:
        if (given := getattr(event, name)) is not None:
            if name == "celsius":
                given = real_numbers(given, "temperature_c", COLDEST, HOTTEST)
            else:
                given = whole_numbers(given, name, 0, MAX_CAPACITY)
            if given.shape not in ((), now[chosen].shape):
                raise ValueError(f"{name} needs one value, or {len(now[chosen])} of them")
            now[chosen] = given
        return now

    limits = np.array([changed(row, name) for row, name in zip(state.limits(), LIMITS)])
    soc, none = changed(state.levels()[0], "soc"), np.zeros(len(fleet), np.int64)
    check_within("charge", limits[0], none, fleet.charge)
    check_within("discharge", limits[1], none, fleet.discharge)
    check_within("ceiling", limits[3], none, fleet.capacity)
    check_within("floor", limits[2], none, limits[3])
    check_within("soc", soc, none, fleet.capacity)
    if event.celsius is not None:
        equipment, celsius = fleet.plant.equipment, state.temperatures()
        if equipment is None or celsius is None:
            raise ValueError("only a fleet with chemistries or converters has temperatures")
        equipment.check_temperatures(changed(celsius, "celsius"))
        state.set_temperatures(celsius)
    state.set_limits(limits)
    state.set_soc(soc)
