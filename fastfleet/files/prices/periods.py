"""From prices at their own times to prices for even periods."""

from contextlib import suppress

import numpy as np
import pandas as pd

from ..._support.checks import Integers, Reals
from ...market.prices import Prices
from ..logs import grid, timeline
from ..logs.clocks import ENDING
from ..logs.log import Log
from ..tables import cells
from ..tables.headings import heading
from ..tables.times import DAY, HOUR, Times, lengths_until, read_times
from .local_times import to_utc, wall_clock
from .units import by_the_hour

MAX_PERIODS = 50_000_000
_STARTING = "start|starting|starts|begin|beginning|from|von|hb"


def as_prices(log: Log) -> Prices:
    table, times = log.table, log.times
    if times is None:
        log.note("the prices have no times, so each row is taken as an hour")
        return Prices(by_the_hour(log, log.values, HOUR), HOUR, notes=tuple(table.notes))
    line = timeline.join([log])
    wall = wall_clock(log, times, line.reading) if times.dated else None
    own = _own_lengths(log, times)
    ending = own is None and _stamps_end(log, times, line.seconds if wall is None else wall)
    has_utc = times.dated and times.zoned
    if wall is not None and not times.zoned:
        has_utc = to_utc(log, line, wall[line.origins], ending)
    if len(line.seconds) > 1 and np.median(np.diff(line.seconds)) > 240:
        line.seconds = 60 * np.rint(line.seconds / 60)  # Stamped when fetched, a little late.
    grid.drop_repeats(line, log.unread or "Keep one price for each time, or give the times in UTC")

    starts = np.rint(line.seconds).astype(np.int64)
    gaps = np.diff(starts)
    lengths = _lengths(gaps[::-1])[::-1] if ending else _lengths(gaps)
    if ending:
        starts = starts - lengths
    elif own is not None:
        written = starts if wall is None else wall[line.origins]
        lengths = _with_own(lengths, own[line.origins], gaps, np.diff(written), times.whole_days)
    step = int(np.gcd.reduce(np.concatenate([lengths, starts - starts[0]])))
    count = (starts[-1] + lengths[-1] - starts[0]) // max(step, 1)
    if step == 0 or count > MAX_PERIODS:
        raise log.table.error(f"its times make over the limit of {MAX_PERIODS:,} even periods")
    moments = starts[0] + step * np.arange(count)
    rows = np.searchsorted(starts, moments, side="right") - 1
    prices = by_the_hour(log, line.values, lengths)
    values = np.where(moments < (starts + lengths)[rows], prices[rows], np.nan)
    if missing := int(np.isnan(values).sum()):
        log.note(f"{missing * step / HOUR:,.4g} hour(s) have no price")
    local = None
    if wall is not None:
        offsets = 60 * np.rint((wall[line.origins] - line.seconds) / 60).astype(np.int64)
        local = moments + offsets[rows]
    elif not times.dated:
        log.note("the prices have no dates, so the first goes with the signal's first sample")
    return Prices(
        values,
        step,
        start_utc=np.datetime64(int(starts[0]), "s") if has_utc else None,
        local_times=None if local is None else local.astype("datetime64[s]"),
        notes=line.all_notes(),
    )


def _stamps_end(log: Log, times: Times, seconds: Reals) -> bool:
    """Whether the times end their periods. Numbered hours and periods stand for their starts."""
    table = log.table
    if not (times.dated and log.time_columns) or times.whole_days:
        return False
    k = log.time_columns[-1]
    if table.kind(k) != cells.TIME and len(log.time_columns) > 1:
        return False
    title = heading(f"{table.names[k]} {table.frame[k].iloc[0]}")
    if not title.has(ENDING) and not (title.has("settlement date") and np.nanmin(seconds) % DAY):
        # Whole days, from one period past midnight to midnight.
        known = np.unique(seconds[~np.isnan(seconds)])
        fills_days = (
            len(known) > 2 and known[-1] % DAY == 0 and known[0] % DAY == known[1] - known[0]
        )
        if title.has(_STARTING) or not fills_days or known[1] - known[0] > HOUR:
            return False
    log.note(f"each price is for the period that ends at its {table.title(k)}")
    return True


def _own_lengths(log: Log, times: Times) -> Reals | None:
    """By each row's end, in the same cell as its start or in a column of its own."""
    table = log.table
    if times.lengths is not None and not np.isnan(times.lengths).all():
        return times.lengths
    if not log.time_columns or table.heading(first := log.time_columns[-1]).has(ENDING):
        return None
    is_utc = table.heading(first).has("utc|gmt")
    for k in table.headed(ENDING, table.kind(first)):
        if k not in log.time_columns and table.heading(k).has("utc|gmt") == is_utc:
            with suppress(ValueError):  # The starts alone will do.
                starts, ends = read_times(table, first), read_times(table, k)
                is_alike = (ends.dated, ends.whole_days) == (starts.dated, starts.whole_days)
                if ends.time_of_day or (is_alike and ends.dated):
                    return lengths_until(starts, ends)
    return None


def _lengths(gaps: Integers) -> Integers:
    """How long each price holds: until the next, unless rows are missing between them."""
    if len(gaps) == 0:
        return np.array([HOUR])
    usual = int(np.quantile(gaps, 0.5, method="lower"))
    runs = pd.Series(gaps).groupby(np.cumsum(np.diff(gaps, prepend=-1) != 0)).transform("size")
    # A market may change its period, and a block of four hours lasts five when the clocks go back.
    holds = (gaps <= 1.3 * usual) | (runs.to_numpy() >= 6)
    lengths = pd.Series(np.append(np.where(holds, gaps, np.nan), np.nan)).ffill().fillna(usual)
    return np.minimum(lengths.to_numpy(np.int64), np.append(gaps, np.iinfo(np.int64).max))


def _with_own(
    lengths: Integers, own: Reals, gaps: Integers, written: Reals, days: bool
) -> Integers:
    """Each row's `own` length, where that fits. `written` are the gaps on the wall clock."""
    last_day = DAY if days else 0
    short = float(np.median(written - own[:-1])) if len(gaps) else last_day
    if not short >= 0:  # They are the ends of something else.
        return lengths
    if short in (1, 60, last_day):  # An end such as 00:59 is part of its period.
        own = own + short
    own = np.append(np.where(own[:-1] == written, gaps, np.minimum(own[:-1], gaps)), own[-1])
    return np.where(own >= 1, np.rint(own), lengths).astype(np.int64)
