"""A fleet file's columns as values in kWh, kW, fractions, years and degrees Celsius."""

import math
import re
from functools import lru_cache
from typing import Any

from ..._support.checks import shown
from ...model.stress import StressCurve
from ...plant.batteries import Battery, FieldError
from ..soc.temperatures import to_celsius
from ..tables import Table, cells
from .headings import C_RATE, FIELD_UNITS, Meaning

_LEAST_BARE_PERCENT = 5


def texts_of(table: Table, k: int) -> list[str]:
    column = table.frame[k]
    return ["" if blank else str(cell).strip() for cell, blank in zip(column, column.isna())]


def read_words(table: Table, k: int, meaning: Meaning) -> list[Any]:
    """A column of names, curves, chemistries or converters."""
    texts = texts_of(table, k)
    if meaning.field == "name":
        return [text or None for text in texts]
    if meaning.field == "stress":
        return [_curve(table, row, k, text) for row, text in enumerate(texts)]
    named: list[Any] = [None if text in cells.MISSING else text for text in texts]
    if meaning.loose:
        try:
            for text in set(named):
                Battery("any", 1, 1, **{meaning.field: text})
        except FieldError:
            table.notes.append(
                f"ignored the column {table.names[k]!r}: it names no {meaning.field}"
            )
            return [None] * len(named)
    return named


def read_numbers(table: Table, k: int, meaning: Meaning) -> list[tuple[float, str]]:
    found = []
    for row, text in enumerate(texts_of(table, k)):
        number, unit = read_cell(text, meaning, table.decimal)
        if number is None:
            raise table.cell_error(row, k, "is not a number")
        found.append((number, unit))
    return found


def read_cell(text: str, meaning: Meaning, decimal: str) -> tuple[float | None, str]:
    """Its number, NaN if it is empty, with its own unit if it has one."""
    suffix = re.search(r"(?<=[\d\s°])([A-Za-z]+?) ?(ac|dc|AC|DC)?$|%$", text)
    unit = (suffix[1] or "%").lower() if suffix else ""
    if suffix and unit in FIELD_UNITS.get(meaning.field, ()):
        return cells.number(text[: suffix.start()].rstrip("° "), decimal), unit
    return cells.number(text, decimal), ""


def share_unit(
    table: Table, k: int, meaning: Meaning, numbers: list[tuple[float, str]], beside_percent: bool
) -> str:
    """Percent where the column cannot be fractions, and fractions where it hardly is percent."""
    bare = [number for number, own in numbers if not own and number > 0]
    if not bare:
        return meaning.unit
    # No battery has a floor of 1, while a ceiling or an efficiency of 1.05 is a slip.
    could_be_small = meaning.field == "min_soc" or (
        meaning.field == "initial_soc" and max(bare) >= _LEAST_BARE_PERCENT
    )
    is_large = min(bare) >= (1 if could_be_small else _LEAST_BARE_PERCENT)
    if not meaning.unit and (is_large or (beside_percent and max(bare) > 1)):
        table.notes.append(f"{table.names[k]!r} is read as percent")
        return "%"
    if not meaning.unit and beside_percent:
        table.notes.append(
            f"{table.names[k]!r} is read as fractions, though the highest SoC is in percent: "
            "if it is percent too, put % in its cells"
        )
    is_percent = FIELD_UNITS[meaning.field].get(meaning.unit) == 0.01
    if is_percent and max(bare) <= 1 and (min(bare) < 1 or meaning.field != "min_soc"):
        table.notes.append(f"{table.names[k]!r} is read as fractions")
        return ""
    return meaning.unit


def converted(number: float, unit: str, field: str) -> float | None:
    """A C-rate is left as it is."""
    if math.isnan(number):
        return None
    if field == "temperature_c":
        return float(to_celsius(number, unit))
    return tidy(number * FIELD_UNITS[field][unit]) if unit not in ("", C_RATE) else number


def tidy(number: float) -> float:
    """Rounded, so that 88% is the very number that 0.88 is."""
    return float(f"{number:.15g}")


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
