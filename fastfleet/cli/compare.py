from typing import Annotated

import typer

from ..workflows.compare import compare
from . import options, output, running
from .reading import SignalOptions


def command(
    batteries: options.FleetOptions,
    reading: SignalOptions,
    run: options.RunOptions,
    signals: options.Signals = None,
    policies: Annotated[
        str | None,
        typer.Option(
            help="Names, saved files or module:function, with commas. Default: all that fit."
        ),
    ] = None,
    option: options.Options = None,
    report: options.Report = None,
    audit: options.Audit = False,
    as_json: options.Json = False,
) -> None:
    """Train the learners on the signal's first half, and measure all policies on the second."""
    options.check_output(report, *batteries.files, *signals or ())
    source = reading.open(signals, run.step, batteries.product)
    job, messages = run.job(source, batteries.case(source)), output.Terminal()
    names = None if policies is None else options.listed(policies)
    with messages.working():
        compared = compare(job, names, options.policy_options(option), run.reward, audit, messages)
    running.present(compared, messages, audit, as_json)
    if report:
        from ..reports.comparison import write_comparison

        with output.Terminal().working():
            write_comparison(report, compared, messages.lines)
        output.notes([f"wrote {report}"])
