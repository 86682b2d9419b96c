from pathlib import Path
from typing import Annotated, Any

import typer

from .._checks import one_of
from ..studies import comparison
from ..studies.contender import make_contenders
from . import options, output, running


def command(
    batteries: options.FleetOptions,
    reading: options.SignalOptions,
    run: options.RunOptions,
    signals: options.Signals = None,
    policies: Annotated[
        str | None,
        typer.Option(
            help="Names, saved files or module:function, with commas. Default: all that fit."
        ),
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(help="For a learner, as in elm.hidden=10. Repeatable.")
    ] = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    audit: options.Audit = False,
    as_json: options.Json = False,
) -> None:
    """Train the learners on the signal's first half, and measure all policies on the second."""
    options.check_output(report, batteries.fleet, *signals or ())
    source = reading.open(signals, run.step)
    case = batteries.case(source)
    training, measured = source.halves(case.levels, run.steps, run.seed)
    trial = comparison.Trial(case, training, measured, run.seed, run.shortfall_penalty)
    notes = running.setting_notes(source, case)
    if policies is None:
        names, left_out = comparison.default_policies(trial)
        notes += left_out
    else:
        names = [name.strip() for name in policies.split(",") if name.strip()]

    entries: dict[str, dict[str, Any]] = {name: {"name": name} for name in names}
    for key, value in options.policy_options(option).items():
        name, _, setting = key.rpartition(".")
        entries[one_of(name, f"policy in --option {key}:", names)] |= {
            setting: value,
            "label": name,
        }
    with output.progress_bars():
        contenders = make_contenders(entries.values(), run.reward, Path.cwd())
    if any(contender.learns for contender in contenders):
        notes.append(comparison.HELD_OUT)
    output.notes(notes)
    with output.progress_bars() as bar:
        outcomes = [
            comparison.run(trial, c, record=audit, progress=bar(c.label)) for c in contenders
        ]
    running.present(source, case, outcomes, notes, audit, as_json)
    if report:
        from ..reports.comparison import write_comparison

        with output.progress_bars():
            write_comparison(report, trial, contenders, outcomes, source.label, notes)
        output.notes([f"wrote {report}"])
