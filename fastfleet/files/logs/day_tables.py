"""Tables with a column for each day, or a row for each."""

import re
from typing import Any

import numpy as np
import pyarrow as pa

from ..._support.checks import Reals
from ..tables import Table, cells
from ..tables.times import DAY, Times, from_texts, read_times
from .log import Log

_FEWEST_PERIODS = 12


def read_days(table: Table, join_all: bool, sample_seconds: float | None) -> Log | None:
    """None if the table is not laid out by days."""
    stamps, numeric = table.of_kind(cells.TIME), table.of_kind(cells.NUMBER)
    if stamps and (log := _day_rows(table, stamps[0], numeric)):
        return log
    days = [k for k in numeric if cells.is_date_heading(table.names[k])]
    if days and (len(days) > 1 or stamps):
        return _day_columns(table, stamps + [k for k in numeric if k not in days], days)
    numbered = [k for k in numeric if re.fullmatch(r"(?i)(day[ _]?\d+)?", table.names[k])]
    if join_all or (len(numbered) > 1 and numbered == numeric and not stamps):
        return _matrix(table, numeric, join_all, sample_seconds)
    return None


def _cells(table: Table, columns: list[int]) -> tuple[Reals, bool]:
    """A row for each of the columns."""
    read = [table.numbers(k) for k in columns]
    return np.stack([values for values, _ in read]), any(percent for _, percent in read)


def _day_columns(table: Table, clocks: list[int], days: list[int]) -> Log:
    """PJM's monthly layout: times of day down the side, and a column for each day."""
    if not clocks:
        raise table.error("its columns are days, but none holds the time of day")
    clock: Any = read_times(table, clocks[0]).readings[0]
    table.refuse(np.isnan(clock), "the time is missing")
    if len(clock) > 1 and clock[0] == DAY / len(clock) and clock[-1] == DAY:
        clock = clock - clock[0]  # Each row is the period that ends then.
    clock = clock % DAY
    if len(clock) > 2 and np.median(np.diff(clock)) < 0:
        table.frame, clock = table.frame[::-1], clock[::-1]
    rows = len(clock)
    if rows > 1 and clock[-1] == 0:
        rows -= 1
        table.notes.append("the last row is the next midnight, and is left out")
    dates, wrong = from_texts(pa.array([table.names[k] for k in days], pa.large_string()))
    if wrong.any():
        raise table.error(f"{table.names[days[np.argmax(wrong)]]!r} is no date like the others")
    order = np.argsort(min(dates.readings, key=np.ptp))
    values, percent = _cells(table, [days[k] for k in order])
    readings = tuple(np.add.outer(day[order], clock[:rows]).ravel() for day in dates.readings)
    lines = np.tile(table.frame.index.to_numpy()[:rows], len(days))
    times, title = Times(readings, dated=True), f"{len(days)} days"
    return Log(table, "a column a day", title, values[:, :rows].ravel(), percent, lines, times)


def _day_rows(table: Table, date: int, numeric: list[int]) -> Log | None:
    """Dates down the side, and a column for each period: 00:00, 00:15 and so on, or 1 to 24."""
    pattern = r"(?i)(\d\d?:\d\d(:\d\d)?( ?- ?[\d:]+)?|(he?|hour|hr|period)?[ _]?\d{1,3})"
    periods = [k for k in numeric if re.fullmatch(pattern, table.names[k])]
    if len(periods) < _FEWEST_PERIODS or DAY % len(periods):
        return None
    days = read_times(table, date)
    if not days.whole_days or np.isnan(days.readings[0]).any():
        return None
    clock = np.arange(len(periods)) * (DAY / len(periods))
    if ":" in table.names[periods[0]]:
        written = from_texts(pa.array([table.names[k] for k in periods], pa.large_string()))[0]
        clock = written.readings[0] + DAY * (np.diff(written.readings[0], prepend=0) < 0)
        clock -= clock[0] if clock[-1] == DAY else 0
    elif len(periods) not in (24, 48, 96, 288):
        return None
    values, percent = _cells(table, periods)
    times = Times(tuple(np.add.outer(day, clock).ravel() for day in days.readings), dated=True)
    lines = np.repeat(table.frame.index.to_numpy(), len(periods))
    title = f"{len(table.frame)} days"
    return Log(table, "a row a day", title, values.T.ravel(), percent, lines, times)


def _matrix(
    table: Table, columns: list[int], join_all: bool, sample_seconds: float | None
) -> Log | None:
    """Without headings, days show only by their length."""
    rows, a_day = len(table.frame), DAY / sample_seconds if sample_seconds else -2
    by_column = rows in (a_day, a_day + 1)
    if not (join_all or by_column or (len(columns) == a_day >= _FEWEST_PERIODS)):
        return None
    values, percent = _cells(table, columns)
    lines = np.broadcast_to(table.frame.index.to_numpy(), values.shape)
    if len(columns) == a_day and not by_column:
        return Log(table, "a row a day", f"{rows} days", values.T.ravel(), percent, lines.T.ravel())
    if not join_all and not _are_days(values):
        return None
    closes = len(columns) > 1 and np.array_equal(values[:-1, -1], values[1:, 0])
    if rows == a_day + 1 or (closes and not by_column and rows > 1 and DAY % (rows - 1) == 0):
        values, lines = values[:, :-1], lines[:, :-1]
        table.notes.append("the last row is the next midnight, and is left out")
    table.notes.append(f"its {len(columns)} columns are joined end to end: --column reads one")
    title = f"{len(columns)} columns"
    return Log(table, "a column a day", title, values.ravel(), percent, lines.ravel())


def _are_days(values: Reals) -> bool:
    """Two columns may as well be two signals, unless the second goes on from the first."""
    steps = np.diff(values[0])
    if (steps > 0).all():  # A clock.
        return False
    return len(values) > 2 or bool(abs(values[1, 0] - values[0, -1]) <= np.nanmax(abs(steps)))
