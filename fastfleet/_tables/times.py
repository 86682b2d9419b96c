"""A column of times, as seconds."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._checks import Reals
from . import cells
from .table import Table

DAY = 86400
_MATLAB_1970 = 719529
_UNITS = {
    1e-9: "ns nanoseconds",
    1e-6: "us microseconds",
    1e-3: "ms msec millis milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "day days",
}
_UNIT_SECONDS = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
_TIME_WORDS = re.compile(
    r"time(s|stamps?)?|datetime|dates?|epoch|unix(time)?|elapsed|utc|ts|dtm"
    r"|zeit(stempel)?|uhrzeit|datum|temps|heure|tiempo|fecha|hora|tijd|tid"
)
_ZONE_HOURS = {
    "Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2,
    "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11,
    "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}  # fmt: skip


@dataclass(frozen=True)
class Times:
    """`readings` has one array of seconds or, where dates could be either, one that takes the
    month first and one that takes the day first. `dated` times count from 1970."""

    readings: tuple[Reals, ...]
    dated: bool = False
    zoned: bool = False  # No daylight-saving change can hide in them.
    time_of_day: bool = False

    @property
    def whole_days(self) -> bool:
        seconds = self.readings[0]
        return self.dated and not any((part % DAY > 0).any() for part in (seconds[:9], seconds))


def is_time_heading(heading: str) -> bool:
    words = cells.words(heading)
    if words[:1] == ["t"] and "c" not in words:
        return all(word in _UNIT_SECONDS for word in words[1:])
    return any(map(_TIME_WORDS.fullmatch, words)) or (len(words) == 1 and words[0] in _UNIT_SECONDS)


def read_times(table: Table, k: int) -> Times:
    """NaN where a cell is empty."""
    column = table.frame[k]
    if column.dtype.kind == "m":
        return Times((column.dt.total_seconds().to_numpy(np.float64),))
    if column.dtype.kind == "M":
        zoned = column.dt.tz is not None
        return Times((_seconds(pa.array(column)),), dated=True, zoned=zoned)
    if table.kind(k) == cells.NUMBER:
        return _from_numbers(table.numbers(k)[0], table.names[k])
    if column.dtype == object or column.dtype == "category":
        column = column.astype(object).map(str, na_action="ignore")
    texts = pa.array(column, pa.large_string(), from_pandas=True)
    times, wrong = from_texts(texts)
    if wrong.any():
        raise table.cell_error(int(np.argmax(wrong)), k, "is not a date or a time like the others")
    return times


def _seconds(stamps: Any) -> Reals:
    ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[stamps.type.unit]
    return np.asarray(stamps.cast(pa.int64())) / ticks


def from_texts(texts: Any) -> tuple[Times, Any]:
    """The times, and which cells could not be read."""
    for zone in (None, "UTC"):
        try:  # ISO 8601, many times faster. The first cell spares the others a failing try.
            texts[:1].cast(pa.timestamp("ns", zone))
            seconds = _seconds(texts.cast(pa.timestamp("ns", zone)))
            return Times((seconds,), dated=True, zoned=bool(zone)), np.zeros(len(texts), bool)
        except pa.ArrowInvalid:
            continue
    texts = pc.replace_substring(texts, "\u202f", " ")
    if any(re.match(cells.BARE_CLOCK, text or "") for text in texts[:10].to_pylist()):
        texts = pc.replace_substring_regex(texts, cells.BARE_CLOCK, cells.WITH_COLONS)
    parts = pc.extract_regex(texts.fill_null(""), cells.STAMP)

    def each(name: str, read: Any) -> Reals:
        """Few of a part's values differ, so each is read once."""
        part = pc.struct_field(parts, name).fill_null("?")
        if name == "date":
            year = pc.struct_field(parts, "year").fill_null("")
            part = pc.binary_join_element_wise(part, year, pa.scalar("", part.type))
        distinct = pc.unique(part)
        values = np.array([read(text) for text in distinct.to_pylist()], np.float64)
        return values[np.asarray(pc.index_in(part, distinct))]

    def under(limit: int) -> Any:
        return lambda text: (
            v if (v := cells.number(text or "0", ",")) is not None and v < limit else None
        )

    hour, afternoon = each("hour", cells.number), each("half", _afternoon)
    has_clock = ~np.isnan(hour)
    hour = np.where(np.isnan(afternoon), np.nan_to_num(hour), hour % 12 + 12 * afternoon)
    offset = each("zone", _offset_seconds)
    clock = 3600 * hour + 60 * each("minute", under(60)) + each("second", _second)
    clock -= np.nan_to_num(offset)
    month_first, day_first, undated = each("date", lambda text: (*cells.days(text), not text)).T
    empty = (undated == 1) & ~has_clock
    zoned = not np.isnan(offset[~empty]).any()
    if (undated == 1).mean() > 0.5:
        seconds = np.where((undated == 1) & has_clock, clock, np.nan)
        return Times((seconds,), zoned=zoned, time_of_day=True), np.isnan(seconds) & ~empty
    readings = [day * DAY + np.where(hour > 24, np.nan, clock) for day in (month_first, day_first)]
    faults = [int(np.isnan(seconds).sum()) for seconds in readings]
    best = tuple(seconds for seconds, count in zip(readings, faults) if count == min(faults))
    return Times(best, dated=True, zoned=zoned), np.isnan(best[0]) & ~empty


def _second(text: str) -> float:
    seconds = float(text.replace(",", ".") or 0) if text != "?" else np.nan
    return seconds if seconds < 61 else np.nan


def _afternoon(half: str) -> float:
    return half[0] in "pP" if half else np.nan


def _offset_seconds(zone: str) -> float:
    if shift := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return int(f"{shift[1]}1") * (3600 * int(shift[2]) + 60 * int(shift[3] or 0))
    return 3600 * _ZONE_HOURS.get(zone.upper(), np.nan)


def _from_numbers(values: Reals, heading: str) -> Times:
    known = values[~np.isnan(values)]
    middle = float(np.median(known))
    steps = np.abs(np.diff(known))
    step = float(np.median(steps)) if len(steps) else 0.0
    units = [_UNIT_SECONDS[word] for word in cells.words(heading) if word in _UNIT_SECONDS]

    for digits, layout in [(8, "%Y%m%d"), (12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")]:
        if not units and 1.97 <= middle / 10 ** (digits - 1) < 2.1 and len(known) == len(values):
            stamps = pd.to_datetime(
                values.astype(np.int64).astype(str), format=layout, errors="coerce"
            )
            if not stamps.hasnans:
                return Times((_seconds(pa.array(stamps)),), dated=True)
    for unit in units[-1:] or (1, 1e-3, 1e-6, 1e-9):
        if 3e8 < middle * unit < 5e9:
            return Times((values * unit,), dated=True, zoned=True)
    if units and units[-1] != DAY:
        return Times((values * units[-1],))
    in_days = bool(units) or step < 0.05 or bool({"date", "datum"} & set(cells.words(heading)))
    for origin in (cells.EXCEL_1970, _MATLAB_1970):
        if in_days and 0 < middle - origin < 50_000:
            return Times((np.round((values - origin) * DAY, 3),), dated=True)
    # Excel's times of day are fractions of one.
    if units or (0 < step < 1e-3 * 0.999 and known.max() < 32):
        return Times((np.round(values * DAY, 3),), time_of_day=not units)
    return Times((values,))
