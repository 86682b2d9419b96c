"""Makes a plan's timetable, from its absences, its schedule and an offer that follows the fleet."""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from .._core.fleet.blueprint import PERIOD
from .._support.checks import Reals
from .._support.records import records
from ..model.timetable import NEVER, Timetable
from .absences import trip_tables
from .batteries import Battery, column
from .cells.converters import loss_table
from .moments import DAY, Clock, as_text, seconds_of_day
from .operation import Operation
from .schedule import Schedule

_HOUR = 3600
_MOST_FOLLOWED_DAYS = 100 * 366  # From then on, the offer is that of the last day.


def clock_of(operation: Operation, signal_start: datetime | None) -> Clock:
    moments = [absence.leaves for absence in operation.absences or ()]
    schedule = operation.schedule
    return Clock.of(signal_start, schedule.time if schedule and schedule.is_dated else moments)


def make_timetable(
    batteries: tuple[Battery, ...], operation: Operation, signal_start: datetime | None,
    step_seconds: float, offer_kw: float, quantum_kwh: float,
) -> Timetable | None:  # fmt: skip
    schedule, clock = operation.schedule, clock_of(operation, signal_start)
    if not operation.absences and schedule is None:
        return None
    kw = quantum_kwh * _HOUR / step_seconds  # A quantum a step.
    tables = trip_tables(operation.absences or (), batteries, clock, step_seconds)
    table = Timetable(
        **tables, scale=np.full(len(tables["group"]), 1 / quantum_kwh),
        periods=np.zeros(1, PERIOD), day=DAY / step_seconds, loop=0.0, levels=offer_kw / kw,
        start=round(seconds_of_day(clock.start) / step_seconds),
    )  # fmt: skip
    follows = operation.offer_share is not None and len(table.trips) > 0
    # The periods are listed until all that happens once is over, and then for a day that repeats.
    days = 1 + (math.ceil(max(table.trips["returns"].max() / table.day, 0)) if follows else 0)
    days = min(days, _MOST_FOLLOWED_DAYS)
    starts, until = np.zeros(1), float(days * DAY)
    if schedule:
        edges = schedule.seconds(clock)
        if schedule.is_dated:
            table, until = _ending(table, schedule, clock, edges, step_seconds), edges[-1]
            starts = np.append(starts, edges[:-1].clip(0))
        else:
            starts = np.append(starts, np.add.outer(np.arange(days) * DAY, edges[:-1]))
    hours = np.arange(0, min(until, _MOST_FOLLOWED_DAYS * DAY) if follows else 1, _HOUR)
    starts = np.union1d(starts, hours)
    shares = np.ones(len(starts))
    if follows:
        present = _least_present(table, batteries, hours / step_seconds, until / step_seconds)
        shares = present[np.searchsorted(hours, starts, "right") - 1]
    fields: dict[str, Any] = dict.fromkeys(PERIOD.names or (), 0) | {"up": shares, "down": shares}
    if schedule:
        fields |= _scheduled(schedule, batteries, edges, starts, shares * offer_kw)
        fields["up"], fields["down"] = fields.pop("offers") / offer_kw
        fields["expected"] /= quantum_kwh
        fields["price"] *= quantum_kwh / 1000
        fields["traded"], fields["storing"] = fields["traded"] / kw, fields["storing"] / kw
    periods = records(PERIOD, len(starts), **fields | {"start": starts / step_seconds})
    loop = NEVER if schedule and schedule.is_dated else (days - 1) * table.day
    return replace(table, periods=periods, loop=float(loop))


def _ending(
    table: Timetable, schedule: Schedule, clock: Clock, edges: Reals, step_seconds: float
) -> Timetable:
    """With the end of a dated schedule."""
    begins = seconds_of_day(clock.start)
    if edges[0] > begins + step_seconds / 2:
        raise schedule.error(
            0, f"the schedule does not cover the signal: it starts at {as_text(schedule.time[0])}, "
            f"and the signal at {as_text(clock.start)}",
        )  # fmt: skip
    end = as_text(schedule.time[-1] + timedelta(seconds=edges[-1] - edges[-2]))
    ending = schedule.error(-1, f"the schedule does not cover the signal: it ends at {end}")
    table = replace(table, end=float(edges[-1] / step_seconds), ending=str(ending))
    table.check_covers(1)
    return table


def _least_present(
    table: Timetable, batteries: tuple[Battery, ...], starts: Reals, until: float
) -> Reals:
    """The share of the fleet's power that is there throughout each stretch."""
    powers, least = [column(batteries, name) for name in ("charge_kw", "discharge_kw")], []
    for power in powers:
        times, absent = table.absent(power, 0, until)
        every = np.union1d(times, starts.round(3))
        absent = absent[np.searchsorted(times, every, "right") - 1]
        most = np.maximum.reduceat(absent, np.searchsorted(every, starts.round(3)))
        least.append(power.sum() - most)
    return np.round(np.minimum(*least) / min(map(np.sum, powers)), 9).clip(0, 1)


def _scheduled(
    schedule: Schedule, batteries: tuple[Battery, ...], edges: Reals, starts: Reals, usual_kw: Reals
) -> dict[str, Any]:
    """In kW and kWh, for periods that begin at `starts`. Without offers, `usual_kw` holds."""
    traded, prices = (
        np.zeros(len(edges) - 1) if values is None else values
        for values in (schedule.basepoint_kw, schedule.energy_price)
    )
    storing = stored_kw(batteries, traded)
    stored = np.append(0, np.cumsum(storing * np.diff(edges) / _HOUR))

    def place(seconds: Reals) -> tuple[Any, Reals]:
        """The row in force, and the kWh that the trades have stored since the first row."""
        earlier = (seconds < edges[0]) & (not schedule.is_dated)  # The day before's last row.
        seconds = seconds + earlier * DAY
        rows = np.maximum(np.searchsorted(edges[:-1], seconds, "right") - 1, 0)
        since = storing[rows] * (seconds - edges[rows]) / _HOUR - earlier * stored[-1]
        return rows, stored[rows] + since

    rows, expected = place(starts if schedule.is_dated else np.round(starts % DAY, 6))
    if not schedule.is_dated:  # Each day starts from the target.
        expected = expected - place(np.zeros(1))[1]
    offers = np.array([usual_kw] * 2) if schedule.offers is None else schedule.offers[:, rows]
    for way, name, asked in zip((-1, 1), ("discharge", "charge"), offers):
        power, asked = column(batteries, f"{name}_kw").sum(), asked + way * traded[rows]
        for k in np.flatnonzero(asked > power * (1 + 1e-6))[:1]:
            raise schedule.error(
                rows[k], f"the offer and the basepoint together {name} at {asked[k]:,g} kW, which "
                f"exceeds the fleet's power of {power:,g} kW",
            )  # fmt: skip
    return {
        "offers": offers, "traded": traded[rows], "price": prices[rows], "expected": expected,
        "storing": storing[rows],
    }  # fmt: skip


def stored_kw(batteries: tuple[Battery, ...], traded_kw: Reals) -> Reals:
    """What trades put into the cells, with the converters at half load."""
    tables = {each: loss_table(each) for each in {b.converter for b in batteries} if each}
    halves = [2 * tables[b.converter][:, 50] if b.converter else (0, 0) for b in batteries]
    powers = [b.count * max(b.charge_kw or 0, b.discharge_kw or 0) + 1e-300 for b in batteries]
    charging, discharging = np.average(np.array(halves), axis=0, weights=powers)
    kept = np.average(column(batteries, "efficiency"), weights=column(batteries, "capacity_kwh"))
    return traded_kw * np.where(traded_kw > 0, (1 - charging) * kept, 1 + discharging)


def timetable_notes(
    batteries: tuple[Battery, ...], operation: Operation, signal_start: datetime | None
) -> list[str]:
    absences, schedule = operation.absences, operation.schedule
    if not absences and schedule is None:
        return []
    notes = [note for given in (absences, schedule) if given for note in given.notes]
    clock = clock_of(operation, signal_start)
    if signal_start is None:
        day = "" if clock == Clock.of(None, ()) else f" on {clock.start.date()}"
        notes.append(f"the signal has no dates, so it starts at midnight{day}")
    elif clock.start.tzinfo:
        notes.append(f"times that name no zone are taken as {clock.start:%Z}")
    if schedule and schedule.basepoint_kw is not None and schedule.basepoint_kw.any():
        if schedule.energy_price is None:
            notes.append("the schedule has no energy_price, so its trades are not settled")
        kwh = stored_kw(batteries, schedule.basepoint_kw) * np.diff(schedule.seconds(clock)) / _HOUR
        if operation.recharge_minutes and not schedule.is_dated and (
            abs(net := kwh.sum()) > 0.05 * np.abs(kwh).sum()
        ):  # fmt: skip
            notes.append(
                f"a day's trades {'add' if net > 0 else 'take'} {abs(net):,.0f} kWh in all. "
                "Recharging makes up for that after midnight, and its energy is not priced"
            )
    return notes
