"""The cases of a study: each fleet, at each size and each setting that it lists."""

import itertools
import math
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.checks import real_number, shown, whole_number, whole_numbers
from ..files.fleet.cells import parse_curve
from ..files.fleet.reader import read_fleet
from ..files.prices.reader import read_prices
from ..model.fleet import MAX_BATTERIES, MAX_CAPACITY, Fleet, subset
from ..plant.batteries import repeated
from ..plant.plan import PhysicalFleet
from ..studies.case import Case
from ..studies.life import DEFAULT_DISCOUNT_RATE, check_discount_rate, check_years
from ..studies.runs import Lifetime
from ..studies.source import Source

# Each of these may be a list. Then its words tell the cases apart, where the label does not.
_AXES: dict[str, Callable[[Any], str]] = {
    "recharge_minutes": lambda minutes: (
        f", recharging every {minutes:g} min" if minutes else ", no recharging"
    ),
    "target_soc": lambda _: "",
    "energy_price": ", energy price {:g}".format,
    "price": ", price {:g}".format,
    "prices": ", {}".format,
    "score_rule": ", rule {}".format,
    "years": ", {:g} years".format,
    "discount_rate": ", discount rate {:g}".format,
}
_PRICE_FILE_KEYS = {
    "price_column": "column", "price_series": "series", "mileage_ratio": "mileage_ratio",
}  # fmt: skip
QUANTA_KEYS = ("rate", "discharge", "weight", "stress", "efficiency", "levels")
PHYSICAL_KEYS = ("offers_kw", "quantum_kwh", *_AXES, *_PRICE_FILE_KEYS)


@dataclass(frozen=True)
class Variant:
    """`columns` name the settings that the case does not."""

    case: Case
    lifetime: Lifetime | None = None
    columns: dict[str, Any] = field(default_factory=dict)


def listed(settings: dict[str, Any], key: str, default: list[Any]) -> list[Any]:
    """One value stands for a list of one."""
    if key not in settings:
        return default
    value = settings[key]
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"{key} is empty")
    return values


def most_variants(settings: dict[str, Any]) -> int:
    """Known before any is made."""

    def count(first: str, *others: str) -> int:
        each = math.prod(len(listed(settings, key, [None])) for key in ("sizes", *others))
        return len(listed(settings, first, [])) * each

    return count("capacities", "levels") + count("fleets", "offers_kw", *_AXES)


def _sizes(settings: dict[str, Any]) -> list[int | None]:
    return [
        None if size is None else whole_number(size, "each of sizes", 1, MAX_BATTERIES)
        for size in listed(settings, "sizes", [None])
    ]


def _needs(settings: dict[str, Any], key: str, dependents: tuple[str, ...]) -> bool:
    if key not in settings and (stray := [name for name in dependents if name in settings]):
        raise ValueError(f"{stray[0]} goes with {key}, which the study lacks")
    return key in settings


def quanta_variants(settings: dict[str, Any], source: Source) -> list[Variant]:
    if not _needs(settings, "capacities", QUANTA_KEYS):
        return []
    if "rate" not in settings:
        raise ValueError("capacities needs rate: the quanta that each battery can move in a step")
    shared: dict[str, Any] = {
        key: settings[key] for key in ("discharge", "weight", "efficiency") if key in settings
    }
    stress = settings.get("stress", "xu")
    shared["stress"] = parse_curve(stress) if isinstance(stress, str) else stress
    rate = whole_numbers(settings["rate"], "rate", 0, MAX_CAPACITY)
    every_levels = listed(settings, "levels", [None])
    cases = []
    for entry in listed(settings, "capacities", []):
        capacity = whole_numbers(entry, "capacities", 1, MAX_CAPACITY)
        if capacity.ndim != 1:
            raise ValueError(f"capacities must be a list of lists, one a fleet, not {shown(entry)}")
        try:
            pattern = Fleet(capacity, rate, **shared)
        except ValueError as error:
            raise ValueError(
                f"capacities {shown(entry)} with rate {shown(rate.tolist())}: {error}"
            ) from None
        for size in _sizes(settings):
            fleet = subset(pattern, np.arange(size) % len(pattern)) if size else pattern
            for levels in every_levels:
                suffix = f" at {shown(levels)} levels" * (len(every_levels) > 1)
                case = Case.in_quanta(fleet, levels, suffix)
                if size:
                    growth = fleet.charge.sum() / max(pattern.charge.sum(), 1)
                    case = replace(case, levels=float(growth * (levels or source.usual_levels)))
                source.requests(case.levels, 1, 0)  # Refuses a signal that cannot be scaled.
                cases.append(Variant(case))
    return cases


def physical_variants(settings: dict[str, Any], source: Source, folder: Path) -> list[Variant]:
    if not _needs(settings, "fleets", PHYSICAL_KEYS):
        return []
    points = list(_points(settings))
    prices = _price_files(settings, folder)
    varied = [key for key in _AXES if len(listed(settings, key, [])) > 1]
    variants = []
    for (name, fleet, offer), point in itertools.product(_offers(settings, folder), points):
        case = Case.physical(
            name, fleet, source, offer_kw=offer, quantum_kwh=settings.get("quantum_kwh"),
            recharge_minutes=point.get("recharge_minutes") or None,
            price=prices[point["prices"]] if prices else point.get("price"),
            **{key: point.get(key) for key in ("target_soc", "energy_price", "score_rule")},
        )  # fmt: skip
        lifetime = None
        if "years" in point:
            rate = check_discount_rate(point.get("discount_rate", DEFAULT_DISCOUNT_RATE))
            lifetime = Lifetime(check_years(point["years"]), rate)
        words = "".join(_AXES[key](point[key]) for key in varied if key in point)
        columns = {"fleet": name, **point, **(lifetime._asdict() if lifetime else {})}
        variants.append(Variant(replace(case, label=case.label + words), lifetime, columns))
    return variants


def _points(settings: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Every combination of the settings that are given."""
    _needs(settings, "recharge_minutes", ("target_soc",))
    _needs(settings, "years", ("discount_rate",))
    axes = {key: listed(settings, key, []) for key in _AXES if key in settings}
    if "recharge_minutes" in axes:
        axes["recharge_minutes"] = [
            real_number(minutes, "recharge_minutes", 0, 1e7) for minutes in axes["recharge_minutes"]
        ]
        if "target_soc" in axes and not any(axes["recharge_minutes"]):
            raise ValueError("target_soc needs a recharge_minutes above 0")
    if "prices" in axes:
        axes["prices"] = [_file_name(entry, "prices") for entry in axes["prices"]]
    if empty := [key for key, values in axes.items() if any(value is None for value in values)]:
        raise ValueError(f"{empty[0]} holds None: give a value, or leave the key out")
    targets = axes.pop("target_soc", [])
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values))
        if targets and point["recharge_minutes"]:
            yield from (point | {"target_soc": target} for target in targets)
        else:
            yield point


def _file_name(entry: Any, key: str) -> str:
    if not isinstance(entry, str | os.PathLike):
        advice = ". Plain numbers go under price" * (key == "prices")
        raise ValueError(f"each of {key} must be a file, not {shown(entry)}{advice}")
    return os.fspath(entry)


def _price_files(settings: dict[str, Any], folder: Path) -> dict[str, Any]:
    if not _needs(settings, "prices", tuple(_PRICE_FILE_KEYS)):
        return {}
    if "price" in settings:
        raise ValueError("give price or prices, not both")
    options = {name: settings[key] for key, name in _PRICE_FILE_KEYS.items() if key in settings}
    names = map(os.fspath, listed(settings, "prices", []))
    return {name: read_prices(folder / name, **options) for name in names}


def _offers(settings: dict[str, Any], folder: Path) -> Iterator[tuple[str, PhysicalFleet, Any]]:
    for k, entry in enumerate(listed(settings, "fleets", [])):
        name = f"fleet {k + 1}" if isinstance(entry, PhysicalFleet) else _file_name(entry, "fleets")
        pattern = entry if isinstance(entry, PhysicalFleet) else read_fleet(folder / name)
        for size in _sizes(settings):
            fleet = _repeated(pattern, size) if size else pattern
            for offer in listed(settings, "offers_kw", [None]):
                if offer is not None and size:
                    offer = real_number(offer, "offers_kw", 0, 1e15) * fleet.power_kw
                    offer /= pattern.power_kw or 1
                yield f"{name} x{size}" if size else name, fleet, offer


def _repeated(pattern: PhysicalFleet, size: int) -> PhysicalFleet:
    kinds = repeated(pattern.batteries, np.arange(len(pattern.batteries)))
    counts = np.bincount(np.resize(kinds, size)).tolist()
    return PhysicalFleet(replace(b, count=count) for b, count in zip(pattern.batteries, counts))
