"""Decides which of a table's columns make the time."""

from dataclasses import dataclass

import numpy as np

from ..._support.checks import Reals
from ..tables import Table, cells
from ..tables.times import DAY, HOUR, Times, read_times
from . import split_times, zones

# AEMO's SETTLEMENTDATE and INTERVAL_DATETIME end their periods.
ENDING = (
    "end|ending|ends|ended|to|until|stop|bis|ende|fin|he|hourending|settlementdate"
    "|interval datetime"
)
_OF_THE_DAY = r"hours?|hr|he|period\w*|block|interval|slot|product\w*|mtu|isp|stunden?|uur|timme"
_INDEX_WORDS = "index|idx|i|n|no|nr|id|row|sample|step|unnamed|record|point|count|counter|cycle|seq"
_OF_THE_RECORD = "modified|created|published|publish|exported|received|inserted"
_NO_CLOCK = "%|level|charge|energy|capacity|price|value|signal|odometer|distance|km"
_LOOKED_AT = 1000


@dataclass
class Clock:
    times: Times | None
    used: list[int]
    spare: list[int]  # Other clocks and counters: no values either.
    unread: list[int]  # Labels that seem to be times, in no known form.


def find_clock(table: Table, chosen: int | None, time_column: str | int | None) -> Clock:
    """`chosen` is the column of values, if that is known."""
    zoning = [k for k in zones.zone_columns(table) if k != chosen]
    table.labelled.update(zoning)
    split_times.drop_hour_marks(table)
    stamps, numeric = table.of_kind(cells.TIME), table.of_kind(cells.NUMBER)
    others = [k for k in numeric if k != chosen] if len(numeric) > 1 else []
    parts = split_times.find_parts(table, others)
    counted = [k for k in others if _is_headed_clock(table, k)]
    rising = [
        k
        for k in others[:2]
        if k not in (*counted, *parts.values(), numeric[-1]) and _runs_evenly(table, k)
    ]
    indices = [k for k in rising if _is_index(table, k, bool(stamps or counted or rising[1:]))]
    unnamed = [k for k in rising if k not in indices and not (stamps or counted)][:1]
    clocks = stamps + counted + unnamed
    if time_column is not None:
        clocks = [table.find(time_column, sorted(stamps + numeric))]
        if clocks == [chosen]:
            raise table.error("column and time_column name the same column")
    times, used = _best(table, clocks, parts, others)
    if time_column is not None and times and times.whole_days:
        times, used = _best(table, clocks + [k for k in stamps if k not in clocks], parts, others)
    if times and unnamed and used == unnamed:
        table.notes.append(f"{table.title(used[0])} is taken as the time")
    labels = [k for k in table.of_kind(cells.TEXT) if k not in (*used, *zoning)]
    unread = [k for k in labels if _seems_a_time(table, k)] if not times or times.whole_days else []
    times = times and zones.with_zone(table, times, used, zoning)
    spare = [*counted, *indices, *parts.values(), *zoning]
    return Clock(times, used, spare + [k for k in used if table.kind(k) != cells.TEXT], unread)


def _seems_a_time(table: Table, k: int) -> bool:
    title, first = table.heading(k), str(table.frame[k].iloc[0])
    has_digits = any(map(str.isdigit, first))
    is_vague = title.has(r"product\w*") and not has_digits
    is_headed = title.mentions_time or (title.has(_OF_THE_DAY) and not is_vague)
    count = table.frame[k].nunique()
    return count > 1 and (is_headed or (count in (24, 48, 96) and has_digits))


def _steps(table: Table, k: int) -> tuple[Reals, Reals]:
    """A column's first values, and those of their steps that are not 0."""
    values = table.top_numbers(k, _LOOKED_AT)
    steps = np.diff(values)
    return values, steps[steps != 0]


def _is_headed_clock(table: Table, k: int) -> bool:
    """A heading that speaks of more than time, as `Real time RegD` does, needs a clock's values."""
    title = table.heading(k)
    if not title.mentions_time or title.measures:
        return False
    values, steps = _steps(table, k)
    if title.is_time:  # Unless it is the least of something, or a swinging s or h.
        swings = len(steps) > 20 and 0.25 < (steps > 0).mean() < 0.75
        return not (swings and len("".join(title.words)) < 4 and (values % 1).any())
    return len(steps) > 0 and _one_way(steps) > 0.95 and bool(_even(steps) or np.ptp(values) > 2.2)


def _one_way(steps: Reals) -> float:
    return float(max((steps > 0).mean(), (steps < 0).mean()))


def _even(steps: Reals) -> bool:
    return bool((np.abs(steps - np.median(steps)) <= 0.3 * abs(np.median(steps))).mean() >= 0.6)


def _runs_evenly(table: Table, k: int) -> bool:
    """Whether a column could be a clock or a counter, and hardly a signal."""
    values, steps = _steps(table, k)
    title = table.heading(k)
    if title.measures or title.has(_NO_CLOCK) or len(steps) < max(len(values) / 20, 1):
        return False
    is_steady = len(steps) >= 50 and np.ptp(steps) < 0.3 * abs(np.median(steps))
    could_be_small = not table.names[k] and (values.min() == 0 or is_steady)
    is_large = abs(values).max() > 1.5
    return _one_way(steps) >= 0.7 and _even(steps) and bool(could_be_small or is_large)


def _is_index(table: Table, k: int, has_other_time: bool) -> bool:
    title = table.heading(k)
    if title.has(_INDEX_WORDS):
        return True
    if k > 0 and title.words:
        return False
    values, steps = _steps(table, k)
    by_one = bool(abs(np.median(steps)) == 1)
    unheaded = not title.words and any(table.names)
    if not has_other_time and not unheaded and (values[0] == 1 and (steps == 1).all()):
        table.notes.append(
            f"{table.title(k)} is taken for row numbers: give the period as sample_seconds "
            "(--sample-seconds)"
        )
        return True
    return (by_one and (has_other_time or unheaded)) or (unheaded and has_other_time)


def _best(
    table: Table, clocks: list[int], parts: dict[str, int], others: list[int]
) -> tuple[Times | None, list[int]]:
    """A full stamp that advances; else a date with what divides its day; else the steadiest."""

    def rank(k: int) -> tuple[bool, ...]:
        title = table.heading(k)
        return title.has(_OF_THE_RECORD), not title.has("utc|gmt"), title.has(ENDING)

    found: dict[int, Times] = {}
    for k in sorted(clocks, key=rank):
        times = found[k] = read_times(table, k)
        if times.dated and not times.whole_days and _advance(times) > 0.6:
            return times, [k]
    single = max(found, key=lambda k: _merit(found[k]), default=None)
    whole = split_times.assemble(table, found, parts, others)
    if whole and (single is None or _advance(whole[0]) >= _advance(found[single])):
        return whole
    if whole and single in whole[1] and all(r[0] // DAY > r[-1] // DAY for r in whole[0].readings):
        return whole  # The newest day comes first, though its hours rise.
    return (None, []) if single is None else (found[single], [single])


def _advance(times: Times) -> float:
    """The share of the first rows at which the time moves on."""
    steps = np.diff(times.readings[0][: 100 * _LOOKED_AT])
    if len(steps) and 0 < abs(usual := np.median(steps)) < HOUR:
        steps = steps[steps != usual - HOUR * np.sign(usual)]  # Autumn's hour is no step back.
    if len(steps) == 0:
        return 1.0
    return float((steps != 0).mean()) if times.time_of_day else _one_way(steps)


def _merit(times: Times) -> tuple[bool, float, bool]:
    moves = _advance(times)
    return times.dated and not times.whole_days and moves > 0.01, moves, not times.guess
