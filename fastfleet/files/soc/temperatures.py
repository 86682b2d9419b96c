"""The battery's temperature, from a log that has one beside its state of charge."""

import re

import numpy as np

from ..._support.checks import Reals
from ...model.cell_model import COLDEST, HOTTEST
from ..logs.log import LONGEST_STRAY, Log
from ..logs.timeline import Timeline
from ..tables import cells
from ..tables.headings import TEMPERATURE, to_celsius

_OF_THE_CELLS = r"cells?|batt?|battery|batterie|pack|module|rack|t(cell|batt?)|(batt|zell|akku)\w+"
_OF_SOMETHING_ELSE = (
    r"ambient|amb|tamb|air|outside|outdoor|external|room|weather|inverter|converter|pcs|cpu|pcb"
    r"|board|mosfet|mos|heatsink|motor|cabin|coolant|charger|transformer|panel|pv"
    r"|(aussen|umgebung|raum|luft|wechselrichter|buiten)\w*|ambiente|ambiante|exterieure?|exterior"
    r"|limit|target|set ?point|threshold|delta|diff|spread|alarm|status|rise"
)
_MAY_BE = re.compile(r"T[ _]?(\d+|(?i:max|min|avg|mean))?")
_FLAG = "--temperature-column"
# In kelvin. A hard discharge can warm a small pack by 20 between hourly samples.
_LEAST_JUMP, _LEAST_JUMP_TO_ZERO = 30, 10


def read_celsius(
    line: Timeline, column: str | int | None, wanted: bool, keep_jumps: bool
) -> Reals | None:
    """One for each of the timeline's samples, or None if no log has them."""
    each = [_log_celsius(log, column, wanted, keep_jumps) for log in line.logs]
    celsius = np.concatenate(each)[line.origins]
    known = ~np.isnan(celsius)
    if not known.any():
        return None
    if not known.all():
        line.notes.append(f"interpolated {np.count_nonzero(~known):,} missing temperature(s)")
    return np.where(known, celsius, np.interp(line.seconds, line.seconds[known], celsius[known]))


def _log_celsius(log: Log, column: str | int | None, wanted: bool, keep_jumps: bool) -> Reals:
    table, unknown = log.table, np.full(len(log.values), np.nan)
    numeric = table.of_kind(cells.NUMBER)
    headed = [k for k in numeric if table.heading(k).measures == TEMPERATURE]
    headed += [k for k in numeric if table.heading(k).words in (("t", "c"), ("t", "k"))]
    doubtful = [
        k for k in numeric if _MAY_BE.fullmatch(table.names[k]) and k not in log.time_columns
    ]
    if not wanted:
        if headed:
            log.note(f"--temperature-c overrules the log's {table.listed(headed)}")
        return unknown
    if len(log.values) != len(table.frame):
        if column is not None:
            raise table.error(f"it is laid out by days, so {_FLAG} does not apply")
        return unknown
    chosen = [table.find(column, numeric)] if column is not None else _of_the_battery(log, headed)
    if not chosen:
        if others := headed or doubtful:
            log.note(
                f"{table.listed(others)}: not taken for the cells' temperature, so it is 25 °C. "
                f"See {_FLAG}"
            )
        return unknown
    try:
        columns = np.stack([_column_celsius(log, k) for k in chosen])
    except ValueError as error:
        if column is not None:
            raise
        log.note(f"the temperature is left out: {error}")
        return unknown
    if not keep_jumps:
        for k, celsius in zip(chosen, columns):
            _leave_out_lone_readings(log, k, celsius)
    log.note(f"the temperature is {'the mean of ' if chosen[1:] else ''}{table.listed(chosen)}")
    counts = (~np.isnan(columns)).sum(axis=0)
    return np.where(counts, np.nansum(columns, axis=0) / np.maximum(counts, 1), np.nan)


def _of_the_battery(log: Log, headed: list[int]) -> list[int]:
    titles = {k: log.table.heading(k) for k in headed}
    possible = [k for k in headed if not titles[k].has(_OF_SOMETHING_ELSE)]
    named = [k for k in possible if titles[k].has(_OF_THE_CELLS)] or possible
    return [k for k in named if not titles[k].is_aside] or named


def _column_celsius(log: Log, k: int) -> Reals:
    """NaN where a reading is missing or wild."""
    values, title = log.table.numbers(k)[0], log.table.heading(k)
    letters = (word for word in reversed(title.words) if word in ("c", "f", "k"))
    unit = title.unit(TEMPERATURE) or next(letters, "")
    if np.isnan(values).all():
        raise log.table.error("it is empty", k=k)
    usual = float(np.nanmedian(values))
    celsius = to_celsius(values, unit)
    wild = (celsius < COLDEST) | (celsius > HOTTEST)
    if wild.mean() > 0.2 or (not unit and usual > 60):
        raise log.table.error(
            f"{usual:g} is unusual in °C: head it °C, °F or K, or give --temperature-c",
            k=k,
        )
    if not unit:
        log.note(f"{log.table.title(k)} has no unit, and is read as °C")
    return np.where(wild, np.nan, celsius)


def _leave_out_lone_readings(log: Log, k: int, celsius: Reals) -> None:
    """A sensor that restarts or drops out gives a value that could be real, such as 85 or 0."""
    rows = np.flatnonzero(~np.isnan(celsius))
    values, window = celsius[rows], 2 * LONGEST_STRAY + 1
    steps = np.abs(np.diff(values))
    if len(values) < window or steps.max() <= _LEAST_JUMP_TO_ZERO:
        return
    from scipy.ndimage import median_filter

    away = np.abs(values - median_filter(values, window, mode="mirror"))
    least = np.where(values == 0, _LEAST_JUMP_TO_ZERO, _LEAST_JUMP)
    lone = rows[away > np.maximum(least, 4 * np.median(steps))]
    if len(lone):
        log.note(
            f"left out {len(lone):,} lone reading(s) of {log.table.title(k)}, from "
            f"{celsius[lone[0]]:g} °C on line {log.lines[lone[0]]}, as the sensor's slips: "
            "--keep-jumps counts them"
        )
        celsius[lone] = np.nan
