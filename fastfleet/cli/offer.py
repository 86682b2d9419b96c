from typing import Annotated

import typer

from .._support.version import __version__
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
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Find the offer and the target SoC that make the most profit.

    Both are searched, unless --offer-kw or --target-soc fixes one.
    The fleet recharges every 60 minutes, unless --recharge-minutes says otherwise; 0 is never.
    """
    from ..reports.offer import offer_findings, offer_table, write_offers
    from ..workflows.offer import find_offers

    options.check_output(report, *plant.files, *signals or ())
    name, fleet = plant.batteries()
    settings = plant.settings()
    for key, flag, text in [
        ("offer_kw", "offers-kw", offers_kw),
        ("target_soc", "target-socs", target_socs),
    ]:
        if text is not None and key in settings:
            raise ValueError(f"give --{key.replace('_', '-')} or --{flag}, not both")
        if text is not None:
            settings[key] = options.numbers(text, flag)
    source = reading.open(signals, span.step)
    entries = with_options(options.listed(policies), options.policy_options(option))
    messages, title = output.Terminal(), f"{name} on {source.label}"
    with messages.working():
        found = find_offers(
            name, fleet, source, entries, settings, messages, steps=span.steps, seed=span.seed,
            workers=jobs, scheduler=scheduler,
        )  # fmt: skip
    messages.flush()
    if as_json:
        document = {"offers": found.offers, "best": found.best, "notes": messages.notes}
        output.print_json(document | {"warnings": messages.warnings, "version": __version__})
    else:
        output.say(f"{title}: the best target at each offer", "")
        output.print_table(offer_table(found))
        output.say("", *offer_findings(found, fleet.power_kw))
    if report:
        write_offers(report, title, found, fleet.power_kw, messages.lines)
        output.notes([f"wrote {report}"])
