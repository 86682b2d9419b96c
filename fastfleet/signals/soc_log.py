"""Reads a battery's logged state of charge."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Reals, one_of
from . import timeline
from .layouts import Log
from .reader import read_logs

UNITS = ("auto", "percent", "fraction")
_OVERSHOOT = 0.05


@dataclass(frozen=True)
class SocLog:
    """`soc` is a fraction. Only its order matters to cycles, so its times may be uneven."""

    soc: Reals
    mean_soc: float
    seconds: float | None
    column: str
    notes: tuple[str, ...]


def read_soc_log(
    source: Any, *, unit: str = "auto", sample_seconds: float | None = None, **where: Any
) -> SocLog:
    one_of(unit, "unit", UNITS)
    logs = read_logs(source, sample_seconds, preferred=("soc", "state"), **where)
    if unit == "auto":
        large = any(log.percent_signs or (log.values > 2).any() for log in logs)
        unit = "percent" if large else "fraction"
    for log in logs:
        log.values = _fractions(log, 100 if unit == "percent" else 1)
    line = timeline.join(logs)
    notes = [f"the state of charge is read as {'percent' if unit == 'percent' else 'a fraction'}"]
    notes += [note for log in logs for note in log.table.notes] + line.notes
    if missing := sum(len(log.values) for log in logs) - len(line.values):
        notes.append(f"left out {missing:,} missing value(s)")

    span = float(line.seconds[-1] - line.seconds[0])
    mean = np.trapezoid(line.values, line.seconds) / span if span else line.values.mean()
    steps = np.diff(line.seconds)
    if line.timed and span and steps.max() > 10 * np.median(steps) > 0:
        notes.append(f"the longest gap is {steps.max():,.0f} s: cycles in gaps go uncounted")
    seconds = span if line.timed else span * (sample_seconds or 0)
    return SocLog(
        line.values, float(mean), seconds or None, logs[0].heading, tuple(dict.fromkeys(notes))
    )


def _fractions(log: Log, full: float) -> Reals:
    soc = log.values / full
    if (outside := np.abs(soc - 0.5) > 0.5 + _OVERSHOOT).any():
        k = int(np.argmax(outside))
        raise log.error(
            k,
            f"{log.values[k]:g} is no state of charge from 0 to {full:g}: see --column, --unit",
        )
    if clipped := int((np.abs(soc - 0.5) > 0.5).sum()):
        log.table.notes.append(f"clipped {clipped:,} value(s) a little outside 0 to {full:g}")
    return np.clip(soc, 0, 1)
