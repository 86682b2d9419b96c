"""Reads a regulation signal from files, a pandas object or an array."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Reals, check_period, one_of, real_number
from .._tables import is_path, read_table
from . import grid, timeline
from .layouts import Log, read_log
from .trace import Trace

CLIPPED_UP_TO = 1.1
DEAD_BAND_HZ = 0.015
FULL_RESPONSE_HZ = 0.2
_FARTHEST_HZ = 5.0


@dataclass(frozen=True)
class Reading:
    """A trace, with how it was found."""

    trace: Trace
    layout: str
    column: str
    positive: str
    start: str | None
    gaps: list[str]


def read_signal(
    path: Any,
    *,
    column: str | int | None = None,
    positive: str = "discharge",
    full_scale: float | None = None,
    gaps: str = "error",
    sample_seconds: float | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    dead_band_hz: float = DEAD_BAND_HZ,
    full_response_hz: float = FULL_RESPONSE_HZ,
) -> Trace:
    """Read a file, a list of files, a pandas object or an array. See docs/files.md.

    `positive` says what a positive value in the file asks for. In the trace, positive charges.
    """
    return read(
        path, column=column, positive=positive, full_scale=full_scale, gaps=gaps,
        sample_seconds=sample_seconds, sheet=sheet, variable=variable, dead_band_hz=dead_band_hz,
        full_response_hz=full_response_hz,
    ).trace  # fmt: skip


def read(
    source: Any,
    *,
    positive: str = "discharge",
    full_scale: float | None = None,
    gaps: str = "error",
    sample_seconds: float | None = None,
    dead_band_hz: float = DEAD_BAND_HZ,
    full_response_hz: float = FULL_RESPONSE_HZ,
    **where: Any,
) -> Reading:
    one_of(positive, "meaning of positive", ("discharge", "charge"))
    one_of(gaps, "rule for gaps", grid.GAP_RULES)
    dead_band = real_number(dead_band_hz, "dead_band_hz", 0, _FARTHEST_HZ)
    full = real_number(full_response_hz, "full_response_hz", dead_band, _FARTHEST_HZ, above=True)
    if full_scale is not None:
        real_number(full_scale, "full_scale", 1e-100, 1e100)

    logs = read_logs(source, sample_seconds, **where)
    meanings = set()
    for log in logs:
        if full_scale is None and (nominal := _nominal_hz(log.values)):
            log.values = _droop(log, nominal, dead_band, full)
            meanings.add(
                f"grid frequency about {nominal} Hz: low frequency discharges, from "
                f"{dead_band:g} Hz off up to full power at {full:g} Hz off"
            )
        else:
            shares = _shares(log, full_scale)
            log.values = shares if positive == "charge" else 0.0 - shares
            meanings.add(f"positive = {positive} in the file")
    if len(meanings) > 1:
        raise ValueError(f"the files hold different things: {'; '.join(sorted(meanings))}")

    line = timeline.join(logs)
    start = line.when(0) if line.timed else None
    even = grid.regular(line, gaps)
    step = even.step_seconds or sample_seconds
    if step and sample_seconds and abs(step / sample_seconds - 1) > 1e-3:
        raise ValueError(
            f"sample_seconds is {sample_seconds:g}, but the file's times are {step:g} s apart: "
            "leave it out, and resample (--step) for another period"
        )
    notes = [*meanings, *(note for log in logs for note in log.table.notes), *line.notes]
    first = logs[0]
    return Reading(
        Trace(even.values, step, tuple(dict.fromkeys(notes))),
        f"{first.table.form}: {first.layout}",
        first.heading,
        "frequency" if notes[0].startswith("grid") else positive,
        start,
        even.gaps,
    )


def read_logs(
    source: Any,
    sample_seconds: float | None,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    preferred: tuple[str, ...] = (),
) -> list[Log]:
    if sample_seconds is not None:
        check_period(sample_seconds, "sample_seconds")
    several = isinstance(source, list | tuple) and len(source) > 0 and all(map(is_path, source))
    logs = [
        read_log(read_table(item, sheet=sheet, variable=variable), column, preferred)
        for item in (source if several else [source])
    ]
    for log in logs:
        if sample_seconds and log.times:
            steps = np.abs(np.diff(log.times.readings[0]))
            row_numbers = log.times_guessed and (steps == 1).all()
            if row_numbers or (steps == 0).sum() > 0.4 * len(steps):
                log.times = None
                log.table.notes.append("sample_seconds replaces the file's times")
    return logs


def _nominal_hz(values: Reals) -> int | None:
    known = values[:: max(len(values) // 10_000, 1)]
    known = known[~np.isnan(known)]
    return next(
        (hz for hz in (50, 60) if (np.abs(known - hz) < 1.5).sum() > 0.8 * len(known)), None
    )


def _droop(log: Log, nominal: int, dead_band: float, full: float) -> Reals:
    off = log.values - nominal
    if (wild := np.abs(off) > _FARTHEST_HZ).any():
        k = int(np.argmax(wild))
        raise log.error(k, f"{log.values[k]:g} is no frequency of a {nominal} Hz grid")
    return np.sign(off) * np.clip((np.abs(off) - dead_band) / (full - dead_band), 0, 1)


def _shares(log: Log, full_scale: float | None) -> Reals:
    largest = max(np.fmax.reduce(log.values), -np.fmin.reduce(log.values))
    # A workbook stores 25% as 0.25.
    stored_as_fractions = log.table.row_word == "row" and largest <= CLIPPED_UP_TO
    scale = full_scale or 1.0
    if full_scale is None and (
        log.percent_signs or (log.headed_percent and not stored_as_fractions)
    ):
        scale = 100.0
        log.table.notes.append("the values are read as percent")
    if largest > CLIPPED_UP_TO * scale:
        k = int(np.nanargmax(np.abs(log.values)))
        raise log.error(
            k,
            f"{log.values[k]:g} is beyond the full scale of ±{scale:g}. Give the value that asks "
            "for the whole offer as full_scale (--full-scale)",
        )
    if not largest > scale:
        return log.values if scale == 1 else log.values / scale
    clipped = int((np.abs(log.values) > scale).sum())
    log.table.notes.append(f"clipped {clipped:,} value(s) a little past ±{scale:g}")
    return np.clip(log.values / scale, -1, 1)
