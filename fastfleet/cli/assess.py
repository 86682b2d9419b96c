from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from ..workflows.assess import assess
from . import options, output, running

_file = options.panel("Reading the dispatch")


@dataclass
class DispatchOptions:
    positive: Annotated[
        str | None,
        _file("What positive means where a heading does not say: charge (default) or discharge."),
    ] = None
    sheet: Annotated[str | None, _file("A workbook's sheet, by name or number.")] = None
    time_column: Annotated[str | None, _file("The column of times, by name or number.")] = None
    sample_seconds: Annotated[
        float | None, _file("The step of a file without times, or with no unit for them.")
    ] = None


def command(
    plant: options.PlantOptions,
    reading: DispatchOptions,
    dispatch: Annotated[
        Path,
        typer.Argument(
            metavar="DISPATCH",
            help="A table with a row for each step, a column of kW for each battery, and any "
            "request_kw and basepoint_kw.",
        ),
    ],
    start: Annotated[
        str | None,
        _file("When it starts, as in 2025-06-01T07:30, for prices, absences and a schedule."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Judge a dispatch from any tool: its cost, what it left unserved, and its score."""
    given = {name: value for name, value in vars(reading).items() if value is not None}
    try:
        moment = None if start is None else datetime.fromisoformat(start)
    except ValueError:
        raise ValueError(f"--start must be as in 2025-06-01T07:30, not {start!r}") from None
    messages = output.Terminal()
    with messages.working():
        assessed = assess(dispatch, plant.batteries(), plant.settings(), given, moment, messages)
    running.present(assessed, messages, False, as_json)
