"""A fleet file's columns as values in kWh, kW, fractions, years and degrees Celsius."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from ..._support.checks import shown
from ...model.stress import StressCurve
from ...plant.batteries import FieldError
from ..tables import Table, cells
from ..tables.headings import to_celsius
from .fields import C_RATE, units_of


class Figure(NamedTuple):
    """A cell of a column of numbers."""

    number: float  # NaN if it is empty, or has a fault.
    unit: str = ""  # Its own, as in 2 MWh.
    fault: FieldError | None = None


def texts_of(table: Table, k: int) -> list[str]:
    column = table.frame[k]
    return ["" if blank else str(cell).strip() for cell, blank in zip(column, column.isna())]


def read_words(table: Table, k: int, field: str) -> list[Any]:
    """A column of names, curves, chemistries or converters."""
    texts = texts_of(table, k)
    if field == "name":
        return [text or None for text in texts]
    if field == "stress":
        return list(map(_curve, texts))
    return [None if text in cells.MISSING else text for text in texts]


def read_numbers(table: Table, k: int, field: str) -> list[Figure]:
    return [_figure(text, field, table.decimal) for text in texts_of(table, k)]


def _figure(text: str, field: str, decimal: str) -> Figure:
    suffix = re.search(r"(?<=[\d\s°])([A-Za-z]+?) ?(ac|dc|AC|DC)?$|%$", text)
    unit = (suffix[1] or "%").lower() if suffix else ""
    if suffix and unit in units_of(field):
        number = cells.number(text[: suffix.start()].rstrip("° "), decimal)
    else:
        number, unit = cells.number(text, decimal), ""
    if number is None:
        return Figure(math.nan, fault=FieldError(f"{shown(text)} is not a number", field))
    return Figure(number, unit)


def converted(number: float, unit: str, field: str) -> float | None:
    """A C-rate is left as it is."""
    if math.isnan(number):
        return None
    if field == "temperature_c":
        return float(to_celsius(number, unit))
    return tidy(number * units_of(field)[unit]) if unit not in ("", C_RATE) else number


def tidy(number: float) -> float:
    """Rounded, so that 88% is the very number that 0.88 is."""
    return float(f"{number:.15g}")


def _curve(text: str) -> StressCurve | FieldError | None:
    try:
        return parse_curve(text) if text else None
    except ValueError as error:
        return FieldError(str(error), "stress")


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
