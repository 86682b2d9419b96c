"""From prices at their own times to prices by the hour, for even periods."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._support.checks import Integers, Reals
from ...market.prices import Prices
from ..logs import grid, timeline
from ..logs.clocks import ENDING
from ..logs.log import Log
from ..tables import cells
from ..tables.headings import ENERGY, POWER, UNITS
from ..tables.times import HOUR, Times, from_texts

MAX_PERIODS = 50_000_000
_OFFSET = r"\s*(Z|[+-]\d\d:?\d\d|[A-Z]{3,4})$"
_FARTHEST_ZONE = 14 * HOUR


def as_prices(log: Log) -> Prices:
    table, times = log.table, log.times
    if times is None:
        log.note("the prices have no times, so each row is taken as an hour")
        return Prices(_by_the_hour(log, log.values, HOUR), HOUR, notes=tuple(table.notes))
    line = timeline.join([log])
    wall = _wall_clock(log, times, line.reading) if times.dated else None
    is_eastern = not times.zoned and any(table.heading(k).has("ept") for k in log.time_columns)
    if wall is not None and is_eastern:
        line.seconds = _from_eastern(log, wall[line.origins])
    starts, lengths = _periods(log, line)
    step = int(np.gcd.reduce(np.concatenate([lengths, starts - starts[0]])))
    count = (starts[-1] + lengths[-1] - starts[0]) // max(step, 1)
    if step == 0 or count > MAX_PERIODS:
        raise log.table.error(f"its times make over the limit of {MAX_PERIODS:,} even periods")
    moments = starts[0] + step * np.arange(count)
    rows = np.searchsorted(starts, moments, side="right") - 1
    prices = _by_the_hour(log, line.values, lengths)
    values = np.where(moments < (starts + lengths)[rows], prices[rows], np.nan)
    if missing := int(np.isnan(values).sum()):
        log.note(f"{missing * step / HOUR:,.4g} hour(s) have no price")
    local = None
    if wall is not None:
        offsets = 60 * np.rint((wall[line.origins] - line.seconds) / 60).astype(np.int64)
        local = moments + offsets[rows]
    elif not times.dated:
        log.note("the prices have no dates, so the first goes with the signal's first sample")
    has_utc = times.dated and (times.zoned or is_eastern)
    return Prices(
        values,
        step,
        start_utc=np.datetime64(int(starts[0]), "s") if has_utc else None,
        local_times=None if local is None else local.astype("datetime64[s]"),
        notes=tuple(dict.fromkeys(log.table.notes + line.notes)),
    )


def _periods(log: Log, line: timeline.Timeline) -> tuple[Integers, Integers]:
    """Each price's start and length, in whole seconds."""
    if len(line.seconds) > 1 and np.median(np.diff(line.seconds)) > 240:
        line.seconds = 60 * np.rint(line.seconds / 60)  # Stamped when fetched, a little late.
    grid.drop_repeats(line, "Keep one price for each time, or give the times in UTC")
    seconds = np.rint(line.seconds).astype(np.int64)
    stamps = [k for k in log.time_columns[-1:] if log.table.kind(k) == cells.TIME]
    if line.dated and stamps and log.table.heading(stamps[0]).has(ENDING):
        lengths = _lengths(np.diff(seconds)[::-1])[::-1]
        return seconds - lengths, lengths
    return seconds, _lengths(np.diff(seconds))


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


def _by_the_hour(log: Log, prices: Reals, seconds: Any) -> Reals:
    """For a MW and an hour, whatever the heading's unit."""
    unit = log.heading.unit(POWER, ENERGY)
    dimension, kilowatts = UNITS.get(unit, ("", 1e3))
    if kilowatts != 1e3:
        log.note(f"{log.title} is multiplied by {1e3 / kilowatts:g}, to be for a MW")
    prices = (
        prices * (1e3 / kilowatts) / (100 if log.heading.has("ct|cents?|pence|[cp] kwh?") else 1)
    )
    hours = np.asarray(seconds) / HOUR
    if np.median(hours) <= 1 or dimension == ENERGY or log.heading.has("h|hr|hour|hourly"):
        return prices
    if dimension == POWER or log.heading.has("block"):
        log.note(f"{log.title} is taken as for a whole block: head it per MWh if it is for an hour")
        return prices / hours
    log.note(f"{log.title} is taken as for each hour: head it per MW if it is for a whole block")
    return prices


def _wall_clock(log: Log, times: Times, reading: int) -> Reals | None:
    """Each row's time on the market's own clock, if the file shows it."""
    table = log.table
    seconds = times.readings[reading]
    if not times.zoned:
        return seconds
    first = log.time_columns[0]
    ends = table.heading(first).has(ENDING)
    for k in sorted(table.of_kind(cells.TIME), key=lambda k: k == first):
        title, column = table.heading(k), table.frame[k]
        if title.has("utc|gmt") or title.has(ENDING) != ends:
            continue
        if column.dtype.kind == "M":
            is_utc = str(column.dt.tz) == "UTC"
            column = column.dt.tz_localize(None).astype(str) if not is_utc else column[:0]
        texts = column.astype("string")
        if len(texts) == 0 or texts.str.contains(r"(?:Z|UTC|GMT)$").all():
            continue
        bare = pa.array(texts.str.replace(_OFFSET, "", regex=True), pa.large_string())
        for wall in from_texts(bare)[0].readings:
            if (np.abs(wall - seconds) <= _FARTHEST_ZONE).all():
                return wall
    return None


def _from_eastern(log: Log, wall: Reals) -> Reals:
    """PJM's prevailing time, where a file may lack the hour that comes twice."""
    stamps = pd.to_datetime(wall, unit="s")
    utc = stamps.tz_localize("America/New_York", ambiguous=~stamps.duplicated(), nonexistent="NaT")
    if utc.hasnans:
        raise log.table.error(f"{stamps[utc.isna()][0]} does not exist in Eastern time")
    return np.asarray((utc - pd.Timestamp(0, tz="UTC")).total_seconds())
