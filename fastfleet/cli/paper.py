from typing import Annotated

import typer

from . import options, output
from .reading import SignalOptions
from .sweep import Redo, conclude, resumable


def command(
    reading: SignalOptions,
    out: options.Folder,
    signals: options.Signals = None,
    seeds: Annotated[int, typer.Option(help="How many seeds to average over.")] = 3,
    jobs: options.Jobs = None,
    redo: Redo = False,
    as_json: options.Json = False,
) -> None:
    """Make the paper's two tables and its figures. SIGNAL is the RegD trace for Table 2."""
    from ..reports.paper import IN_SAMPLE, findings
    from ..studies.paper import STEP_SECONDS
    from ..workflows.paper import run_paper

    source = reading.open(signals, STEP_SECONDS)
    if source.synthetic:
        output.notes(["no signal file was given, so Table 2 uses the built-in model"])
    output.notes([*source.notes, IN_SAMPLE])
    output.warn(*source.warnings)
    with resumable("the paper's runs", out, redo) as progress:
        results, tables = run_paper(source, out, seeds, jobs, progress, redo)
    if not as_json:
        output.say(*findings(tables))
    document = {f"table{number}": table.to_dict("records") for number, table in tables.items()}
    conclude(results, out, {"signal": source.label, **document} if as_json else None)
