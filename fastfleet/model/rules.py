"""What a market asks of a fleet, in quanta, and the count of a run's steps that fall short."""

from typing import Any, NamedTuple

import numpy as np

from .._core.fleet.engine import Engine
from .._core.fleet.state import FleetState
from .._support.checks import Integers
from .fleet import Fleet
from .margins import MAX_UNSERVED, RESERVE_MINUTES, Rules

# A reserve is there to be used: a run keeps it if it is short in at most this share of its steps.
MOST_SHORT = 0.01
_CACHED_SOCS = 1 << 15
_HALVINGS = 12


def rules_of(fleet: Fleet) -> Rules | None:
    """None if it sells nothing. A fleet that is paid by the score stores none at the defaults."""
    money = fleet.plant.economics
    if fleet.rules or money is None or money.revenue is None:
        return fleet.rules
    return Rules(money.levels * 60 * RESERVE_MINUTES / money.step_seconds, MAX_UNSERVED)


class Targets(NamedTuple):
    least: float
    most: float


def held_at(fleet: Fleet, share: float) -> float:
    """The quanta above the floors that recharging steers to, with this target."""
    return float((np.clip(share * fleet.capacity, fleet.floor, fleet.ceiling) - fleet.floor).sum())


def target_range(fleet: Fleet, margin: float = 0.0) -> Targets:
    """The targets inside the fleet's window that leave `margin` quanta each way, to a thousandth.
    If none does, `least` is above `most`."""
    width = float((fleet.ceiling - fleet.floor).sum())
    ends = (
        float((fleet.floor / fleet.capacity).min()),
        float((fleet.ceiling / fleet.capacity).max()),
    )

    def share_at(held: float) -> float:
        low, high = ends
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if held_at(fleet, middle) < held else (low, middle)
        return round((low + high) / 2, 3)

    return Targets(share_at(margin), share_at(width - margin))


class Breaches:
    """Counts the steps after which the batteries that are present hold less than `reserve`
    quanta, or have less room than that. `deepest` is the most that they lacked."""

    def __init__(self, reserve: float) -> None:
        self.reserve, self.steps, self.short, self.deepest = reserve, 0, 0, 0.0

    @property
    def fraction(self) -> float:
        return self.short / max(self.steps, 1)

    def run(
        self, fleet: Fleet, state: FleetState, engine: Engine, requests: Integers, *rows: Any
    ) -> None:
        """As `engine.run`, in stretches that fit the cache, and in which none comes or goes."""
        steps, count, table = len(requests), len(fleet), fleet.plant.timetable
        self.steps += steps
        if not (self.reserve and steps):
            return engine.run(requests, *rows)
        size = max(_CACHED_SOCS // count, 1)
        up = down = np.full(1, self.reserve)
        starts, held = np.arange(0, steps, size), np.empty(steps, np.int64)
        width: Any = (fleet.ceiling - fleet.floor).sum()
        if table:
            now, width = state.site()["time"], np.empty(steps, np.int64)
            changes = table.absent(np.ones(count), now - 1, now + steps)[0]
            starts = np.union1d(
                starts, np.floor(changes + 0.5 - now).clip(0, steps - 1).astype(int)
            )
            periods = table.periods_at(now + 0.5 + np.arange(steps, dtype=np.float64))
            up, down = self.reserve * periods["up"], self.reserve * periods["down"]
        scratch, floor = np.empty((2, size, count), np.int64), fleet.floor.sum()
        for start, stop in zip(starts.tolist(), [*starts[1:].tolist(), steps]):
            parts: Any = [row if row is None else row[start:stop] for row in (*rows, None, None)][
                :5
            ]
            if parts[0] is None:
                parts[:2] = scratch[:, : stop - start]
            there = state.steps_to_leave() > 0 if table else None
            engine.run(requests[start:stop], *parts)
            if there is None:
                held[start:stop] = np.einsum("ij->i", parts[0]) - floor
            else:  # A trip may have left one under its floor.
                held[start:stop] = np.maximum(parts[0] - fleet.floor, 0) @ there
                width[start:stop] = (fleet.ceiling - fleet.floor) @ there
        lacking = np.maximum(up - held, held - (width - down))
        self.short += int(np.count_nonzero(lacking > 1e-6))
        self.deepest = max(self.deepest, float(lacking.max()))
        return None
