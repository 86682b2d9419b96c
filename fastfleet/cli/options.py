"""Options that several commands share, in groups."""

import functools
import inspect
import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..fleet import Fleet
from ..signals.source import Source, open_source
from ..studies.case import Case


def _panel(title: str) -> Callable[..., Any]:
    return lambda text, *names: typer.Option(*names, help=text, rich_help_panel=title)


_file, _signal = _panel("Reading files"), _panel("Signal")
_quanta, _physical = _panel("A fleet in quanta"), _panel("A fleet in kWh and kW")

Signals = Annotated[
    list[str] | None,
    typer.Argument(metavar="SIGNAL", help="Files, or built in: regd (the default) or toy."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and no table.")]
Audit = Annotated[bool, typer.Option("--audit", help="Recount with the rainflow package.")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes. Default: all cores.")]
Folder = Annotated[Path, typer.Option(help="The folder for results. Stored runs are reused.")]
Step = Annotated[float | None, _signal("Resample to this many seconds. Default: as it is.")]


@dataclass
class FileOptions:
    column: Annotated[str | None, _file("The column to read, by name or number.")] = None
    sheet: Annotated[str | None, _file("A workbook's sheet, by name or number.")] = None
    variable: Annotated[str | None, _file("A .mat file's variable.")] = None
    sample_seconds: Annotated[float | None, _file("The period of a file without times.")] = None

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass
class SignalOptions(FileOptions):
    positive: Annotated[
        str | None, _signal("What positive asks for: discharge (default) or charge.")
    ] = None
    full_scale: Annotated[float | None, _signal("The value that asks for the whole offer.")] = None
    gaps: Annotated[str | None, _signal("Long gaps: error (default), join or zero.")] = None
    dead_band_hz: Annotated[float | None, _signal("For frequency. Default: 0.015.")] = None
    full_response_hz: Annotated[float | None, _signal("For frequency. Default: 0.2.")] = None

    def open(self, signals: list[str] | None, step: float | None) -> Source:
        return open_source(signals or "regd", step, **self.given())


@dataclass
class RunOptions:
    step: Step = None
    steps: Annotated[
        int | None,
        _signal("Steps to train on, and to measure on. Default: all, or 60,480 built in."),
    ] = None
    seed: Annotated[int, typer.Option(help="For policies and built-in signals.")] = 0
    reward: Annotated[str, typer.Option(help="proxy, proxy-literal or exact.")] = "proxy"
    shortfall_penalty: Annotated[
        float, typer.Option(help="Reward lost for an unserved quantum.")
    ] = 0.0


@dataclass
class FleetOptions:
    fleet: Annotated[Path | None, _physical("A table of batteries.")] = None
    offer_kw: Annotated[
        float | None, _physical("The full signal. Default: 70% of the fleet's power.")
    ] = None
    quantum_kwh: Annotated[
        float | None, _physical("The unit of energy. Default: chosen for you.")
    ] = None
    fleet_sheet: Annotated[str | None, _physical("The sheet, if the fleet is in a workbook.")] = (
        None
    )
    capacity: Annotated[str | None, _quanta("Each battery's capacity, as in 900,3600.")] = None
    rate: Annotated[str | None, _quanta("Limits on a step's move: one each, or one for all.")] = (
        None
    )
    discharge: Annotated[str | None, _quanta("Limits on discharging, if they differ.")] = None
    initial: Annotated[str | None, _quanta("Starting charges. Default: half full.")] = None
    weight: Annotated[str | None, _quanta("Weights of damage in wear. Default: 1.")] = None
    efficiency: Annotated[str | None, _quanta("Round-trip efficiencies. Default: 1.")] = None
    stress: Annotated[
        str | None, _quanta("The stress curve: xu (default), power or exponential.")
    ] = None
    levels: Annotated[
        float | None, _quanta("Quanta that the full signal asks for. Default: 10.")
    ] = None

    def case(self, source: Source) -> Case:
        given = [name for name, value in vars(self).items() if value is not None]
        physical = {"fleet", "offer_kw", "quantum_kwh", "fleet_sheet"}
        if self.fleet is None and (self.capacity is None or self.rate is None):
            raise ValueError("give a fleet: --fleet FILE, or both --capacity and --rate")
        if stray := [name for name in given if (name in physical) != (self.fleet is not None)]:
            relation = "does not go with" if self.fleet else "needs"
            raise ValueError(f"--{stray[0].replace('_', '-')} {relation} --fleet")
        if self.fleet is not None:
            from ..fleet_file import read_fleet

            batteries = read_fleet(self.fleet, sheet=self.fleet_sheet)
            sizes = {"offer_kw": self.offer_kw, "quantum_kwh": self.quantum_kwh}
            return Case.physical(self.fleet.name, batteries, source, **sizes)
        columns = {
            "charge" if name == "rate" else name: _numbers(getattr(self, name), name)
            for name in given
            if name not in ("stress", "levels")
        }
        if not isinstance(columns["capacity"], list):
            columns["capacity"] = [columns["capacity"]]
        return Case.in_quanta(Fleet(**columns, stress=self.stress or "xu"), self.levels)


def _numbers(text: str, name: str) -> Any:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--{name} must be numbers with commas between them, not {text!r}"
        ) from None
    return numbers if len(numbers) > 1 else numbers[0]


def policy_options(settings: list[str] | None) -> dict[str, Any]:
    """From texts such as hidden=10."""
    options = {}
    for setting in settings or ():
        name, equals, text = setting.partition("=")
        if not equals:
            raise ValueError(f"--option must be NAME=VALUE, not {setting!r}")
        try:
            options[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            options[name] = text
    return options


def check_output(path: Path | None, *inputs: Any) -> None:
    """Before the work, so that a slip costs neither the time nor an input file."""
    if path is None:
        return
    if path.is_dir() or not path.absolute().parent.is_dir():
        reason = "it is a folder" if path.is_dir() else "its folder does not exist"
        raise ValueError(f"cannot write {path}: {reason}")
    if path.is_file() and any(i and os.path.exists(i) and path.samefile(i) for i in inputs):
        raise ValueError(f"cannot write {path}: it is one of the inputs")


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer each dataclass parameter of a command as the options that are its fields."""
    own = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    spread = [p for p in own if p.name not in groups]
    spread += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]  # type: ignore[arg-type]

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})  # type: ignore[operator]
        command(**values)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in spread]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in parameters}
    return gathered
