"""Times that are spread over several columns: a date and a clock, their parts, or a period."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Reals
from ..tables import Table, cells
from ..tables.times import DAY, HOUR, Times
from .series import HOUR_LABEL, names_a_device

_PARTS = {
    "year": "year|yr|yy|yyyy|jahr|annee|an|ano",
    "month": "month|mon|mo|monat|mois|mes",
    "day": "day|dd|dy|tag|jour|dia|doy|day of (month|year)|day (no|number)",
    "hour": r"(?!half|quarter)(\w+ )?(hours?|hr)( (ending|beginning|of day|end|start))?"
    r"|he|hb|hh|h|stunde|heure|hora|ora|uur",
    "minute": "minutes?|min|mi|mn|minuto",
    "second": "seconds?|secs?|ss|s|sekunde|seconde|segundo",
    "millisecond": "milliseconds?|millis|msec|ms",
    "period": r"(\w+ )?(period|periodo|interval|block|slot|quarter( hour)?|half hour"
    r"|ptu|isp|mtu|sp|qh|efa)( (no|nr|number|id|index))?|viertelstunde",
}
# Each part's length in seconds, and its largest value.
_WITHIN_A_DAY = {
    "hour": (HOUR, 25),
    "minute": (60, 60),
    "second": (1, 61),
    "millisecond": (1e-3, 999),
}
_PERIODS_IN = {DAY: (6, 24, 48, 96, 144, 288, 1440), HOUR: (2, 4, 6, 12, 60)}
_NAMED_PERIODS = {
    6: "efa",
    48: "settlement period|sp|half hour",
    96: "quarter|qh|ptu|viertelstunde",
}


def drop_hour_marks(table: Table) -> None:
    """So that 02X is the number of an hour, and comes twice."""
    for k in table.of_kind(cells.NUMBER):
        if _is_an_hour(table, k) and table.frame[k].dtype.kind == "O":
            texts = table.frame[k].astype("string")
            table.frame[k] = texts.str.replace(rf"^(\d+){cells.HOUR_MARK}$", r"\1", regex=True)


def _is_an_hour(table: Table, k: int) -> bool:
    return table.heading(k).has(f"^({_PARTS['hour']})$")


def find_parts(table: Table, numeric: list[int]) -> dict[str, int]:
    """By their headings or, in a table without any, by a year, a month and a day up front."""
    if not any(table.names):
        return _unheaded_parts(table, numeric)
    parts: dict[str, int] = {}
    for k in sorted(numeric, key=lambda k: table.heading(k).has("end|ending")):
        words = " ".join(table.heading(k).words)
        name = next((name for name in _PARTS if re.fullmatch(_PARTS[name], words)), "")
        if words in ("mm", "m"):
            name = "minute" if "hour" in parts else "month"
        values = table.top_numbers(k, 1000) if name else np.zeros(0)
        is_whole = name == "second" or not (values % 1).any()
        if name and is_whole and (values >= 0).all() and not table.heading(k).measures:
            parts.setdefault(name, k)
    is_lone = "minute" in parts and not {"hour", "second"} & set(parts)
    if is_lone and table.heading(parts["minute"]).has("min"):  # More likely a minimum.
        del parts["minute"]
    return parts


def _unheaded_parts(table: Table, numeric: list[int]) -> dict[str, int]:
    ranges = {"year": (1970, 2100), "month": (1, 12), "day": (1, 31), "hour": (0, 24)}
    ranges |= {"minute": (0, 59), "second": (0, 60)}
    parts = {}
    for k, (name, (least, most)) in zip(numeric[:-1], ranges.items()):
        values = table.top_numbers(k, 1000)
        if ((values < least) | (values > most) | ((values % 1 > 0) & (name != "second"))).any():
            break
        parts[name] = k
    return parts if len(parts) >= 3 else {}


def assemble(
    table: Table, clocks: dict[int, Times], parts: dict[str, int], numeric: list[int]
) -> tuple[Times, list[int]] | None:
    """The sum of the coarsest column and the finer ones, unless that is one of `clocks` alone."""
    times, used = _date(table, clocks, parts)
    finer = {k: t for k, t in clocks.items() if not t.dated and k not in (*used, *parts.values())}
    if "hour" in parts:  # Such as the hour at which each row ends.
        finer = {k: t for k, t in finer.items() if not _is_an_hour(table, k)}
    clock = max(finer, key=lambda k: finer[k].time_of_day, default=None)
    lengths = dict(_WITHIN_A_DAY)
    if times and times.dated and not times.whole_days:
        del lengths["hour"]
    elif clock is not None and (times or finer[clock].time_of_day):
        if times and not finer[clock].time_of_day and _runs_on(finer[clock].readings[0]):
            times = replace(times, readings=tuple(r[:1] for r in times.readings))
        times, used = _plus(times, finer[clock]), [*used, clock]
        lengths = {name: lengths[name] for name in ("second", "millisecond")}
    elif times and "hour" not in parts and (label := _hour_labels(table)):
        times, used = _plus(times, label[1]), [*used, label[0]]
    for name, (length, most) in lengths.items():
        follows = name == "hour" or not times or used[-1] in parts.values()
        if name not in parts or not (follows or (times and _repeats(times))):
            continue
        values = table.numbers(parts[name])[0]
        if np.nanmax(values) > most and _runs_on(values):
            return None  # It is a whole clock by itself.
        seconds = length * values
        if name == "hour":
            from_one = table.heading(parts[name]).has("ending|end|he") or np.nanmax(values) >= 24
            if from_one and np.nanmin(values) > 0:
                in_blocks = np.unique(values).tolist() == [4, 8, 12, 16, 20, 24]
                seconds -= HOUR * (4 if in_blocks else 1)
            seconds = _on_the_wall_clock(seconds, times, HOUR)
        part = Times((seconds,), time_of_day=name == "hour")
        times, used = _plus(times, part), [*used, parts[name]]
    if times and _repeats(times) and (period := _period(table, times, parts, numeric, used)):
        times, used = _plus(times, period[1]), [*used, period[0]]
    if times and times.dated and len(used) > 1 and any(table.heading(k).has("efa") for k in used):
        times = _on_efa_days(table, times)
    return (times, used) if times and (len(used) > 1 or not clocks) else None


def _on_efa_days(table: Table, times: Times) -> Times:
    """Britain's trading day starts at 23:00 on the day before."""
    if (times.readings[0] % (4 * HOUR)).any():  # They are on the clock already.
        return times
    table.notes.append("EFA block 1 starts at 23:00 on the day before")
    table.day_first = True
    return replace(times, readings=tuple(t - HOUR for t in times.readings), zone="Europe/London")


def _date(
    table: Table, clocks: dict[int, Times], parts: dict[str, int]
) -> tuple[Times | None, list[int]]:
    dated = [k for k, times in clocks.items() if times.dated]
    if dated:
        k = min(dated, key=lambda k: np.ptp(np.nan_to_num(clocks[k].readings[0])) == 0)
        # A date may be written only where it changes.
        filled: Any = tuple(
            pd.Series(seconds).ffill().to_numpy(np.float64) for seconds in clocks[k].readings
        )
        return replace(clocks[k], readings=filled), [k]
    if "day" not in parts:
        return None, []
    used = [parts[name] for name in ("year", "month", "day") if name in parts]
    if len(used) == 1:
        return Times((DAY * table.numbers(used[0])[0],)), used
    year, month, day = (
        table.numbers(parts[name])[0] if name in parts else 1 for name in ("year", "month", "day")
    )
    if "year" not in parts:  # Any year will do, with a 29 February if there is one.
        year = np.cumsum(np.diff(month, prepend=0) < -6) + 1 - np.any((month == 2) & (day == 29))
    frame = pd.DataFrame(
        {"year": np.where(year < 100, year + 2000, year), "month": month, "day": 1}
    )
    firsts = pd.to_datetime(frame, errors="coerce")
    most = firsts.dt.days_in_month if "month" in parts else 366
    table.refuse(firsts.isna() | (day < 1) | (day > most), "its year, month and day make no date")
    seconds: Any = (firsts - pd.Timestamp(0)).dt.total_seconds().to_numpy() + DAY * (day - 1)
    return Times((seconds,), dated="year" in parts), used


def _plus(coarse: Times | None, fine: Times) -> Times:
    if coarse is None:
        return fine
    sums: list[Any] = [seconds + fine.readings[0] for seconds in coarse.readings]
    return replace(
        coarse,
        readings=tuple(sums),
        zoned=fine.zoned or (coarse.zoned and not coarse.whole_days),
        guess=fine.guess if not fine.time_of_day else "",
        open_question=fine.open_question,
        offsets=coarse.offsets if fine.offsets is None else fine.offsets,
        lengths=fine.lengths,
    )


def _repeats(times: Times) -> bool:
    return bool((np.diff(times.readings[0]) == 0).sum() > 0.4 * len(times.readings[0]) - 1)


def _runs_on(values: Reals) -> bool:
    """Whether a count goes on from day to day."""
    return not (np.diff(values) < 0).any()


def _hour_labels(table: Table) -> tuple[int, Times] | None:
    """A column of them keeps the rest of its labels, which may name a series: POS of POS_00_04."""
    for k in table.of_kind(cells.TEXT):
        codes, distinct = pd.factorize(table.frame[k], use_na_sentinel=False)
        found = pd.Series(distinct).astype(str).str.extract(HOUR_LABEL)
        start, end, ending, block = found.iloc[:, 1:].to_numpy(np.float64).T
        hours = np.fmax(start, np.fmax(ending - (ending > 0).all(), 4 * (block - 1)))
        lengths = (end - start - 1) % 24 + 1
        spans_the_day = hours.min() == 0 or np.nanmax([*(start + lengths), *ending, 0]) >= 24
        if (hours <= 24).all() and np.ptp(hours) and spans_the_day:
            table.frame[k] = found[0].to_numpy()[codes]
            return k, Times((HOUR * hours[codes],), lengths=HOUR * lengths[codes])
    return None


def _period(
    table: Table, times: Times, parts: dict[str, int], numeric: list[int], used: list[int]
) -> tuple[int, Times] | None:
    """A column that numbers the equal parts of each day or hour."""
    seconds = times.readings[0]
    whole = HOUR if (seconds % DAY > 0).any() else DAY
    unnamed = [k for k in numeric[:-1] if k not in used and not names_a_device(table.heading(k))]
    for k in [parts["period"]] if "period" in parts else unnamed if whole == DAY else []:
        values = table.numbers(k)[0]
        steps = np.diff(values)[np.diff(seconds) == 0]
        if np.isnan(values).any() or not steps.any() or (abs(steps[steps != 0]) == 1).mean() < 0.8:
            continue
        values = values - (values.min() > 0)
        most, usual, title = values.max() + 1, _PERIODS_IN[whole], table.heading(k)
        spare = 1 / 24 if whole == DAY else 0  # The hour that a day may lack or gain.
        fits = [n for n in usual if 0 <= n - most <= n * spare or most - n == round(n * spare)]
        if not fits and whole == DAY:
            fits = [n for n in _NAMED_PERIODS if n >= most and title.has(_NAMED_PERIODS[n])]
        if not fits and "period" not in parts:
            continue
        count = min(fits or [n for n in usual if n > most] or [most])
        length = whole / count
        offsets = length * values
        table.notes.append(f"{table.title(k)} numbers periods of {length / 60:g} minutes")
        if fits and whole == DAY:
            return k, Times((_on_the_wall_clock(offsets, times, length),))
        guess = "" if fits else "numbers periods, and too few of them to show their length"
        return k, Times((offsets,), guess=guess, open_question=not fits)
    return None


def _on_the_wall_clock(offsets: Reals, days: Times | None, length: float) -> Reals:
    """Periods are numbered straight through the 23 or 25 hours of a day when the clocks change."""
    if not (days and days.dated):
        return offsets
    day = min(days.readings, key=np.ptp)
    grouped = pd.Series(offsets).groupby(day)
    excess = grouped.transform("max").to_numpy() + length - DAY
    is_sunday = day // DAY % 7 == 3
    changes = is_sunday & (np.abs(excess) == HOUR) & ((day < np.nanmax(day)) | (excess > 0))
    return np.where(changes & (offsets >= 2 * HOUR), offsets - excess, offsets)
