"""A column of times, as seconds."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._support.checks import Reals
from . import cells
from .headings import TIME, UNITS, Heading
from .table import Table

HOUR, DAY = 3600, 86400
_USUAL_PERIODS = (0.1, 0.2, 0.5, *range(1, 7), 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, HOUR)
_MATLAB_1970 = 719529
_TIGHT_END = r"\d:\d\d-(\d\d:\d\d)$"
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
    guess: str = ""  # What was assumed of their unit, which `sample_seconds` may overrule.
    open_question: bool = False  # The guess is no better than another, so it must be overruled.
    offsets: Reals | None = None  # Of the clock as written from UTC, if zoned ones kept them.
    lengths: Reals | None = None  # Of each row's period, if its cells give that: 00:00 - 04:00.
    zone: str = ""  # The name of that of times that are not zoned, if a column gives one.

    @property
    def whole_days(self) -> bool:
        seconds = self.readings[0]
        return self.dated and not any((part % DAY > 0).any() for part in (seconds[:9], seconds))


def read_times(table: Table, k: int) -> Times:
    """NaN where a cell is empty."""
    column = table.frame[k]
    if column.dtype.kind == "m":
        return Times((column.dt.total_seconds().to_numpy(np.float64),))
    if column.dtype.kind == "M":
        zoned = column.dt.tz is not None
        return Times((_seconds(pa.array(column)),), dated=True, zoned=zoned)
    if table.kind(k) == cells.NUMBER:
        return _from_numbers(table.numbers(k)[0], table.heading(k))
    if column.dtype == object or column.dtype == "category":
        column = column.astype(object).map(str, na_action="ignore")
    texts = pa.array(column, pa.large_string(), from_pandas=True)
    top = texts[:: max(len(texts) // 100, 1)].to_pylist()
    if any(re.fullmatch(cells.DAYS_AND_CLOCK, text or "") for text in top):
        spans = pd.to_timedelta(column, errors="coerce")
        return Times((np.asarray(spans.dt.total_seconds(), np.float64),))
    two_parts = any(re.fullmatch(r"\s*\d+:[\d.,]+\s*", text or "") for text in top)
    if two_parts and (times := _from_stopwatch(texts, table.names[k])):
        return times
    times, wrong = from_texts(texts)
    if two_parts and times.time_of_day and not re.search("(?i)h:m", table.names[k]):
        times = replace(times, guess="is read as hours:minutes")
    table.refuse_cells(wrong, k, "is not a date or a time like the others")
    return times


def _seconds(stamps: Any) -> Reals:
    ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[stamps.type.unit]
    return np.asarray(stamps.cast(pa.int64())) / ticks


def from_texts(texts: Any) -> tuple[Times, Any]:
    """The times, and which cells could not be read."""
    top = [text or "" for text in texts[:10].to_pylist()]
    # 00:00-01:00 could end in an offset, but no offset takes so many values.
    if len({tail[1] for text in top if (tail := re.search(_TIGHT_END, text))}) > 2:
        texts = pc.replace_substring_regex(texts, r"-(\d\d:\d\d)$", r" - \1")
    elif not any(re.match(cells.PERIOD, text) for text in top):
        return _from_moments(texts)
    starts, wrong = _from_moments(pc.replace_substring_regex(texts, cells.PERIOD, r"\1\3"))
    ends = _from_moments(pc.replace_substring_regex(texts, cells.PERIOD, r"\2\4"))[0]
    return replace(starts, lengths=lengths_until(starts, ends)), wrong


def _from_moments(texts: Any) -> tuple[Times, Any]:
    for zone in (None, "UTC"):
        try:  # ISO 8601, many times faster. The first cell spares the others a failing try.
            texts[:1].cast(pa.timestamp("ns", zone))
            seconds = _seconds(texts.cast(pa.timestamp("ns", zone)))
            return Times((seconds,), dated=True, zoned=bool(zone)), np.zeros(len(texts), bool)
        except pa.ArrowInvalid:
            continue
    texts = pc.replace_substring(texts, "\u202f", " ")
    for bare, with_colons in cells.BARE_CLOCKS.items():
        if any(re.match(bare, text or "") for text in texts[:10].to_pylist()):
            texts = pc.replace_substring_regex(texts, bare, with_colons)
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

    hour, afternoon = each("hour", cells.number), each("half", _afternoon)
    has_clock = ~np.isnan(hour)
    hour = np.where(np.isnan(afternoon), np.nan_to_num(hour), hour % 12 + 12 * afternoon)
    offset = each("zone", offset_seconds)
    clock = 3600 * hour + 60 * each("minute", _minute) + each("second", _second)
    month_first, day_first, undated = each("date", lambda text: (*cells.days(text), not text)).T
    empty = (undated == 1) & ~has_clock
    zoned = not np.isnan(offset[~empty]).any()  # Some name it only about a clock change.
    offsets = offset if zoned else None
    clock -= offset if zoned else 0
    if (undated == 1).mean() > 0.5:
        seconds = np.where((undated == 1) & has_clock, clock, np.nan)
        times = Times((seconds,), zoned=zoned, time_of_day=True, offsets=offsets)
        return times, np.isnan(seconds) & ~empty
    readings = [day * DAY + np.where(hour > 24, np.nan, clock) for day in (month_first, day_first)]
    faults = [int(np.isnan(seconds).sum()) for seconds in readings]
    best = tuple(seconds for seconds, count in zip(readings, faults) if count == min(faults))
    return Times(best, dated=True, zoned=zoned, offsets=offsets), np.isnan(best[0]) & ~empty


def lengths_until(starts: Times, ends: Times) -> Reals:
    """Ends without dates are within a day of their starts."""
    if ends.dated:
        spans = [end - start for start in starts.readings for end in ends.readings]
        return min(spans, key=lambda span: np.nansum(np.abs(span)))
    same_clock = 0 if ends.zoned or starts.offsets is None else starts.offsets
    return (ends.readings[0] - starts.readings[0] - same_clock - 1) % DAY + 1


def _minute(text: str) -> float:
    return minute if text != "?" and (minute := int(text or 0)) < 60 else np.nan


def _second(text: str) -> float:
    seconds = float(text.replace(",", ".") or 0) if text != "?" else np.nan
    return seconds if seconds < 61 else np.nan


def _afternoon(half: str) -> float:
    return half[0] in "pP" if half else np.nan


def offset_seconds(zone: str) -> float:
    if shift := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return int(f"{shift[1]}1") * (3600 * int(shift[2]) + 60 * int(shift[3] or 0))
    return 3600 * _ZONE_HOURS.get(zone.upper(), np.nan)


def _from_stopwatch(texts: Any, title: str) -> Times | None:
    """Clocks such as 07:58, if the heading or the cells show that they are minutes:seconds."""
    parts = pc.extract_regex(texts, cells.STOPWATCH)
    if parts.null_count > texts.null_count:
        return None
    fields = [pc.struct_field(parts, name) for name in ("hour", "minute", "second")]
    hour, minute, second = (
        pd.to_numeric(pc.replace_substring(field, ",", ".").to_pandas()).to_numpy(np.float64)
        for field in fields
    )
    short = np.isnan(hour) & ~np.isnan(minute)
    said = re.search(r"(?i)(?<![:h])\b(mm?|min):s|\bmin(utes?)?\b(?!:)", title.replace("_", " "))
    past_a_day = (minute[short] > 24).any()
    wraps = past_a_day and (minute[short] < 60).all() and (np.diff(minute) < -50).any()
    is_sure = said or wraps or pc.any(pc.match_substring_regex(texts, r"^\s*\d+:\d+[.,]")).as_py()
    # Hours may run past 24 too, in quarters.
    if re.search(r"(?i)h:m(?!m?:)", title) or not (
        is_sure or (past_a_day and (second % 15 > 0).any())
    ):
        return None
    guess = "" if is_sure else "is read as minutes:seconds"
    return Times((HOUR * np.nan_to_num(hour) + 60 * minute + second,), guess=guess)


def _from_numbers(values: Reals, title: Heading) -> Times:
    known = values[~np.isnan(values)]
    if len(known) == 0:
        return Times((values,))
    middle = float(np.median(known))
    steps = np.abs(np.diff(known))
    step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
    unit = UNITS[word][1] if (word := title.unit(TIME)) else None

    for digits in (0, 2, 4, 6):  # Of the clock, after a date such as 20240131.
        if not unit and 1.97 <= middle / 10 ** (7 + digits) < 2.1 and len(known) == len(values):
            days, clock = np.divmod(values.astype(np.int64) * 10 ** (6 - digits), 10**6)
            dates = pd.to_datetime(days.astype(str), format="%Y%m%d", errors="coerce")
            if not dates.hasnans and clock.max() <= 240_000:
                return Times((_seconds(pa.array(dates)) + _clock_seconds(clock),), dated=True)
    for size in [unit] if unit else (1, 1e-3, 1e-6, 1e-9):
        if 3e8 < middle * size < 5e9:
            return Times((values * size,), dated=True, zoned=True)
    if unit and unit != DAY:
        return Times((values * unit,))
    is_blocks = abs(step * DAY - 4 * HOUR) < 15
    in_days = unit or step < 0.05 or is_blocks or title.has("date|datum|datetime|datenum")
    for origin in (cells.EXCEL_1970, _MATLAB_1970):
        if in_days and 0 < middle - origin < 50_000:
            return Times((np.round((values - origin) * DAY, 3),), dated=True)
    if unit:
        return Times((np.round(values * DAY, 3),))
    return _from_digits(values, known, title) or _without_unit(values, known, step)


def _clock_seconds(hhmmss: Any) -> Reals:
    return hhmmss // 10_000 * HOUR + hhmmss // 100 % 100 * 60 + hhmmss % 100


def _from_digits(values: Reals, known: Reals, title: Heading) -> Times | None:
    """A clock without its colons, such as 1330: it skips from under 60 to the next hundred."""
    if ((known % 1 > 0) | (known % 100 >= 60) | (known < 0) | (known > 24e4)).any():
        return None
    steps = np.diff(known)
    within = np.diff(known // 100) == 0
    skips = within.any() and (steps[~within] - 40 == np.median(steps[within])).any()
    if not (skips or title.has("hhmm(ss)?")):
        return None
    seconds = _clock_seconds(values)
    if title.has("hhmm") or (known.max() <= 2400 and not title.has("hhmmss")):
        guess = "" if title.has("hhmm") else "is read as hhmm"
        return Times((60 * seconds,), time_of_day=True, guess=guess)
    return Times((seconds,), time_of_day=True)


def _without_unit(values: Reals, known: Reals, step: float) -> Times:
    """Seconds, unless the step is an odd fraction that is a usual period in a longer unit."""

    def is_usual(seconds: float) -> bool:
        return any(abs(seconds / period - 1) < 0.004 for period in _USUAL_PERIODS)

    steps = np.abs(np.diff(known))
    near = steps[np.abs(steps - step) < 0.3 * step]
    mean = float(near.mean()) if len(near) else step
    is_odd = 0 < mean < 1 and abs(float(f"{mean:.2g}") / mean - 1) > 2e-4
    steady = len(near) and (np.ptp(near) < 0.02 * step or step < 0.005)
    longer = ("minutes", "hours", "days") if is_odd and steady else ()
    units = [word for word in longer if is_usual(mean * UNITS[word][1])]
    if len(units) > 1:
        periods = " or ".join(f"{word} ({mean * UNITS[word][1]:.3g} s apart)" for word in units)
        return Times((values,), guess=f"has no unit, and could be {periods}", open_question=True)
    # Excel's times of day are fractions of one.
    word = units[0] if units else "days" if 0 < step < 0.999e-3 and known.max() < 32 else "seconds"
    seconds = values if word == "seconds" else np.round(values * UNITS[word][1], 3)
    return Times(
        (seconds,), time_of_day=word == "days", guess=f"has no unit, and is read as {word}"
    )
