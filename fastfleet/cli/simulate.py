from pathlib import Path
from typing import Annotated

import typer

from ..reports.tables import write_csv
from ..workflows.compare import simulate
from . import options, output, running
from .reading import SignalOptions


def command(
    batteries: options.FleetOptions,
    reading: SignalOptions,
    run: options.RunOptions,
    signals: options.Signals = None,
    policy: options.Policy = "balance",
    out: Annotated[
        Path | None, typer.Option(help="Write each step's dispatch here, as CSV.")
    ] = None,
    audit: options.Audit = False,
    as_json: options.Json = False,
) -> None:
    """Run one policy on the whole signal."""
    options.check_output(out, *batteries.files, policy, *signals or ())
    source = reading.open(signals, run.step, batteries.product)
    job, messages = run.job(source, batteries.case(source)), output.Terminal()
    with messages.working():
        simulated = simulate(job, policy, run.reward, audit or bool(out), messages)
    try:
        running.present(simulated, messages, audit, as_json)
    finally:  # A failed audit exits, and the dispatch is what would show its cause.
        if out:
            from ..reports.dispatch import dispatch_table

            write_csv(dispatch_table(simulated.jobs[0], simulated.outcomes[0]), out)
            output.notes([f"wrote {out}, in which positive = charge"])
