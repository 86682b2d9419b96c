from pathlib import Path
from typing import Annotated

import typer

from ..policies.registry import learner_class
from ..workflows.compare import train
from . import options, output, running
from .reading import SignalOptions


def command(
    batteries: options.FleetOptions,
    reading: SignalOptions,
    run: options.RunOptions,
    out: Annotated[Path, typer.Option(help="Save the policy here.")],
    signals: options.Signals = None,
    policy: Annotated[str, typer.Option(help="tuned, elm or tabular.")] = "tuned",
    option: Annotated[list[str] | None, typer.Option(help="As in hidden=10. Repeatable.")] = None,
    as_json: options.Json = False,
) -> None:
    """Train a policy on the whole signal, and save it."""
    options.check_output(out, *batteries.files, *signals or ())
    settings = options.policy_options(option)
    learner_class(policy).checked_options(settings)
    source = reading.open(signals, run.step, batteries.product)
    job, messages = run.job(source, batteries.case(source)), output.Terminal()
    with messages.working():
        job, trained = train(job, policy, settings, run.reward, messages)
    steps = len(job.measured)
    trained.save(out)
    curve = trained.learning_curve
    assert curve is not None
    if as_json:
        points = {
            "measure": curve.measure,
            "steps": curve.steps.tolist(),
            "values": curve.values.tolist(),
        }
        facts = {"policy": policy, "path": str(out), "learning_curve": points}
        output.print_json(facts | running.describe(source, job.case, steps, messages))
    else:
        output.say(f"Trained {policy} on {steps:,} steps of {source.label}, and saved it in {out}.")
        output.say(
            f"Its {curve.measure} went from {curve.values[0]:.4g} to {curve.values[-1]:.4g}."
        )
