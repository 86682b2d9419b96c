"""The cases of a study: each fleet, at each size and each setting that it lists."""

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import real_number, shown, whole_number, whole_numbers
from .._support.settings import Setting, as_words
from ..files.fleet.cells import parse_curve
from ..files.fleet.reader import read_fleet
from ..model.fleet import MAX_BATTERIES, MAX_CAPACITY, Fleet, subset
from ..plant.batteries import repeated
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet
from ..studies.case import Case
from ..studies.life_settings import LifeSettings
from ..studies.source import Source

SETTINGS = Operation.declared() | LifeSettings.declared()
# Each axis, and the setting that it gives. The offers grow with a fleet's size, so they are apart.
AXES = {
    key: name
    for name, setting in SETTINGS.items()
    for key in (name, *([setting.file.key] if setting.file else []))
    if name != "offer_kw"
}
_FILES = [setting.file for setting in SETTINGS.values() if setting.file]
QUANTA_KEYS = ("rate", "discharge", "weight", "stress", "efficiency", "levels")
PHYSICAL_KEYS = ("offers_kw", *AXES, *(key for file in _FILES for key in file.options))


class _Value(NamedTuple):
    """A place on an axis: the setting's `value`, what its `column` shows, and a label's `words`."""

    value: Any
    column: Any
    words: str


def listed(settings: dict[str, Any], key: str, default: list[Any]) -> list[Any]:
    """One value stands for a list of one."""
    if key not in settings:
        return default
    value = settings[key]
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"{key} is empty")
    return values


def most_cases(settings: dict[str, Any]) -> int:
    """Known before any is made."""

    def count(first: str, *others: str) -> int:
        each = math.prod(len(listed(settings, key, [None])) for key in ("sizes", *others))
        return len(listed(settings, first, [])) * each

    return count("capacities", "levels") + count("fleets", "offers_kw", *AXES)


def _sizes(settings: dict[str, Any]) -> list[int | None]:
    return [
        None if size is None else whole_number(size, "each of sizes", 1, MAX_BATTERIES)
        for size in listed(settings, "sizes", [None])
    ]


def _needs(settings: dict[str, Any], key: str, dependents: tuple[str, ...]) -> bool:
    if key not in settings and (stray := [name for name in dependents if name in settings]):
        raise ValueError(f"{stray[0]} goes with {key}, which the study lacks")
    return key in settings


def quanta_cases(settings: dict[str, Any], source: Source) -> list[Case]:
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
                suffix = f" at {shown(levels)} levels" if len(every_levels) > 1 else ""
                case = Case.in_quanta(fleet, levels, suffix)
                if size:
                    growth = fleet.charge.sum() / max(pattern.charge.sum(), 1)
                    case = replace(case, levels=float(growth * (levels or source.usual_levels)))
                source.requests(case.levels, 1, 0)  # Refuses a signal that cannot be scaled.
                cases.append(case)
    return cases


def physical_cases(settings: dict[str, Any], source: Source, folder: Path) -> list[Case]:
    if not _needs(settings, "fleets", PHYSICAL_KEYS):
        return []
    axes = _axes(settings, folder)
    points, cases = _points(axes), []
    for (name, fleet, offer), point in itertools.product(_offers(settings, folder), points):
        values = {AXES[key]: place.value for key, place in point.items()} | {"offer_kw": offer}
        case = Case.physical(name, fleet, source, values, lives="years" in values)
        words = [point[key].words for key in AXES if key in point and len(axes[key]) > 1]
        columns = {"fleet": name} | {key: place.column for key, place in point.items()}
        if case.life:
            columns.setdefault("discount_rate", case.life.discount_rate)
        label = ", ".join([case.label, *filter(None, words)])
        cases.append(replace(case, label=label, point=columns))
    return cases


def _axes(settings: dict[str, Any], folder: Path) -> dict[str, list[_Value]]:
    """Those that the study gives. One that needs another comes after all that need none."""
    for file in _FILES:
        _needs(settings, file.key, tuple(file.options))
    axes = {}
    for key in sorted(AXES, key=lambda key: bool(SETTINGS[AXES[key]].needs)):
        name, setting = AXES[key], SETTINGS[AXES[key]]
        if settings.get(key) is None:
            continue
        if key != name and settings.get(name) is not None:
            raise ValueError(f"give {name} or {key}, not both")
        axes[key] = [
            _value(key, setting, entry, k, settings, folder)
            for k, entry in enumerate(listed(settings, key, []))
        ]
        if setting.needs and setting.needs not in axes:
            raise ValueError(f"{key} goes with {setting.needs}, which the study lacks")
        if setting.needs and all(place.value is None for place in axes[setting.needs]):
            raise ValueError(f"{key} needs a {setting.needs} above 0")
    return axes


def _value(
    key: str, setting: Setting, entry: Any, k: int, settings: dict[str, Any], folder: Path
) -> _Value:
    name, file = AXES[key], setting.file
    if entry is None:
        raise ValueError(f"{key} holds None: give a value, or leave the key out")
    if file and isinstance(entry, file.gives):
        return _Value(entry, f"{key} {k + 1}", f"{key} {k + 1}")
    if file and key == file.key:
        path = _file_name(entry, key, f". Plain numbers go under {name}" if setting.kind else "")
        return _Value(file.read(folder / path, settings), path, path)
    value = setting.checked(key, entry)
    column = 0.0 if value is None else value
    usual = f"{key.replace('_', ' ')} {as_words(column)}"
    return _Value(value, column, setting.words(column) if setting.words else usual)


def _points(axes: dict[str, list[_Value]]) -> list[dict[str, _Value]]:
    """Every combination, but that a setting is left out where the one that it needs is off."""
    points: list[dict[str, _Value]] = [{}]
    for key, places in axes.items():
        needs, before, points = SETTINGS[AXES[key]].needs, points, []
        for point in before:
            is_off = needs and point[needs].value is None
            points += [point] if is_off else [point | {key: place} for place in places]
    return points


def _file_name(entry: Any, key: str, advice: str = "") -> str:
    if not isinstance(entry, str | os.PathLike):
        raise ValueError(f"each of {key} must be a file, not {shown(entry)}{advice}")
    return os.fspath(entry)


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
