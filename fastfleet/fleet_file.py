"""Reads a fleet from a table with a row for each kind of battery."""

import math
import re
from functools import lru_cache
from typing import Any

from ._checks import shown
from ._tables import Table, cells, read_table
from .physical import Battery, FieldError, PhysicalFleet
from .stress import StressCurve

REQUIRED = ("name", "capacity_kwh", "charge_kw")
# Each field's headings, without their units, spaces or punctuation.
_HEADINGS = {
    "name": "name battery batteryname id unit asset",
    "capacity_kwh": "capacity energy energycapacity",
    "charge_kw": "charge chargepower chargingpower chargerate chargelimit maxcharge power",
    "discharge_kw": "discharge dischargepower dischargingpower dischargerate dischargelimit "
    "maxdischarge",
    "count": "count quantity qty",
    "efficiency": "efficiency roundtripefficiency rte",
    "replacement_cost": "replacementcost cost",
    "initial_soc": "initialsoc socinitial startsoc",
    "min_soc": "minsoc socmin minimumsoc",
    "max_soc": "maxsoc socmax maximumsoc",
    "temperature_c": "temperature temp",
    "stress": "stress stresscurve curve",
}
_FIELDS = {word: field for field, words in _HEADINGS.items() for word in words.split()}
_POWER = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
_SHARE = {"%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1.0, "pu": 1.0}
_MONEY = {"usd": 1.0, "eur": 1.0, "gbp": 1.0, "chf": 1.0, "aud": 1.0, "cad": 1.0}
_UNITS: dict[str, dict[str, float]] = {
    "capacity_kwh": {f"{unit}h": factor for unit, factor in _POWER.items()},
    "charge_kw": _POWER,
    "discharge_kw": _POWER,
    "replacement_cost": _MONEY | {f"k{money}": 1e3 for money in ("", *_MONEY)},
    "temperature_c": dict.fromkeys(["c", "degc", "celsius", "f", "degf", "k"], 1.0),
    **dict.fromkeys(["efficiency", "initial_soc", "min_soc", "max_soc"], _SHARE),
}
_LEAST_BARE_PERCENT = 5


def _meaning(heading: str) -> tuple[str, str] | None:
    """A heading's field, and all that follows it, which should be a unit."""
    words = cells.words(re.sub(r"(?<=[a-z]{2})(?=[kKMG]Wh?$)", " ", heading))
    for length in range(len(words), 0, -1):
        if field := _FIELDS.get("".join(words[:length])):
            return field, "".join(word for word in words[length:] if word != "in")
    return None


def _is_heading(cell: str) -> bool:
    meaning = _meaning(cell)
    return meaning is not None and (not meaning[1] or meaning[1] in _UNITS.get(meaning[0], ()))


def read_fleet(path: Any, *, sheet: str | int | None = None) -> PhysicalFleet:
    """Read a fleet file or a DataFrame. See docs/fleets.md for its columns."""
    table = read_table(path, sheet=sheet, is_heading=_is_heading)
    columns = _find_columns(table)
    if len(table.frame) == 0:
        raise table.error("it lists no batteries")
    values = {field: _read_column(table, k, field, unit) for field, (k, unit) in columns.items()}
    batteries = []
    for line, *row in zip(table.frame.index, *values.values()):
        given = {field: value for field, value in zip(values, row) if value is not None}
        try:
            for field in REQUIRED:
                if field not in given:
                    raise FieldError(f"{field} is empty", field)
            batteries.append(Battery(**given))
        except FieldError as error:
            raise table.error(str(error), line, columns.get(error.field, (None,))[0]) from None
    return PhysicalFleet(batteries, table.notes)


def _find_columns(table: Table) -> dict[str, tuple[int, str]]:
    from difflib import get_close_matches

    top = table.heading_line
    columns: dict[str, tuple[int, str]] = {}
    unknown = []
    # Of `id` and `name`, the second is the name.
    for k, heading in sorted(enumerate(table.names), key=lambda c: "name" not in c[1].lower()):
        meaning = _meaning(heading)
        if meaning and _is_heading(heading):
            if meaning[0] in columns and meaning[0] != "name":
                raise table.error(f"a second column gives {meaning[0]}", top, k)
            columns.setdefault(meaning[0], (k, meaning[1]))
        elif heading:
            unknown.append((k, meaning))
    for k, meaning in unknown:
        if meaning and meaning[0] in _UNITS and meaning[0] not in columns:
            units = ", ".join(_UNITS[meaning[0]])
            raise table.error(
                f"{meaning[0]} cannot be in {meaning[1]!r}: use one of {units}", top, k
            )
        absent = [field for field in _HEADINGS if field not in columns]
        if near := get_close_matches("_".join(cells.words(table.names[k])), absent, 1, 0.85):
            raise table.error(f"unknown heading. Did you mean {near[0]}?", top, k)
        table.notes.append(f"ignored the column {table.names[k]!r}")
    if missing := [field for field in REQUIRED if field not in columns]:
        raise table.error(
            f"missing column {', '.join(missing)} among: {', '.join(table.names)}", top
        )
    for field in ("capacity_kwh", "charge_kw", "discharge_kw"):
        if field in columns and not columns[field][1]:
            table.notes.append(f"{table.names[columns[field][0]]!r} has no unit, and is {field}")
    return columns


def _read_column(table: Table, k: int, field: str, unit: str) -> list[Any]:
    column = table.frame[k]
    texts = ["" if blank else str(cell).strip() for cell, blank in zip(column, column.isna())]
    if field == "name":
        return [text or None for text in texts]
    if field == "stress":
        return [_curve(table, row, k, text) for row, text in enumerate(texts)]
    units = _UNITS.get(field, {})
    numbers, own_units = [], []
    for row, text in enumerate(texts):
        suffix = re.search(r"(?<=[\d\s°])[A-Za-z]+$|%$", text)
        own = suffix[0].lower() if suffix and suffix[0].lower() in units else ""
        number = cells.number(text[: len(text) - len(own)].rstrip("° "), table.decimal)
        if number is None:
            raise table.cell_error(row, k, "is not a number")
        numbers.append(number)
        own_units.append(own)
    if (blanks := sum(map(math.isnan, numbers))) and field not in REQUIRED:
        table.notes.append(f"{blanks:,} empty cell(s) under {table.names[k]!r} take the default")
    if units is _SHARE:
        bare = [number for number, own in zip(numbers, own_units) if not own and number > 0]
        unit = _share_unit(table, k, bare, unit)
    return [_converted(n, own or unit, field) for n, own in zip(numbers, own_units)]


def _share_unit(table: Table, k: int, bare: list[float], unit: str) -> str:
    if bare and not unit and min(bare) >= _LEAST_BARE_PERCENT:
        table.notes.append(f"{table.names[k]!r} is read as percent")
        return "%"
    if bare and _SHARE.get(unit) == 0.01 and max(bare) <= 1 and min(bare) < 1:
        table.notes.append(f"{table.names[k]!r} is read as fractions")
        return ""
    return unit


def _converted(number: float, unit: str, field: str) -> float | None:
    if math.isnan(number):
        return None
    if field == "temperature_c":
        return (number - 32) / 1.8 if unit.endswith("f") else number - 273.15 * (unit == "k")
    # Rounded, so that 88% is the very number that 0.88 is.
    return float(f"{number * _UNITS[field][unit]:.15g}") if unit else number


def _curve(table: Table, row: int, k: int, text: str) -> StressCurve | None:
    try:
        return parse_curve(text) if text else None
    except ValueError as error:
        raise table.error(str(error), table.frame.index[row], k) from None


@lru_cache(maxsize=1024)
def parse_curve(text: str) -> StressCurve:
    """A name, or data-sheet points such as `20%:30000 80%:4000`."""
    if ":" not in text:
        return StressCurve.named(text.lower())
    points = re.findall(r"([^\s:;|]+)\s*:\s*([^\s:;|]+)", text)
    depths = [cells.number(depth.strip(","), ",") for depth, _ in points]
    cycles = [cells.number(count.strip(",")) for _, count in points]
    if len(points) != text.count(":") or None in depths + cycles:
        raise ValueError(f"{shown(text)} is no list of depth:cycles, such as 0.2:30000 0.8:4000")
    in_percent = "%" in text or any(depth and depth > 1 for depth in depths)
    shares = [(depth or 0) / (100 if in_percent else 1) for depth in depths]
    return StressCurve.from_data_sheet(shares, [count or 0 for count in cycles])
