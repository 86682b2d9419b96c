from dataclasses import asdict
from typing import Annotated

import typer

from ..reports.life_tables import battery_table, life_findings, life_title, year_table
from ..studies.case import Case
from ..workflows.inputs import with_options
from ..workflows.life import run_life
from . import options, output, running
from .reading import SignalOptions

_KEYS = (
    "net_present_value", "discount_rate", "unserved_fraction", "score", "value_at_start",
    "value_at_end", "disqualified_year", "steps", "run_seconds",
)  # fmt: skip


def command(
    plant: options.PlantOptions,
    reading: SignalOptions,
    run: options.RunOptions,
    span: options.LifeFlags,
    signals: options.Signals = None,
    policy: options.Policy = "balance",
    option: options.Options = None,
    fade: Annotated[bool, typer.Option(help="Whether the dispatch sees lost capacity.")] = True,
    whole_signal: Annotated[
        bool, typer.Option("--whole-signal", help="Repeat all of the signal, not its second half.")
    ] = False,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Run a fleet for years, while the batteries fade and are replaced."""
    options.check_output(report, *plant.files, policy, *signals or ())
    source = reading.open(signals, run.step, plant.product)
    case = Case.physical(*plant.batteries(), source, plant.settings() | vars(span), lives=True)
    [entry], messages = with_options([policy], options.policy_options(option)), output.Terminal()
    with messages.working():
        life = run_life(run.job(source, case), entry, run.reward, fade, whole_signal, messages)
    if as_json:
        document = {
            "policy": life.outcome.label,
            "years": [asdict(year) for year in life.years],
            "replacements": [asdict(replacement) for replacement in life.replacements],
            **{key: getattr(life, key) for key in _KEYS},
            "first_life_years": life.first_life_years.tolist(),
            "estimated_life_years": life.estimated_life_years.tolist(),
        }
        steps = life.outcome.result.steps
        output.print_json(document | running.describe(source, case, steps, messages))
    else:
        output.say(f"{life_title(source, case, life)}\n")
        output.print_table(year_table(case, life))
        output.say()
        output.print_table(battery_table(case, life))
        output.say("\n" + "\n".join(life_findings(case, life)))
    messages.flush()
    if report:
        from ..reports.life_page import write_life

        write_life(report, source, case, life, messages.lines)
        output.notes([f"wrote {report}"])
