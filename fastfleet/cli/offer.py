import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from .._support.settings import flag
from .._support.version import __version__
from ..studies.job import Job
from ..studies.offer import LIFE
from ..workflows.inputs import with_options
from . import options, output
from .reading import SignalOptions


def command(
    plant: options.PlantOptions,
    reading: SignalOptions,
    span: options.SpanOptions,
    signals: options.Signals = None,
    policies: Annotated[
        str,
        typer.Option(
            "--policies", "--policy", help="Names, saved files or module:function, with commas."
        ),
    ] = "balance",
    option: options.Options = None,
    offers_kw: Annotated[
        str | None, typer.Option(help="Try just these offers, with commas. Default: search.")
    ] = None,
    target_socs: Annotated[
        str | None, typer.Option(help="Try just these targets, with commas. Default: search.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option(help="Whether lives decide among the best points, so that fade counts.")
    ] = True,
    out: Annotated[Path | None, typer.Option(help="Save the best point's policy here.")] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find the offer and the target SoC that make the most profit, and keep the product's rules.

    Both are searched, unless --offer-kw or --target-soc fixes one.
    The fleet recharges as its product does, or every 60 minutes; --recharge-minutes 0 is never.
    """
    from ..reports.offer import best_table, offer_findings, offer_table, write_offers
    from ..workflows.offer import find_offers, save_policy

    options.check_output(report, *plant.files, *signals or ())
    options.check_output(out, *plant.files, *signals or (), *options.listed(policies))
    name, fleet = plant.batteries()
    settings = plant.settings()
    for key, plural, text in [
        ("offer_kw", "offers-kw", offers_kw),
        ("target_soc", "target-socs", target_socs),
    ]:
        if text is not None and key in settings:
            raise ValueError(f"give --{key.replace('_', '-')} or --{plural}, not both")
        if text is not None:
            settings[key] = options.numbers(text, plural)
    source = reading.open(signals, span.step, plant.product)
    entries = with_options(options.listed(policies), options.policy_options(option))
    messages, title = output.Terminal(), f"{name} on {source.label}"
    with messages.working():
        found, job = find_offers(
            name, fleet, source, entries, settings, messages, steps=span.steps, seed=span.seed,
            workers=jobs, scheduler=scheduler, confirm=confirm,
        )  # fmt: skip
        saved = out is not None and save_policy(job, out, messages)
    given = vars(plant) | vars(reading) | vars(span) | {"seed": span.seed or None}
    command = _life_command(signals or [], given, job, out if saved else None)
    messages.flush()
    if as_json:
        document = {"offers": found.offers, "best": found.best, "notes": messages.notes}
        document |= {"limits": found.limits, "life_command": command}
        output.print_json(document | {"warnings": messages.warnings, "version": __version__})
    else:
        output.say(f"{title}: the best target at each offer", "")
        output.print_table(offer_table(found))
        if confirmed := best_table(found):
            output.say("", "The best points, confirmed by a life", "")
            output.print_table(confirmed)
        output.say("", *offer_findings(found), "", "To follow it through the years:", command)
    if saved:
        output.notes([f"wrote {out}"])
    if report:
        write_offers(report, title, found, job, messages.lines, command)
        output.notes([f"wrote {report}"])


def _life_command(signals: list[str], given: dict[str, Any], job: Job, saved: Path | None) -> str:
    """It repeats the life that confirmed the job's point. `given` has the values of flags."""
    spec, plan = job.policy, job.case.plan
    assert plan is not None
    point = ("offer_kw", "offer_share", "target_soc", "recharge_minutes")
    given = given | {name: getattr(plan.operation, name) for name in point}
    given |= {"policy": saved or spec.label, "stride_weeks": LIFE.stride_weeks}
    words = ["fastfleet", "life", *signals]
    for name, value in given.items():
        if value is not None:
            text = f"{value:.15g}" if isinstance(value, float) else str(value)
            words += [flag(name)] if value is True else [flag(name), text]
    for name, value in ({} if saved else spec.options).items():
        words += ["--option", f"{name}={json.dumps(value)}"]
    return shlex.join(words)
