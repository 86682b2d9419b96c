from pathlib import Path
from typing import Annotated, Any

import typer

from ..reports.tables import TextTable
from . import options, output

_BAR_WIDTH = 30


def command(
    reading: options.FileOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Logs of one battery's SoC.")],
    unit: Annotated[str, typer.Option(help="percent, fraction, or auto.")] = "auto",
    stress: Annotated[str, typer.Option(help="xu, power, or points: '0.2:30000 0.8:4000'.")] = "xu",
    temperature_c: Annotated[float, typer.Option(help="For the life estimate.")] = 25.0,
    bins: Annotated[int, typer.Option(help="Bins of depth.")] = 10,
    as_json: options.Json = False,
) -> None:
    """Count the cycles in a logged state of charge, with their damage and the life that follows."""
    from ..fleet_file import parse_curve
    from ..signals.soc_log import read_soc_log
    from ..studies.ageing import assess_log

    log = read_soc_log(files, unit=unit, **reading.given())
    facts = assess_log(log, parse_curve(stress), temperature_c, bins)
    output.notes(log.notes)
    if as_json:
        output.print_json(facts)
        return
    _print_figures(facts, log.column)
    print()
    output.print_table(_depth_table(**facts["histogram"]))


def _print_figures(facts: dict[str, Any], column: str) -> None:
    span, life = "", "unknown: give --sample-seconds"
    if facts["span_seconds"]:
        span = f" over {facts['span_seconds'] / 3600:,.1f} hours"
        life = f"{facts['life_years']:.1f} years at this duty, calendar ageing included"
    full = facts["equivalent_full_cycles"]
    output.print_facts(
        {
            "column": column,
            "samples": f"{facts['samples']:,}{span}",
            "cycles": f"{facts['cycles']:,.1f}, as deep in all as {full:,.2f} full ones",
            "damage": f"{facts['damage']:.4g}, or {facts['life_used']:.4%} of the battery's life",
            "life": life,
        }
    )


def _depth_table(counts: list[float], edges: list[float]) -> TextTable:
    rows = []
    for low, high, count in zip(edges, edges[1:], counts):
        bar = "#" * round(_BAR_WIDTH * count / (max(counts) or 1))
        rows.append([f"{100 * low:.3g} to {100 * high:.3g}%", bar, f"{count:,.1f}"])
    return TextTable(["depth", "", "cycles"], rows, labels=2)
