"""A signal may be on the market's clock or on UTC, so prices keep both where they can."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ..._support.checks import Reals
from ..logs.clocks import ENDING
from ..logs.log import Log
from ..logs.timeline import Timeline
from ..logs.zones import zone_in, zones_named
from ..tables import cells
from ..tables.times import HOUR, Times, from_texts

_OFFSET = r"\s*(Z|[+-]\d\d:?\d\d|[A-Z]{3,4})$"
_FARTHEST_ZONE = 14 * HOUR


def wall_clock(log: Log, times: Times, reading: int) -> Reals | None:
    """Each row's time on the market's own clock, if the file shows it."""
    table = log.table
    seconds = times.readings[reading]
    if not times.zoned:
        return seconds
    if times.offsets is not None and np.nan_to_num(times.offsets).any():
        return seconds + times.offsets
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


def to_utc(log: Log, line: Timeline, wall: Reals, ending: bool) -> bool:
    """Puts the timeline on UTC, if the table names a zone in which all its times exist."""
    title = " ".join(log.table.names[k] for k in log.time_columns)
    name = (log.times and log.times.zone) or zone_in(title)
    tries = []
    for zone in zones_named(name):
        # The hour that ends as the clocks change may be written by the old clock or by the new.
        for lag in (0, 1) if ending else (0,):
            stamps = pd.to_datetime(wall - lag, unit="s")
            utc = stamps.tz_localize(zone, ambiguous=~stamps.duplicated(), nonexistent="NaT")
            if not utc.hasnans:
                seconds = np.asarray((utc - pd.Timestamp(0, tz="UTC")).total_seconds()) + lag
                tries.append((np.count_nonzero(np.diff(seconds, 2)), zone, seconds))
    if not tries:
        if name:
            log.note(f"some of the times do not exist in {name}, so that zone is ignored")
        return False
    # A day or a block is longer when the clocks change, so there evenness shows nothing.
    is_fine = len(wall) > 1 and np.median(np.diff(wall)) <= HOUR
    _, zone, line.seconds = min(tries, key=lambda each: each[0]) if is_fine else tries[0]
    log.note(f"the times are read as in {zone}")
    return True
