from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .._support.checks import one_of
from .._support.files import atomic_write
from ..reports import drawing
from ..reports.page import render
from . import options, output
from .reading import SignalOptions

_PLOT_KINDS = ("png", "svg", "pdf")


def command(
    reading: SignalOptions,
    signals: options.Signals = None,
    step: options.Step = None,
    product: Annotated[str | None, typer.Option(help="Whose curve reads a frequency.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw it in this PNG, SVG or PDF file.")] = None,
    as_json: options.Json = False,
) -> None:
    """Show how a signal is read, and what was assumed."""
    options.check_output(plot, *signals or ())
    kind = one_of(plot.suffix[1:].lower(), "type of plot", _PLOT_KINDS) if plot else ""
    source = reading.open(signals, step, product)
    values, period = source.as_trace(None, 0).values, source.step_seconds
    span = period and period * len(values)
    facts: dict[str, Any] = {
        "signal": source.label,
        "layout": "built in",
        "column": None,
        "positive": "charge",
        "start": None,
        "gaps": [],
        **source.about,
        "samples": len(values),
        "step_seconds": period,
        "span_seconds": span,
        "mean": float(values.mean()),
        "mean_absolute": float(np.abs(values).mean()),
        "mileage_per_hour": span and float(np.abs(np.diff(values)).sum()) * 3600 / span,
        "notes": source.notes,
        "warnings": list(source.warnings),
    }
    output.warn(*source.warnings)
    if plot:
        with atomic_write(plot) as file:
            file.write(render(drawing.series, values, period, kind=kind, size=(10, 3.5)))
    if as_json:
        output.notes(source.notes)
        output.print_json(facts)
        return
    unknown = "unknown: give --sample-seconds"
    output.print_facts(
        {
            "signal": source.label,
            "layout": facts["layout"],
            "column": facts["column"] or "none",
            "samples": f"{len(values):,}",
            "period": f"{period:g} s" if period else unknown,
            "span": f"{span / 3600:,.4g} hours, from {facts['start'] or 'no stated time'}"
            if span
            else unknown,
            "gaps": "; ".join(facts["gaps"][:5]) or "none",
            "mean": f"{facts['mean']:+.4f} of the offer, where positive charges",
            "mean size": f"{facts['mean_absolute']:.4f}",
            "mileage": f"{facts['mileage_per_hour']:.2f} an hour" if span else unknown,
            "assumed": "\n           ".join(source.notes),
        }
    )
