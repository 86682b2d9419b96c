"""Reads a battery's logged state of charge."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support.checks import Reals, one_of, real_number
from ..logs import timeline
from ..logs.layouts import Where, read_logs
from ..logs.log import Log
from ..logs.timeline import Timeline
from ..tables import Table
from ..tables.headings import CHARGE, ENERGY, SHARE, SOC, UNITS, spelled
from .jumps import leave_out_jumps
from .temperatures import read_celsius

SOC_UNITS = ("auto", "percent", "fraction")
_OVERSHOOT = 0.05
_FEW_VALUES = 5
_DEPTH = "dod|do d|depth (of )?discharge|entladetiefe"
_PLAIN_WORDS = {"state", "value", "level", "battery", "batt", "charge", "%", "percent", "pct"}


@dataclass(frozen=True)
class SocLog:
    """`soc` is a fraction. `times` are in seconds: they may be uneven, and may repeat."""

    soc: Reals
    mean_soc: float
    times: Reals | None
    celsius: Reals | None
    column: str
    notes: tuple[str, ...]

    @property
    def seconds(self) -> float | None:
        return None if self.times is None else float(self.times[-1] - self.times[0])


def read_soc_log(
    source: Any,
    *,
    unit: str = "auto",
    capacity_kwh: float | None = None,
    full_scale: float | None = None,
    temperature_column: str | int | None = None,
    with_temperature: bool = True,
    keep_jumps: bool = False,
    **options: Any,
) -> SocLog:
    """`options` are the fields of `Where`."""
    one_of(unit, "unit", SOC_UNITS)
    if (unit != "auto") + (capacity_kwh is not None) + (full_scale is not None) > 1:
        raise ValueError("--unit, --capacity-kwh and --full-scale each say what is full: give one")
    for name, value in [("capacity_kwh", capacity_kwh), ("full_scale", full_scale)]:
        if value is not None:
            real_number(value, name, 0, 1e100, above=True)
    where = Where(**options)
    logs = read_logs(source, where, _soc_columns)
    scales = [
        (full_scale, f"a share of {full_scale:g}")
        if full_scale
        else _full_value(log, logs, unit, capacity_kwh)
        for log in logs
    ]
    empty = sum(int(np.isnan(log.values).sum()) for log in logs)
    for log, (full, _) in zip(logs, scales):
        log.values = _fractions(log, full)
        if log.heading.has(_DEPTH) and log.heading.measures != SOC:
            log.values = 1 - log.values
            log.note(f"{log.title} is a depth of discharge, so the charge is what it leaves")
    line = timeline.join(logs)
    _check_order(line)
    if not keep_jumps:
        leave_out_jumps(line)
    if empty:
        line.notes.append(f"left out {empty:,} missing value(s)")
    celsius = read_celsius(line, temperature_column, with_temperature, keep_jumps)
    span = float(line.seconds[-1] - line.seconds[0])
    mean = np.trapezoid(line.values, line.seconds) / span if span else line.values.mean()
    times = _times(line, where.sample_seconds) if span else None
    notes = line.all_notes(*(f"the state of charge is read as {meaning}" for _, meaning in scales))
    return SocLog(line.values, float(mean), times, celsius, logs[0].title, notes)


def _soc_columns(table: Table, candidates: list[int]) -> list[int]:
    """The one headed as a state of charge; else the one whose heading could be nothing else."""
    titles = {k: table.heading(k) for k in candidates}
    headed = [k for k in candidates if titles[k].measures == SOC and not titles[k].is_aside]
    if len(headed) == 1 and _is_a_setting(table, headed[0], candidates):
        headed = []
    shares = [k for k in headed if not titles[k].unit(ENERGY, CHARGE)]
    if len(candidates) == 1:
        title = titles[candidates[0]]
        if title.measures not in ("", SOC, ENERGY, CHARGE):
            raise table.error(
                f"{table.title(candidates[0])} is headed as {title.measures}, and no other column "
                "holds values. If it is a state of charge, name it (--column)"
            )
        return candidates
    plain = [k for k in candidates if titles[k].words and set(titles[k].words) <= _PLAIN_WORDS]
    is_clear = all(titles[k].measures or titles[k].is_aside for k in candidates if k not in plain)
    return shares or headed or (plain if is_clear else [])


def _is_a_setting(table: Table, k: int, candidates: list[int]) -> bool:
    """Such as `Emergency SoC`: it takes a few values, while another possible column takes many."""
    if set(table.heading(k).words) <= _PLAIN_WORDS | {"soc", "of"}:
        return False
    others = (j for j in candidates if j != k and table.heading(j).measures in ("", SOC))
    return table.frame[k].nunique() <= _FEW_VALUES and any(
        table.frame[j].nunique() > 2 * _FEW_VALUES for j in others
    )


def _full_value(
    log: Log, logs: list[Log], unit: str, capacity_kwh: float | None
) -> tuple[float, str]:
    """What a full battery reads, and that in words."""
    own = log.heading.unit(ENERGY, CHARGE, SHARE)
    dimension, size = UNITS.get(own, ("", 1.0))
    if capacity_kwh is not None:
        if dimension not in (ENERGY, "") or log.percent_signs:
            raise log.table.error(f"{log.title} is not in kWh, so --capacity-kwh does not apply")
        return capacity_kwh / size, f"energy, out of {capacity_kwh:g} kWh"
    if dimension in (ENERGY, CHARGE):
        if unit == "auto":
            flag = "--capacity-kwh" if dimension == ENERGY else "--full-scale"
            raise log.table.error(
                f"{log.title} is in {spelled(own)}, and a cycle's depth is a share of the "
                f"capacity: give that as {flag}"
            )
        log.note(f"--unit overrules the unit in the heading {log.title}")
    is_amount = log.heading.has("(stored|remaining) energy|energy (stored|remaining|left)|^energy$")
    if unit == "auto" and is_amount and not (own or log.percent_signs):
        raise log.table.error(
            f"{log.title} has no unit. Give --capacity-kwh if it is in kWh, or else --unit"
        )
    if unit == "auto" and size == 1e-3:
        return 1000, "per mille"
    if unit == "auto":
        unit = "percent" if any(map(_is_in_percent, logs)) else "fraction"
    return (100, "percent") if unit == "percent" else (1, "a fraction")


def _is_in_percent(log: Log) -> bool:
    large = np.abs(log.values) > 2
    if log.percent_signs or not large.any():
        return log.percent_signs
    passes_one = bool((log.values[~large] > 1 + _OVERSHOOT).any())
    return log.headed_percent or passes_one or not log.are_strays(large)


def _fractions(log: Log, full: float) -> Reals:
    if (outside := np.abs(log.values / full - 0.5) > 0.5 + _OVERSHOOT).any():
        # A peak that the log climbs to shows a wrong scale, and is no slip.
        climbs = np.abs(np.diff(log.values))[np.diff(outside)] < 0.1 * full
        if not log.are_strays(outside) or climbs.mean() > 0.3:
            k = int(np.argmax(outside))
            raise log.error(
                k,
                f"{log.values[k]:g} is no state of charge from 0 to {full:g}: see --column, "
                "--unit, --capacity-kwh and --full-scale",
            )
        log.leave_out(outside, f"a state of charge is from 0 to {full:g}")
    soc = log.values / full
    if clipped := int((np.abs(soc - 0.5) > 0.5).sum()):
        log.note(f"clipped {clipped:,} value(s) a little outside 0 to {full:g}")
    return np.clip(soc, 0, 1)


def _check_order(line: Timeline) -> None:
    """Rows that share a time keep the file's order, unless that weaves two series into one."""
    same = np.diff(line.seconds) == 0
    steps = np.diff(line.values)
    clash = same & (steps != 0)
    if clash.sum() < max(0.1 * len(steps), 3):
        return
    apart = line.reordered and (np.abs(np.diff(line.origins))[clash] > 1).mean() > 0.5
    each = round(len(line.values) / (1 + np.count_nonzero(~same)))
    strides = np.abs(line.values[each:] - line.values[:-each])
    if apart or (each > 1 and len(strides) and 2 * strides.mean() < np.abs(steps).mean()):
        k = int(np.argmax(clash)) + 1
        raise line.error(
            k,
            f"the times repeat with other values, from {line.when(k)} on. If the rows are one "
            "battery's, in order, give their period as sample_seconds (--sample-seconds)",
        )
    line.notes.append(
        "the times are too coarse to tell the rows apart: sample_seconds (--sample-seconds) "
        "replaces them"
    )


def _times(line: Timeline, sample_seconds: float | None) -> Reals | None:
    if not line.timed:
        return line.seconds * sample_seconds if sample_seconds else None
    steps = np.diff(line.seconds)
    usual = float(np.median(steps))
    if steps.max() > 10 * usual > 0:
        line.notes.append(f"the longest gap is {steps.max():,.0f} s: cycles in gaps go uncounted")
    if sample_seconds and abs(usual / sample_seconds - 1) > 1e-3:
        line.notes.append(
            f"the file's times are {usual:g} s apart, so sample_seconds has no effect"
        )
    return line.seconds
