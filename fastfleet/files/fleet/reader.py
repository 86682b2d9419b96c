"""Reads a fleet from a table with a row for each kind of battery."""

from typing import Any

import numpy as np

from ...plant.batteries import Battery, FieldError
from ...plant.plan import PhysicalFleet
from ..tables import Table, read_table
from ..tables.headings import ENERGY, UNITS
from .cells import converted, read_numbers, read_words, tidy
from .headings import (
    BOTH_WAYS,
    C_RATE,
    HOURS,
    ONE_WAY,
    Meaning,
    find_columns,
    is_heading,
)
from .totals import drop_totals
from .units import POWERS, Columns, implausible, settle_units

REQUIRED = ("name", "capacity_kwh", "charge_kw")
_WORDED = ("name", "stress", "chemistry", "converter")
_LEAST_COST_A_KWH = 2


def read_fleet(path: Any, *, sheet: str | int | None = None) -> PhysicalFleet:
    """Read a fleet file or a DataFrame. See docs/files.md for its columns."""
    table = read_table(path, sheet=sheet, is_heading=is_heading)
    columns = find_columns(table)
    with np.errstate(all="ignore"):  # A figure that overflows is refused with its row, below.
        drop_totals(table, columns)
    if len(table.frame) == 0:
        raise table.error("it lists no batteries")
    numbers = {f: read_numbers(table, *columns[f]) for f in columns if f not in _WORDED}
    settle_units(table, columns, numbers)
    values = {field: read_words(table, *columns[field]) for field in _WORDED if field in columns}
    for field, cells in numbers.items():
        k, meaning = columns[field]
        values[field] = [converted(number, own or meaning.unit, field) for number, own in cells]
        if (blanks := values[field].count(None)) and field not in (*REQUIRED, BOTH_WAYS):
            table.notes.append(
                f"{blanks:,} empty cell(s) under {table.names[k]!r} take the default"
            )
    batteries = []
    for row, line in enumerate(table.frame.index):
        given = {field: column[row] for field, column in values.items() if column[row] is not None}
        rates = [
            f for f in POWERS if f in given and (numbers[f][row][1] or columns[f][1].unit) == C_RATE
        ]
        try:
            batteries.append(_battery(given, rates, columns))
        except FieldError as error:
            raise table.error(str(error), line, _source(error.field, columns)) from None
    return PhysicalFleet(batteries, table.notes + _derived(table, columns) + implausible(batteries))


def _source(field: str, columns: Columns) -> int | None:
    """The column that gave a field."""
    others = {"charge_kw": (BOTH_WAYS, HOURS), "discharge_kw": (BOTH_WAYS,), "efficiency": ONE_WAY}
    sources = (field, *others.get(field, (HOURS,) * (field == "capacity_kwh")))
    return next((columns[source][0] for source in sources if source in columns), None)


def _battery(given: dict[str, Any], c_rates: list[str], columns: Columns) -> Battery:
    """From a row's figures, some of which only lead to its fields."""
    for field in c_rates:
        if "capacity_kwh" not in given:
            raise FieldError("a C-rate needs capacity_kwh, which is empty", "capacity_kwh")
        given[field] = tidy(given[field] * given["capacity_kwh"])
    if (power := given.pop(BOTH_WAYS, None)) is not None:
        if "charge_kw" in given:
            given.setdefault("discharge_kw", power)
        given.setdefault("charge_kw", power)
    if (hours := given.pop(HOURS, None)) is not None:
        if "capacity_kwh" not in given and "charge_kw" in given:
            given["capacity_kwh"] = tidy(hours * given.get("discharge_kw", given["charge_kw"]))
        elif hours > 0 and "capacity_kwh" in given:
            given.setdefault("charge_kw", tidy(given["capacity_kwh"] / hours))
    for field in REQUIRED:
        if field not in given:
            raise FieldError(f"{field} is empty", field)
    ways = {field: given.pop(field) for field in ONE_WAY if field in given}
    for field, share in ways.items():
        if not 0 < share <= 1:
            raise FieldError(f"{field} must be above 0 and at most 1, not {share:g}", field)
    if ways:
        there, back = [*ways.values()][:2] if len(ways) > 1 else [*ways.values()] * 2
        given.setdefault("efficiency", tidy(there * back))
    if "replacement_cost" in given:
        given["replacement_cost"] = _cost(given, columns["replacement_cost"][1])
    return Battery(**given)


def _cost(given: dict[str, Any], meaning: Meaning) -> float:
    cost = given["replacement_cost"] * meaning.multiple
    if "total" in meaning.qualifiers and not meaning.per:
        cost /= max(given.get("count", 1), 1)
    if not meaning.per:
        return tidy(cost)
    dimension, size = UNITS[meaning.per]
    if dimension == ENERGY and 0 < cost / size < _LEAST_COST_A_KWH:
        raise FieldError(
            f"{cost / size:g} a kWh is what energy costs, not a battery: rename the column",
            "replacement_cost",
        )
    power = max(given["charge_kw"], given.get("discharge_kw", 0))
    return tidy(cost / size * (given["capacity_kwh"] if dimension == ENERGY else power))


def _derived(table: Table, columns: Columns) -> list[str]:
    """Notes on the fields that are worked out from other columns."""
    notes = []
    if ways := [repr(table.names[columns[field][0]]) for field in ONE_WAY if field in columns]:
        product = " times ".join(ways[:2]) if ways[1:] else f"{ways[0]} squared"
        where = ", where it is not given" * ("efficiency" in columns)
        notes.append(f"the round-trip efficiency is {product}{where}")
    if "replacement_cost" in columns:
        k, meaning = columns["replacement_cost"]
        if meaning.per or meaning.loose:
            size = "capacity" if meaning.per.endswith("h") else "power"
            notes.append(
                f"the replacement cost is {table.names[k]!r}"
                + f" times the {size}" * bool(meaning.per)
            )
    return notes
