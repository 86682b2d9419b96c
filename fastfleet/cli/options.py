"""Options that several commands share, in groups."""

import functools
import inspect
import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, make_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._support.files import check_writable
from .._support.settings import Settings, flag
from ..model.fleet import Fleet
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet
from ..studies.case import Case
from ..studies.job import Job
from ..studies.life_settings import LifeSettings
from ..studies.source import Source
from ..workflows.inputs import named_fleet


def panel(title: str) -> Callable[..., Any]:
    return lambda text, *names: typer.Option(*names, help=text, rich_help_panel=title)


_signal = panel("Signal")
_quanta, _physical = panel("A fleet in quanta"), panel("A fleet in kWh and kW")


def _flags(owner: type[Settings], title: str) -> type:
    """A group of options: one for each setting, for its file, and for the file's options."""
    helps: dict[str, tuple[Any, str]] = {}
    for name, setting in owner.declared().items():
        if setting.kind:
            helps[name] = setting.kind, setting.full_help
        if file := setting.file:
            helps[file.key] = Path, file.help
            helps |= {key: (option.kind, option.help) for key, option in file.options.items()}
    return make_dataclass(
        f"{owner.__name__}Flags",
        [
            (key, Annotated[kind | None, panel(title)(text)], None)
            for key, (kind, text) in helps.items()
        ],
    )


if TYPE_CHECKING:

    class OperationFlags:
        product: str | None

    class LifeFlags: ...

else:
    OperationFlags = _flags(Operation, "Operation, with --fleet")
    LifeFlags = _flags(LifeSettings, "The years")

Signals = Annotated[
    list[str] | None,
    typer.Argument(metavar="SIGNAL", help="Files, or built in: regd (the default) or toy."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and no table.")]
Audit = Annotated[bool, typer.Option("--audit", help="Recount with the rainflow package.")]
Report = Annotated[Path | None, typer.Option(help="Write an HTML report here.")]
Options = Annotated[
    list[str] | None, typer.Option(help="For a learner, as in elm.hidden=10. Repeatable.")
]
Policy = Annotated[str, typer.Option(help="A name, a saved file or module:function.")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes. Default: all cores.")]
Folder = Annotated[Path, typer.Option(help="The folder for results. Stored runs are reused.")]
Scheduler = Annotated[str | None, typer.Option(help="A Dask scheduler's address.")]
Step = Annotated[float | None, _signal("Resample to this many seconds. Default: as it is.")]


@dataclass
class SpanOptions:
    step: Step = None
    steps: Annotated[
        int | None,
        _signal("Steps to train on, and to measure on. Default: all, or 60,480 built in."),
    ] = None
    seed: Annotated[int, typer.Option(help="For policies and built-in signals.")] = 0


@dataclass
class RunOptions(SpanOptions):
    reward: Annotated[
        str | None,
        typer.Option(
            help="proxy, proxy-literal or exact. Default: proxy, or exact with a chemistry, "
            "a converter or a price."
        ),
    ] = None
    shortfall_penalty: Annotated[
        float, typer.Option(help="Reward lost for an unserved quantum.")
    ] = 0.0

    def job(self, source: Source, case: Case) -> Job:
        return Job(
            source, case, seed=self.seed, steps=self.steps, shortfall_penalty=self.shortfall_penalty
        )


@dataclass
class PlantOptions(OperationFlags):
    """A fleet in kWh, and how it is operated."""

    fleet: Annotated[Path | None, _physical("A table of batteries.")] = None
    fleet_sheet: Annotated[str | None, _physical("The sheet, if the fleet is in a workbook.")] = (
        None
    )

    @property
    def files(self) -> list[Path]:
        return [value for value in vars(self).values() if isinstance(value, Path)]

    def batteries(self) -> tuple[str, PhysicalFleet]:
        if self.fleet is None:
            raise ValueError("give a fleet: --fleet FILE")
        return named_fleet(self.fleet, self.fleet_sheet)

    def settings(self) -> dict[str, Any]:
        """Those of `Operation` that are given, with their files read."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        for name, setting in Operation.declared().items():
            if not (file := setting.file):
                continue
            if file.key in given:
                if name != file.key and name in given:
                    raise ValueError(f"give {flag(name)} or {flag(file.key)}, not both")
                given[name] = file.read(given[file.key], given)
            elif given.keys() & file.options:
                raise ValueError(f"{', '.join(map(flag, file.options))} need {flag(file.key)}")
        return Operation.own(given)


@dataclass
class FleetOptions(PlantOptions):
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
        physical = {field.name for field in fields(PlantOptions)}
        if self.fleet is None and (self.capacity is None or self.rate is None):
            raise ValueError("give a fleet: --fleet FILE, or both --capacity and --rate")
        if stray := [name for name in given if (name in physical) != (self.fleet is not None)]:
            relation = "does not go with" if self.fleet else "needs"
            raise ValueError(f"{flag(stray[0])} {relation} --fleet")
        if self.fleet is not None:
            return Case.physical(*self.batteries(), source, self.settings())
        columns = {
            "charge" if name == "rate" else name: numbers(getattr(self, name), name)
            for name in given
            if name not in ("stress", "levels")
        }
        if not isinstance(columns["capacity"], list):
            columns["capacity"] = [columns["capacity"]]
        return Case.in_quanta(Fleet(**columns, stress=self.stress or "xu"), self.levels)


def numbers(text: str, name: str) -> Any:
    try:
        values = [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(
            f"--{name} must be numbers with commas between them, not {text!r}"
        ) from None
    return values if len(values) > 1 else values[0]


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


def listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def check_output(path: Path | None, *inputs: Any) -> None:
    """Before the work, so that a slip costs neither the time nor an input file."""
    if path is None:
        return
    try:
        check_writable(path)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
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
