"""From files to logs: which rows, which column of values, and at which times."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._support.checks import check_period
from ..tables import Table, cells, is_path, read_table
from ..tables.times import Times
from . import series as long_tables
from .clocks import find_clock
from .day_tables import read_days
from .log import Log
from .series import ALL

# Of a table's columns of values, the one to read, or else none or several.
Chooser = Callable[[Table, list[int]], list[int]]
_FARTHEST_SECONDS = 1e15


@dataclass(frozen=True)
class Where:
    """What the user says of where in a file the samples are."""

    column: str | int | None = None
    sheet: str | int | None = None
    variable: str | None = None
    series: str | int | None = None
    time_column: str | int | None = None
    sample_seconds: float | None = None
    # How its command lets the user settle what is open.
    flag_prefix: str = "--"
    period_advice: str = "give the period as sample_seconds (--sample-seconds)"

    def flag(self, option: str) -> str:
        return self.flag_prefix + option


def read_logs(source: Any, where: Where, choose: Chooser | None = None) -> list[Log]:
    """From a file, a list of files, a pandas object or an array."""
    if where.sample_seconds is not None:
        check_period(where.sample_seconds, "sample_seconds")
    several = isinstance(source, list | tuple) and len(source) > 0 and all(map(is_path, source))
    return [
        read_log(read_table(item, sheet=where.sheet, variable=where.variable), where, choose)
        for item in (source if several else [source])
    ]


def read_log(table: Table, where: Where, choose: Chooser | None = None) -> Log:
    flag = where.flag("series")
    if picks := where.series is not None and str(where.series).lower() != ALL:
        long_tables.keep_series(table, str(where.series).strip())
    if not table.of_kind(cells.NUMBER):
        long_tables.refuse_several(table, long_tables.dividers(table, None, None), flag)
        raise table.error("no samples: no column holds numbers")
    join_all = str(where.column).lower() == ALL and ALL not in map(str.lower, table.names)
    log = None
    if join_all or (where.column is None and where.time_column is None):
        log = read_days(table, join_all, where.sample_seconds)
    if log is None:
        log = _one_column(table, where, choose)
        log.label = long_tables.common_label(table, picks)
    elif where.series is None:
        long_tables.refuse_several(table, long_tables.dividers(table, None, None), flag)
    if log.times:
        _settle_times(log, log.times, where)
    return log


def _one_column(table: Table, where: Where, choose: Chooser | None) -> Log:
    numeric = table.of_kind(cells.NUMBER)
    chosen = None if where.column is None else table.find(where.column, numeric)
    clock = find_clock(table, chosen, where.time_column)
    no_values = clock.spare + long_tables.label_columns(table)
    candidates = [k for k in numeric if k not in no_values or k == chosen]
    likely = [chosen] if chosen is not None else choose(table, candidates) if choose else candidates
    if str(where.series).lower() != ALL:
        seconds = clock.times.readings[0] if clock.times else None
        found = long_tables.dividers(table, seconds, likely[-1] if likely else None)
        found = [k for k in found if k not in clock.spare]
        if unread := [k for k in found if k in clock.unread]:
            problem = long_tables.not_understood(table, unread[0])
            raise table.error(
                f"{problem}. If it is no time, choose a label ({where.flag('series')})"
            )
        long_tables.refuse_several(table, found, where.flag("series"))
    if not candidates:
        raise table.error("no samples: it holds times, but no column of values")
    if len(likely) != 1:
        unheaded = "" if clock.times or any(table.names) else f", or {ALL} to join them as days"
        raise table.error(
            f"it has several columns of values: {table.listed(candidates)}. "
            f"Choose one ({where.flag('column')}){unheaded}"
        )
    values, percent = table.numbers(likely[0])
    lines = table.frame.index.to_numpy()
    log = Log(table, "one column", table.title(likely[0]), values, percent, lines)
    if clock.unread:
        log.unread = long_tables.not_understood(table, clock.unread[0])
        log.note(f"{log.unread}. It is ignored")
    if clock.times:
        log.times, log.time_columns = clock.times, clock.used
        log.layout = "date, time and value" if len(clock.used) > 1 else "time and value"
        seconds, k = clock.times.readings[0], clock.used[0]
        table.refuse(np.isnan(seconds) & ~np.isnan(values), "the time is missing", k)
        far = (seconds > _FARTHEST_SECONDS) | (seconds < -_FARTHEST_SECONDS)
        table.refuse(far, "the time is far from the others, or no time", k)
    if len(candidates) > 1:
        log.layout += f", out of {len(candidates)} signals"
    return log


def _settle_times(log: Log, times: Times, where: Where) -> None:
    """`sample_seconds` replaces times that repeat, and overrules a guess at their unit."""
    title = log.table.title(log.time_columns[-1]) if log.time_columns else ""
    if not (sample_seconds := where.sample_seconds):
        if times.open_question:
            raise log.table.error(f"{title} {times.guess}: {where.period_advice}")
        if times.guess:
            log.note(f"{title} {times.guess}: to settle it, {where.period_advice}")
        return
    steps = np.diff(times.readings[0])
    distinct = len(steps) + 1 if (steps > 0).all() else len(np.unique(times.readings[0]))
    if distinct <= 0.6 * len(steps) + 1 or np.isnan(steps).all():
        log.times = None
        log.note("sample_seconds replaces the file's times")
    elif times.guess:
        log.times = replace(times, readings=(_rescaled(times, sample_seconds),), time_of_day=False)
        log.note(f"sample_seconds sets the unit of {title}")


def _rescaled(times: Times, period: float) -> np.ndarray:
    """With `period` for the usual step, so that gaps stay gaps."""
    seconds = times.readings[0]
    known = ~np.isnan(seconds)
    steps = np.diff(seconds[known])
    usual = np.quantile(np.abs(steps[steps != 0]), 0.5, method="lower")
    counts = steps / np.abs(steps[np.abs(np.abs(steps) - usual) <= 0.5 * usual]).mean()
    if times.dated:  # Its dates are right, and only the periods within each were in doubt.
        counts = np.where(counts > 1.5, 1, counts)
    if (np.abs(counts - np.rint(counts)) < 0.2).all():
        counts = np.rint(counts)
    rescaled = seconds.copy()
    start = seconds[known][0] if times.dated else 0
    rescaled[known] = start + period * np.concatenate([[0], np.cumsum(counts)])
    return rescaled
