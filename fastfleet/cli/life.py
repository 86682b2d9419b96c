from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ..reports.life_tables import battery_table, life_findings, life_title, year_table
from ..studies.contender import make_contenders
from ..studies.life import DEFAULT_DISCOUNT_RATE, DEFAULT_YEARS, live
from ..studies.notes import duty_notes, life_notes, life_warnings, setting_notes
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
    signals: options.Signals = None,
    policy: options.Policy = "balance",
    option: options.Options = None,
    years: Annotated[float, typer.Option(help="How long to run.")] = DEFAULT_YEARS,
    discount_rate: Annotated[
        float, typer.Option(help="A share a year, for the net present value.")
    ] = DEFAULT_DISCOUNT_RATE,
    fade: Annotated[bool, typer.Option(help="Whether the dispatch sees lost capacity.")] = True,
    whole_signal: Annotated[
        bool, typer.Option("--whole-signal", help="Repeat all of the signal, not its second half.")
    ] = False,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Run every step of many years, while the batteries fade and are replaced."""
    options.check_output(report, *plant.files, policy, *signals or ())
    source = reading.open(signals, run.step)
    case = plant.case(source)
    entries = options.policy_entries([policy], option)
    with output.progress_bars():
        [contender] = make_contenders(entries, run.reward or case.usual_reward, Path.cwd())
    notes = setting_notes(source, case) + duty_notes(source, case, fade, whole_signal)
    output.notes(notes)
    with output.progress_bars() as bar:
        life = live(
            source, case, contender, years=years, discount_rate=discount_rate, seed=run.seed,
            steps=run.steps, shortfall_penalty=run.shortfall_penalty, fade=fade,
            whole_signal=whole_signal, progress=bar(f"{policy}, {years:g} years"),
        )  # fmt: skip
    found, warnings = life_notes(case, life), life_warnings(case, life)
    if as_json:
        document = {
            "policy": contender.label,
            "years": [asdict(year) for year in life.years],
            "replacements": [asdict(replacement) for replacement in life.replacements],
            **{key: getattr(life, key) for key in _KEYS},
            "first_life_years": life.first_life_years.tolist(),
            "estimated_life_years": life.estimated_life_years.tolist(),
        }
        steps = life.outcome.result.steps
        output.print_json(document | running.describe(source, case, steps, notes + found))
    else:
        print(f"{life_title(source, case, life)}\n")
        output.print_table(year_table(case, life))
        print()
        output.print_table(battery_table(case, life))
        print("\n" + "\n".join(life_findings(case, life)))
    output.notes(found)
    output.warn(*warnings)
    if report:
        from ..reports.life_page import write_life

        write_life(report, source, case, life, notes + found + warnings)
        output.notes([f"wrote {report}"])
