"""Time zones that a table names beside its times: in a column of their own, or in a heading."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ..tables import Table
from ..tables.times import DAY, HOUR, Times, offset_seconds
from .series import labels

_REGIONS = {
    "America/New_York": "EPT ET EST EDT",
    "America/Chicago": "CPT CT CST CDT",
    "America/Denver": "MPT MT MST MDT",
    "America/Los_Angeles": "PPT PT PST PDT",
    "Europe/London": "BST EFA",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Europe/Helsinki": "EET EEST",
}
_HEADED = r"tz|(time|zeit|tijd|tids) ?(zone?|sone)|fuseau|(utc|gmt|tz) offset"
_SHIFT = r"(?i)(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?"


def zones_named(name: str) -> list[tzinfo]:
    """What a name may stand for, the likeliest first. CET is often written for CEST too."""
    zones: list[tzinfo] = []
    if abs(offset := offset_seconds(name)) < DAY:
        zones.append(timezone(timedelta(seconds=offset)))
    for region, names in _REGIONS.items():
        if set(name.upper().split("/")) <= set(names.split()):
            zones.insert(0 if region.startswith("Europe") else 1, ZoneInfo(region))
    if not zones and re.fullmatch(r"[A-Z]\w+/\w+", name):
        with suppress(KeyError, ValueError, OSError):
            zones.append(ZoneInfo(name))
    return zones


def zone_in(title: str) -> str:
    """The name of a zone in a heading, if any. Short ones, such as ET, need their capitals."""
    names = re.findall(r"[^\W\d_]{3,}|(?<![^\W_])[A-Z]{2}", title)
    return next((name for name in names if name.upper() in " ".join(_REGIONS.values()).split()), "")


def zone_columns(table: Table) -> list[int]:
    """A market has zones too, so under a bare `Zone` the cells must show it."""

    def holds_zones(k: int) -> bool:
        names = labels(table, k)[1]
        return all(
            re.fullmatch("[A-Z]{2,3}[TZC]", n) and n != "WEST" and zones_named(n) for n in names
        )

    titles = {k: table.heading(k) for k in range(len(table.names))}
    return [
        k
        for k, title in titles.items()
        if (title.has(_HEADED) and table.frame[k].nunique() <= 3)
        or (title.has("zone") and holds_zones(k))
    ]


def with_zone(table: Table, times: Times, used: list[int], columns: list[int]) -> Times:
    """The times in the columns `used`, by their heading or by the first of the zone `columns`."""
    if times.zoned or not times.dated:
        return times
    title = " ".join(table.names[k] for k in used)
    if shift := re.search(_SHIFT, title):
        return replace(times, zone=shift[0])
    if any(table.heading(k).has("utc|gmt") for k in used) and not zone_in(title):
        return replace(times, zoned=True)
    if not columns:
        return times
    codes, names = labels(table, columns[0])
    names = [f"+{name}" if name.isdecimal() else name for name in names]
    offsets = np.array([*map(offset_seconds, names), np.nan])[codes]
    if not offsets.any():
        return replace(times, zoned=True)
    if len(names) == 1 and zones_named(names[0]):
        times = replace(times, zone=names[0])
    elif (np.abs(offsets) < DAY).all() and not (np.ptp(offsets) and _is_even(times)):
        readings = tuple(seconds - offsets for seconds in times.readings)
        times = replace(times, readings=readings, zoned=True, offsets=offsets)
    else:
        table.notes.append(f"{table.title(columns[0])} names no zone that fits, and is ignored")
        return times
    table.notes.append(f"the time zone is that under {table.title(columns[0])}")
    return times


def _is_even(times: Times) -> bool:
    """Such a clock was never changed, whatever the zone beside it does."""
    steps = np.abs(np.diff(times.readings[0]))
    return bool(0 < steps.min() == steps.max() <= HOUR)
