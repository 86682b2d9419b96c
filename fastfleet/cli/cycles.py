from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..model.lifetime import MOST_LIFE_YEARS
from ..reports.tables import TextTable
from . import options, output
from .reading import FileOptions

_BAR_WIDTH = 30
_log = options.panel("The log")
_sheet = options.panel("The cell's data sheet, for --chemistry")


@dataclass
class LogOptions(FileOptions):
    unit: Annotated[str, _log("percent, fraction, or auto.")] = "auto"
    capacity_kwh: Annotated[float | None, _log("The capacity, for a log in Wh, kWh or MWh.")] = None
    full_scale: Annotated[float | None, _log("The value of a full battery, as written.")] = None
    temperature_column: Annotated[str | None, _log("The column of the cells' temperature.")] = None
    keep_jumps: Annotated[
        bool, _log("Count brief jumps in charge or temperature as real.", "--keep-jumps")
    ] = False


@dataclass
class SheetOptions:
    cycle_life: Annotated[float | None, _sheet("Cycles until the end of life.")] = None
    cycle_depth: Annotated[float | None, _sheet("Their depth, a share. Default: 0.8.")] = None
    cycle_c_rate: Annotated[float | None, _sheet("Their C-rate. Default: 0.5.")] = None
    calendar_years: Annotated[float | None, _sheet("Years until then in storage.")] = None
    end_of_life: Annotated[float | None, _sheet("The share left then. Default: 0.8.")] = None
    soh: Annotated[float | None, _sheet("The share that is left now. Default: 1.")] = None


def command(
    reading: LogOptions,
    cell: SheetOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Logs of one battery's SoC.")],
    chemistry: Annotated[
        str | None, typer.Option(help="Age it by a model, such as lfp, nmc, nca, lto or lmo.")
    ] = None,
    years: Annotated[
        float | None, typer.Option(help="Show a chemistry's capacity after so long. Default: 1.")
    ] = None,
    stress: Annotated[
        str | None, typer.Option(help="xu (default), power, or points: '0.2:30000 0.8:4000'.")
    ] = None,
    temperature_c: Annotated[
        float | None, typer.Option(help="For the life. Default: the log's, or else 25.")
    ] = None,
    bins: Annotated[int, typer.Option(help="Bins of depth.")] = 10,
    as_json: options.Json = False,
) -> None:
    """Count the cycles in a logged state of charge, with their damage and the life that follows."""
    from ..files.fleet.cells import parse_curve
    from ..files.soc.reader import read_soc_log
    from ..studies.ageing import assess_log

    if chemistry is not None and stress is not None:
        raise ValueError("give --chemistry or --stress, not both: a chemistry has its own curve")
    if chemistry is None and years is not None:
        raise ValueError("--years needs --chemistry")
    sheet = {name: value for name, value in vars(cell).items() if value is not None}
    if chemistry is None and sheet:
        raise ValueError(f"--{next(iter(sheet)).replace('_', '-')} needs --chemistry")
    if temperature_c is not None and reading.temperature_column is not None:
        raise ValueError("give --temperature-c or --temperature-column, not both")
    curve = parse_curve("xu" if stress is None else stress)
    log = read_soc_log(files, with_temperature=temperature_c is None, **reading.given())
    facts = assess_log(
        log, curve, bins, temperature_c, chemistry, 1 if years is None else years, **sheet
    )
    output.notes(facts["notes"])
    if as_json:
        output.print_json(facts)
        return
    _print_figures(facts, stress or "xu")
    print()
    output.print_table(_depth_table(**facts["histogram"]))


def _print_figures(facts: dict[str, Any], stress: str) -> None:
    span, life = "", "unknown: give --sample-seconds"
    if facts["span_seconds"]:
        span = f" over {facts['span_seconds'] / 3600:,.1f} hours"
        life = f"{facts['life_years']:.1f} years at this duty, calendar ageing included"
        if facts["life_years"] >= MOST_LIFE_YEARS:
            life = (
                f"{MOST_LIFE_YEARS:g} years, the cap: the cells would outlast the rest of a plant"
            )
    if facts["chemistry"]:
        model = facts["chemistry"]
        wear = {
            "capacity": f"{facts['capacity']:.1%} after {facts['years']:g} year(s): "
            f"{facts['calendar_loss']:.1%} lost to time, {facts['cycle_loss']:.1%} to cycles"
        }
    else:
        model = f"the stress curve {stress}, with Xu's calendar ageing"
        wear = {
            "damage": f"{facts['damage']:.4g}, or {facts['life_used']:.4%} of the battery's life"
        }
    full = facts["equivalent_full_cycles"]
    output.print_facts(
        {
            "column": facts["column"],
            "samples": f"{facts['samples']:,}{span}",
            "cycles": f"{facts['cycles']:,.1f}, as deep in all as {full:,.2f} full ones",
            "model": f"{model}, at a mean of {facts['mean_temperature_c']:.3g} °C",
            **wear,
            "life": life,
        }
    )


def _depth_table(counts: list[float], edges: list[float]) -> TextTable:
    rows = []
    for low, high, count in zip(edges, edges[1:], counts):
        bar = "#" * round(_BAR_WIDTH * count / (max(counts) or 1))
        rows.append([f"{100 * low:.3g} to {100 * high:.3g}%", bar, f"{count:,.1f}"])
    return TextTable(["depth", "", "cycles"], rows, labels=2)
