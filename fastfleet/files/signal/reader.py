"""Reads a regulation signal from files, a pandas object or an array."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._support.checks import Reals, one_of, real_number
from ...signals.trace import Trace
from ..logs import grid, timeline
from ..logs.layouts import Where, read_logs
from ..logs.log import Log
from ..tables.headings import FREQUENCY
from .frequency import Droop, frequency_form, is_headed_frequency

CLIPPED_UP_TO = 1.1
WILD_FROM = 3.0  # Times the full scale.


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
    positive: str | None = None,
    full_scale: float | None = None,
    gaps: str = "error",
    sample_seconds: float | None = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    series: str | int | None = None,
    time_column: str | int | None = None,
    dead_band_hz: float | None = None,
    full_response_hz: float | None = None,
    fcr: bool = False,
    frequency_unit: str | None = None,
    nominal_hz: float | None = None,
    product: str | None = None,
    curve: Any = None,
) -> Trace:
    """Read a regulation signal, or a grid's frequency as one.

    Parameters
    ----------
    path : str, path, list of paths, Series, DataFrame or array
        Several files are joined in time order. A file's format is told from its contents.
    column : str or int, optional
        The column of values: its heading, part of that, or its number from 1. "all" joins the
        columns end to end. Needed only if there are several.
    positive : {"discharge", "charge"}, optional
        What a positive value in the file asks for. By default "discharge", as PJM publishes.
    full_scale : float, optional
        The value, as written, that asks for the whole offer. By default 1, or 100 for percent.
    gaps : {"error", "join", "zero"}, default "error"
        Whether a long gap is refused, closed, or rested through.
    sample_seconds : float, optional
        The period, in seconds, of a file without times, or whose times repeat or have no unit.
    sheet : str or int, optional
        A workbook's sheet, chosen as `column` is.
    variable : str, optional
        The variable of a .mat file.
    series : str or int, optional
        One device of a long table: its label, part of that, or "heading=label". "all" says that
        the rows are one series.
    time_column : str or int, optional
        The column of times, chosen as `column` is.
    dead_band_hz : float, optional
        How far a frequency may stray, in Hz, before power is asked for. By default 0.015, or
        0.01 with `fcr`.
    full_response_hz : float, optional
        The deviation, in Hz, that asks for the whole offer. By default 0.2.
    fcr : bool, default False
        Follow continental FCR, whose line runs from the nominal frequency, and is paid without
        a score.
    frequency_unit : {"Hz", "mHz", "pu"}, optional
        Says that the values are a frequency or its deviation, where the heading does not.
    nominal_hz : float, optional
        The grid's frequency, in Hz. A frequency per unit needs it.
    product : {"pjm", "fcr", "fcr-n", "fcr-d", "dc", "dm", "dr"}, optional
        Follow this product's curve from frequency. `life`, `offer` and `sweep` then take its rules.
    curve : str or list of pairs, optional
        Your own: knots of Hz off nominal and share of the offer, as in "0.015:0,0.2:0.05,0.5:1".
        It asks for nothing up to the first, and holds the last.

    Returns
    -------
    Trace
        Shares of the offer at one period, in which positive charges. Its `notes` say what was
        assumed.

    Raises
    ------
    ValueError
        With the line, the cause and the option that settles it, if the file is in doubt.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.read_signal([0.5, -0.25, 1.0], sample_seconds=2).values.tolist()
    [-0.5, 0.25, -1.0]
    """
    return read(
        path, column=column, positive=positive, full_scale=full_scale, gaps=gaps,
        sample_seconds=sample_seconds, sheet=sheet, variable=variable, series=series,
        time_column=time_column, dead_band_hz=dead_band_hz, full_response_hz=full_response_hz,
        fcr=fcr, frequency_unit=frequency_unit, nominal_hz=nominal_hz, product=product,
        curve=curve,
    ).trace  # fmt: skip


def read(
    source: Any,
    *,
    positive: str | None = None,
    full_scale: float | None = None,
    gaps: str = "error",
    **options: Any,
) -> Reading:
    """`options` are the fields of `Droop` and of `Where`."""
    if positive is not None:
        one_of(positive, "meaning of positive", ("discharge", "charge"))
    one_of(gaps, "rule for gaps", grid.GAP_RULES)
    droop = Droop(**{f.name: options.pop(f.name) for f in fields(Droop) if f.name in options})
    if full_scale is not None:
        real_number(full_scale, "full_scale", 1e-100, 1e100)
        if droop.frequency_unit is not None:
            raise ValueError("full_scale is for signals and frequency_unit for frequency: give one")
    where = Where(**options)

    logs = read_logs(source, where)
    meanings = dict(_to_requests(log, positive, full_scale, droop) for log in logs)
    if len(meanings) > 1:
        raise ValueError(f"the files hold different things: {'; '.join(sorted(meanings))}")

    line = timeline.join(logs)
    start = line.when(0) if line.timed else None
    values, step, long_gaps = grid.regular(line, gaps)
    step = step or where.sample_seconds
    if step and where.sample_seconds and abs(step / where.sample_seconds - 1) > 1e-3:
        raise ValueError(
            f"sample_seconds is {where.sample_seconds:g}, but the file's times are {step:g} s "
            "apart: leave it out, and resample (--step) for another period"
        )
    if gaps != "error" and not long_gaps:
        line.notes.append(f"there is no long gap, so gaps={gaps!r} has no effect")
    first = logs[0]
    return Reading(
        Trace(
            values,
            step,
            line.all_notes(*meanings),
            start=line.start,
            fcr=droop.fcr,
            product=droop.product,
        ),
        f"{first.table.form}: {first.layout}",
        first.title,
        next(iter(meanings.values())),
        start,
        long_gaps,
    )


def _to_requests(
    log: Log, positive: str | None, full_scale: float | None, droop: Droop
) -> tuple[str, str]:
    """Makes a log's values shares that charge. Gives what they were, at length and in a word."""
    if full_scale is None and (form := frequency_form(log, droop)):
        log.values = droop.requests(form.deviation_hz(log))
        if positive is not None:
            log.note("positive has no effect on a frequency")
        if droop.nominal_hz and not form.uses_nominal:
            log.note("nominal_hz has no effect on a deviation in hertz")
        return f"{form.description}: {droop.describe()}", "frequency"
    shaping = [field.name for field in fields(droop) if field.name not in ("fcr", "product")]
    if idle := [name for name in shaping if getattr(droop, name) is not None]:
        log.note(
            f"{log.title} is read as a signal, so {' and '.join(idle)} had no effect: if it is a "
            "frequency deviation, give frequency_unit (--frequency-unit) and no full_scale"
        )
    if droop.fcr:
        log.note(f"{log.title} is read as a signal, so fcr applies no droop, and only marks it")
    elif droop.product not in (None, "pjm"):
        log.note(f"{log.title} is read as a signal, so the curve of {droop.product} is not applied")
    if is_headed_frequency(log):
        cause = "full_scale" if full_scale else "its size"
        log.note(f"{log.title} is headed as a frequency, but {cause} makes it a plain signal")
    elif full_scale is None and log.heading.has("deviation|abweichung|hz"):
        log.note(f"{log.title} is read as a signal: for a frequency, give --frequency-unit")
    elif full_scale is None and log.heading.measures not in ("", FREQUENCY):
        log.note(
            f"{log.title} is headed as {log.heading.measures}, but is read as a share of the "
            "offer: see full_scale (--full-scale)"
        )
    positive = positive or "discharge"
    shares = _shares(log, full_scale)
    log.values = shares if positive == "charge" else 0.0 - shares
    return f"positive = {positive} in the file", positive


def _shares(log: Log, full_scale: float | None) -> Reals:
    largest = max(np.fmax.reduce(log.values), -np.fmin.reduce(log.values))
    # A workbook stores 25% as 0.25.
    stored_as_fractions = not log.table.from_text and largest <= CLIPPED_UP_TO
    scale = full_scale or 1.0
    if full_scale is None and (
        log.percent_signs or (log.headed_percent and not stored_as_fractions)
    ):
        scale = 100.0
        log.note("the values are read as percent")
    if largest > CLIPPED_UP_TO * scale:
        _leave_out_wild(log, scale)
    if not largest > scale:
        return log.values if scale == 1 else log.values / scale
    if clipped := int((np.abs(log.values) > scale).sum()):
        log.note(f"clipped {clipped:,} value(s) a little past ±{scale:g}")
    return np.clip(log.values / scale, -1, 1)


def _leave_out_wild(log: Log, scale: float) -> None:
    """Values past the scale are slips only if they stand far off from a signal that uses it."""
    sizes = np.abs(log.values) / scale
    wild = sizes > CLIPPED_UP_TO
    is_lively = ((sizes > 0.05) & ~wild).mean() > 0.25
    if not (is_lively and sizes[wild].min() > WILD_FROM and log.are_strays(wild)):
        k = int(np.nanargmax(sizes))
        raise log.error(
            k,
            f"{log.values[k]:g} is beyond the full scale of ±{scale:g}. Give the value that asks "
            "for the whole offer as full_scale (--full-scale)",
        )
    log.leave_out(wild, f"the full scale is ±{scale:g}")
