"""Gives a fleet file's columns the units that their headings lack."""

import math
from dataclasses import replace

import numpy as np

from ...plant.batteries import Battery
from ..tables import Table
from .cells import share_unit
from .headings import (
    BOTH_WAYS,
    C_RATE,
    FIELD_UNITS,
    Meaning,
)

Columns = dict[str, tuple[int, Meaning]]
Numbers = dict[str, list[tuple[float, str]]]
POWERS = ("charge_kw", "discharge_kw", BOTH_WAYS)
# The hours that a battery takes to fill: the usual ones, and those past belief.
_USUAL_HOURS = (0.1, 12)
_CREDIBLE_HOURS = (0.01, 200)


def settle_units(table: Table, columns: Columns, numbers: Numbers) -> None:
    """Gives a unit to each column of shares, energy or power that has none."""
    top = max((number for number, _ in numbers.get("max_soc", ())), default=0)
    for field in numbers:
        k, meaning = columns[field]
        beside_percent = top > 2 and field in ("min_soc", "initial_soc")
        if "%" in FIELD_UNITS.get(field, ()):
            columns[field] = (
                k,
                replace(
                    meaning, unit=share_unit(table, k, meaning, numbers[field], beside_percent)
                ),
            )
    sized = [field for field in ("capacity_kwh", *POWERS) if field in columns]
    bare = [f for f in sized if not columns[f][1].unit and not all(own for _, own in numbers[f])]
    units = {field: _likely_unit(table, field, columns, numbers) for field in bare}
    for field, unit in units.items():
        k, meaning = columns[field]
        if C_RATE in units.values() and table.heading(k).has("rate"):
            unit = C_RATE
        columns[field] = k, replace(meaning, unit=unit)
        spelled = {C_RATE: "a C-rate", "kwh": "kWh", "kw": "kW"}.get(
            unit, unit.upper().replace("H", "h")
        )
        table.notes.append(f"{table.names[k]!r} has no unit, and is read as {spelled}")


def _likely_unit(table: Table, field: str, columns: Columns, numbers: Numbers) -> str:
    """kWh or kW, unless only another unit gives batteries that fill in a usual time."""
    is_energy = field == "capacity_kwh"
    plain = "kwh" if is_energy else "kw"
    partners = [f for f in (POWERS if is_energy else ["capacity_kwh"]) if f in columns]
    if (
        not partners
        or (other := columns[partners[0]][1].unit or ("kw" if is_energy else "kwh")) == C_RATE
    ):
        return plain

    def sizes(name: str, unit: str) -> np.ndarray:
        return np.array([n * FIELD_UNITS[name][own or unit] for n, own in numbers[name]])

    def fills_in(unit: str, hours: tuple[float, float]) -> bool:
        own, theirs = sizes(field, unit), sizes(partners[0], other)
        known = (own > 0) & (theirs > 0)
        own, theirs = own[known], theirs[known]
        with np.errstate(all="ignore"):
            found = 1 / own if unit == C_RATE else own / theirs if is_energy else theirs / own
        return bool(((hours[0] <= found) & (found <= hours[1])).all())

    k = columns[field][0]
    could_be_rate = not is_energy and table.heading(k).has("rate")
    if is_energy and not columns[partners[0]][1].unit:
        return plain
    # A rate of 3.7 is more likely a car's slow charger than 3.7C.
    rates = [(C_RATE, (0.5, 12)), (plain, (0.1, 48)), (C_RATE, _USUAL_HOURS)] * could_be_rate
    prefixed = other + "h" if is_energy else other[:-1]
    for unit, hours in [(plain, _USUAL_HOURS), *rates, (prefixed, _USUAL_HOURS)]:
        if fills_in(unit, hours):
            return unit
    if not fills_in(plain, _CREDIBLE_HOURS):
        choices = "kWh or MWh" if is_energy else "kW, MW or C"
        raise table.error(
            f"it has no unit, and as {field} a battery would fill in seconds or in weeks:"
            f" put {choices} in the heading",
            table.heading_line,
            k,
        )
    return plain


def implausible(batteries: list[Battery]) -> list[str]:
    """A note on a battery so slow or so fast that a unit is likely wrong."""
    for battery in batteries:
        hours = battery.capacity_kwh / max(battery.charge_kw, battery.discharge_kw or 0)
        if not _CREDIBLE_HOURS[0] <= hours <= _CREDIBLE_HOURS[1] / 2:
            question = (
                "is its power a C-rate, or in MW?" if hours > 1 else "is its capacity in MWh?"
            )
            taken = f"{hours:,.0f} hours" if hours > 1 else f"{math.ceil(3600 * hours)} s"
            return [f"battery {battery.name!r} takes {taken} to fill: {question}"]
    return []
