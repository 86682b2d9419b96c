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

from .._support.checks import one_of
from ..model.fleet import Fleet
from ..plant.plan import PhysicalFleet
from ..studies.case import Case
from ..studies.source import Source


def panel(title: str) -> Callable[..., Any]:
    return lambda text, *names: typer.Option(*names, help=text, rich_help_panel=title)


_signal = panel("Signal")
_quanta, _physical = panel("A fleet in quanta"), panel("A fleet in kWh and kW")
_market = panel("Recharging and money, with --fleet")
_PLAN_SETTINGS = (
    "offer_kw", "quantum_kwh", "recharge_minutes", "target_soc", "energy_price", "price",
    "score_rule",
)  # fmt: skip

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


@dataclass
class PlantOptions:
    """A fleet in kWh, and its market."""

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
    recharge_minutes: Annotated[
        float | None, _market("This often, set a basepoint that steers the charge to its target.")
    ] = None
    target_soc: Annotated[
        float | None, _market("That target, as a share. Default: 0.5, or what tuned learns.")
    ] = None
    energy_price: Annotated[float | None, _market("The price of a lost MWh. Default: 50.")] = None
    price: Annotated[float | None, _market("What a MW offered for an hour earns.")] = None
    prices: Annotated[Path | None, _market("A table of such prices over time.")] = None
    price_column: Annotated[str | None, _market("Its column, by name or number.")] = None
    price_series: Annotated[str | None, _market("Its zone or product, if it has several.")] = None
    mileage_ratio: Annotated[
        float | None, _market("What multiplies PJM's mileage price. Default: 1.")
    ] = None
    score_rule: Annotated[
        str | None, _market("pjm (default), pjm-old, or fcr, which pays whatever the score.")
    ] = None

    @property
    def files(self) -> tuple[Path | None, ...]:
        return self.fleet, self.prices

    def batteries(self) -> tuple[str, PhysicalFleet]:
        if self.fleet is None:
            raise ValueError("give a fleet: --fleet FILE")
        from ..files.fleet.reader import read_fleet

        return self.fleet.name, read_fleet(self.fleet, sheet=self.fleet_sheet)

    def settings(self) -> dict[str, Any]:
        """For `Case.physical`."""
        settings = {name: getattr(self, name) for name in _PLAN_SETTINGS}
        reading: dict[str, Any] = {"column": self.price_column, "series": self.price_series}
        reading["mileage_ratio"] = self.mileage_ratio
        reading = {name: value for name, value in reading.items() if value is not None}
        if self.prices is None:
            if reading:
                raise ValueError("--price-column, --price-series and --mileage-ratio need --prices")
            return settings
        if self.price is not None:
            raise ValueError("give --price or --prices, not both")
        from ..files.prices.reader import read_prices

        return settings | {"price": read_prices(self.prices, **reading)}

    def case(self, source: Source) -> Case:
        return Case.physical(*self.batteries(), source, **self.settings())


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
            raise ValueError(f"--{stray[0].replace('_', '-')} {relation} --fleet")
        if self.fleet is not None:
            return super().case(source)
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


def policy_entries(names: list[str], settings: list[str] | None) -> list[dict[str, Any]]:
    """For `make_contenders`, with the options of texts such as elm.hidden=10."""
    entries: dict[str, dict[str, Any]] = {name: {"name": name} for name in names}
    for key, value in policy_options(settings).items():
        name, _, setting = key.rpartition(".")
        name = name or (names[0] if len(names) == 1 else "")
        entries[one_of(name, f"policy in --option {key}:", names)] |= {
            setting: value,
            "label": name,
        }
    return list(entries.values())


def listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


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
