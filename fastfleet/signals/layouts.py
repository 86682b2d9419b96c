"""Decides which of a table's columns hold the times, and which the values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from .._checks import Integers, Reals, shown
from .._tables import Table, cells
from .._tables.times import DAY, Times, from_texts, is_time_heading, read_times

_INDEX_WORDS = {"index", "idx", "i", "n", "no", "nr", "id", "row", "sample", "step", "unnamed"}


@dataclass
class Log:
    """One file's samples, in the file's order. `values` is NaN where one is missing."""

    table: Table
    layout: str
    heading: str
    values: Reals
    percent_signs: bool
    lines: Integers
    times: Times | None = None
    times_guessed: bool = False  # They may be mere row numbers.

    def error(self, sample: int, problem: str) -> ValueError:
        return self.table.error(problem, int(self.lines[sample]))

    @property
    def headed_percent(self) -> bool:
        return bool({"%", "percent", "pct"} & set(cells.words(self.heading)))


def read_log(table: Table, column: str | int | None, preferred: tuple[str, ...] = ()) -> Log:
    """Of several columns of values, the only one with a `preferred` word needs no naming."""
    kinds = {k: table.kind(k) for k in range(len(table.names))}
    numeric = [k for k, kind in kinds.items() if kind == cells.NUMBER]
    stamps = [k for k, kind in kinds.items() if kind == cells.TIME]
    if not numeric:
        raise table.error("no samples: no column holds numbers")
    days = [k for k in numeric if cells.is_date_heading(table.names[k])]
    if days and column is None and (len(days) > 1 or stamps):
        return _day_columns(table, stamps, days, [k for k in numeric if k not in days])

    chosen = None if column is None else _named(table, column, numeric)
    others = [k for k in numeric if k != chosen]
    counted = [k for k in others if is_time_heading(table.names[k]) and len(numeric) > 1]
    rising = [k for k in others[:2] if k not in counted and _runs_one_way(table, k, numeric)]
    indices = [k for k in rising if _is_index(table, k, bool(stamps or counted or rising[1:]))]
    unnamed_times = [k for k in rising if k not in indices and not (stamps or counted)][:1]
    candidates = [k for k in numeric if k not in counted + indices + unnamed_times]
    if chosen is None:
        chosen = _only(table, candidates, preferred)

    values, percent = table.numbers(chosen)
    lines = table.frame.index.to_numpy()
    log = Log(table, "one column", table.title(chosen), values, percent, lines)
    if clocks := stamps + counted + unnamed_times:
        log.times, used = _best_times(table, clocks, len(stamps))
        log.layout = "date, time and value" if len(used) > 1 else "time and value"
        log.times_guessed = bool(unnamed_times)
        if unnamed_times:
            table.notes.append(f"{table.title(used[0])} is taken as the time")
        if (untimed := np.isnan(log.times.readings[0]) & ~np.isnan(values)).any():
            raise table.error("the time is missing", lines[np.argmax(untimed)], used[0])
    if len(candidates) > 1:
        log.layout += f", out of {len(candidates)} signals"
    return log


def _named(table: Table, column: str | int, numeric: list[int]) -> int:
    wanted = cells.words(str(column))
    titles = {k: cells.words(table.title(k)) for k in range(len(table.names))}
    rules = [
        lambda k: table.names[k] == column,
        lambda k: "".join(titles[k]) == "".join(wanted),
        lambda k: titles[k][: len(wanted)] == wanted and k in numeric,  # Without its unit.
        lambda k: str(column) == str(k + 1),
    ]
    for rule in rules:
        if found := [k for k in titles if rule(k)]:
            break
    if len(found) != 1:
        problem = "several columns match" if found else "there is no column"
        listed = ", ".join(map(table.title, numeric))
        raise table.error(f"{problem} {shown(column)}. Choose by name or by number from: {listed}")
    return found[0]


def _only(table: Table, candidates: list[int], preferred: tuple[str, ...]) -> int:
    if not candidates:
        raise table.error("no samples: it holds times, but no column of values")
    likely = [k for k in candidates if set(preferred) & set(cells.words(table.names[k]))]
    if len(likely or candidates) > 1:
        listed = ", ".join(map(table.title, candidates[:30]))
        raise table.error(f"it has several columns of values: {listed}. Choose one (--column)")
    return (likely or candidates)[0]


def _runs_one_way(table: Table, k: int, numeric: list[int]) -> bool:
    """Whether a column before the last could be a clock or a counter, and hardly a signal."""
    if k == numeric[-1]:
        return False
    values = table.numbers(k)[0][:1000]
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) == 0 or max((steps > 0).mean(), (steps < 0).mean()) < 0.7:
        return False
    is_even = (np.abs(steps - np.median(steps)) <= 0.3 * abs(np.median(steps))).mean() >= 0.6
    from_zero = not table.names[k] and np.nanmin(values) == 0
    return bool(is_even and (from_zero or np.nanmax(np.abs(values)) > 1.5))


def _is_index(table: Table, k: int, has_other_time: bool) -> bool:
    words = cells.words(table.names[k])
    if words and words[0] in _INDEX_WORDS:
        return True
    by_one = bool(np.abs(np.nanmedian(np.diff(table.numbers(k)[0][:1000]))) == 1)
    if k > 0 and words:
        return False
    unheaded = not words and any(table.names)
    return (by_one and (has_other_time or unheaded)) or (unheaded and has_other_time)


def _best_times(table: Table, clocks: list[int], typed: int) -> tuple[Times, list[int]]:
    """The first clock, or one in UTC; or a column of dates plus one of times of day."""
    first = next((k for k in clocks if "utc" in cells.words(table.names[k])), clocks[0])
    times = read_times(table, first)
    if times.dated and not times.whole_days:
        return times, [first]
    for k in clocks:
        if k == first:
            continue
        other = read_times(table, k)
        if other.dated and not other.whole_days:
            return other, [k]
        day, clock = (times, other) if times.dated else (other, times)
        if day.whole_days and not clock.dated and (typed or clock.time_of_day or times.dated):
            # A date may be written only where it changes.
            known = np.where(np.isnan(day.readings[0]), 0, np.arange(len(day.readings[0])))
            latest = np.maximum.accumulate(known)
            readings = tuple(seconds[latest] + clock.readings[0] for seconds in day.readings)
            return Times(readings, dated=True, zoned=clock.zoned), [first, k]
    return times, [first]


def _day_columns(table: Table, stamps: list[int], days: list[int], others: list[int]) -> Log:
    """PJM's monthly layout: times of day down the side, and a column for each day."""
    if not stamps + others:
        raise table.error("its columns are days, but none holds the time of day")
    clock: Any = read_times(table, (stamps + others)[0]).readings[0]
    if np.isnan(clock).any():
        raise table.error("the time is missing", table.frame.index[np.isnan(clock)][0])
    clock = clock % DAY
    if clock[len(clock) // 2 :][:2].size == 2 and np.median(np.diff(clock)) < 0:
        table.frame, clock = table.frame[::-1], clock[::-1]
    rows = len(clock)
    if rows > 1 and clock[-1] == 0:
        rows -= 1
        table.notes.append("the last row is the next midnight, and is left out")
    dates, wrong = from_texts(pa.array([table.names[k] for k in days], pa.large_string()))
    if wrong.any():
        raise table.error(f"{table.names[days[np.argmax(wrong)]]!r} is no date like the others")
    order = np.argsort(min(dates.readings, key=np.ptp))
    columns = [table.numbers(days[k]) for k in order]
    readings = tuple(np.add.outer(day[order], clock[:rows]).ravel() for day in dates.readings)
    return Log(
        table,
        "a column a day",
        f"{len(days)} days",
        np.concatenate([values[:rows] for values, _ in columns]),
        any(percent for _, percent in columns),
        np.tile(table.frame.index.to_numpy()[:rows], len(days)),
        Times(readings, dated=True),
    )
