"""The cases of a study: each fleet, at each size and each setting that it lists."""

import itertools
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import one_of, real_number, shown, whole_number, whole_numbers
from .._support.settings import Setting, as_words
from ..files.fleet.cells import parse_curve
from ..files.fleet.reader import read_fleet
from ..model.fleet import MAX_BATTERIES, MAX_CAPACITY, Fleet, subset
from ..plant.absences import Absence, Absences
from ..plant.batteries import repeated
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet
from ..plant.random_fleets import HOURS, SPREAD, chemistry_list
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

FACTORS = ("batteries", "hours", "spread", "chemistries")  # Of random fleets.
MOST_DRAWN = 2_000_000  # Batteries over all the cases and seeds, which are all made at the start.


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

    quanta, files = (len(listed(settings, key, [])) for key in ("capacities", "fleets"))
    drawn = sum(math.prod(map(len, table.values())) for table in _random_tables(settings))
    sizes, ways = _combinations(settings, "sizes"), _combinations(settings, "offers_kw", *AXES)
    return quanta * sizes * _combinations(settings, "levels") + (files * sizes + drawn) * ways


def _combinations(settings: dict[str, Any], *keys: str) -> int:
    return math.prod(len(listed(settings, key, [None])) for key in keys)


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
    _needs(settings, "fleets", () if "random_fleets" in settings else PHYSICAL_KEYS)
    if "fleets" not in settings:
        return []
    axes = _axes(settings, folder)
    return [
        case
        for name, fleet, offer in _offers(settings, folder)
        for case in _operated(name, fleet, offer, source, axes)
    ]


def random_cases(
    settings: dict[str, Any], source: Source, folder: Path, seeds: list[int]
) -> list[list[Case]]:
    """For each seed, its own fleets. A case has the same label under every seed."""
    tables = _random_tables(settings)
    if not tables:
        return [[] for _ in seeds]
    if "sizes" in settings and not {"fleets", "capacities"} & set(settings):
        raise ValueError("sizes goes with fleets or capacities: give random_fleets its batteries")
    points = [dict(zip(FACTORS, point)) for t in tables for point in itertools.product(*t.values())]
    total = sum(p["batteries"] for p in points) * len(seeds)
    if (total := total * _combinations(settings, "offers_kw", *AXES)) > MOST_DRAWN:
        raise ValueError(
            f"random_fleets has {total:,} batteries over its cases and seeds, and the limit is "
            f"{MOST_DRAWN:,}: list a few of the seeds at a time"
        )
    axes, offers = _axes(settings, folder), listed(settings, "offers_kw", [None])
    mixes = ["+".join(getattr(kind, "name", kind) for kind in p["chemistries"]) for p in points]
    shown_points = [point | {"chemistries": mix} for point, mix in zip(points, mixes)]
    forms = {"hours": "{:g} h", "spread": "spread {:g}", "chemistries": "{}"}
    varied = [key for key in forms if len({point[key] for point in shown_points}) > 1]
    cases: list[list[Case]] = [[] for _ in seeds]
    for point, columns in zip(points, shown_points):
        words = [forms[key].format(columns[key]) for key in varied]
        name = ", ".join([f"random x{point['batteries']}", *words])
        for seed, theirs in zip(seeds, cases):
            fleet = PhysicalFleet.random(**point, seed=seed)
            for offer, case in (
                (o, c) for o in offers for c in _operated(name, fleet, o, source, axes)
            ):
                assert case.plan is not None
                own_offer = f" at {case.plan.offer_kw:g} kW" if offer is None else ""
                label, drawn = case.label.replace(own_offer, ""), {"capacity": "random"} | columns
                theirs.append(replace(case, label=label, point=case.point | drawn))
    return cases


def _random_tables(settings: dict[str, Any]) -> list[dict[str, list[Any]]]:
    """In each table of `random_fleets`, the values of every factor."""
    tables: list[dict[str, list[Any]]] = []
    for given in listed(settings, "random_fleets", []):
        if not isinstance(given, Mapping):
            raise ValueError(
                f"random_fleets must be a table of {', '.join(FACTORS)}, not {shown(given)}"
            )
        table = {one_of(str(k).lower(), "key of random_fleets", FACTORS): given[k] for k in given}
        if "batteries" not in table:
            raise ValueError("random_fleets needs batteries: how many there are in a fleet")
        mixes = listed(table, "chemistries", [None])
        if not any(isinstance(mix, list | tuple) or mix is None for mix in mixes):
            mixes = [mixes]  # A list of names is one mix.
        sizes = listed(table, "batteries", [])
        tables.append(
            {
                "batteries": [whole_number(size, "batteries", 1, MAX_BATTERIES) for size in sizes],
                "hours": [real_number(h, "hours", *HOURS) for h in listed(table, "hours", [2])],
                "spread": [
                    real_number(s, "spread", *SPREAD) for s in listed(table, "spread", [0.5])
                ],
                "chemistries": list(map(chemistry_list, mixes)),
            }
        )
    return tables


def _operated(
    name: str, fleet: PhysicalFleet, offer: Any, source: Source, axes: dict[str, list[_Value]]
) -> Iterator[Case]:
    """A fleet at every point of the axes."""
    for point in _points(axes):
        values = {AXES[key]: place.value for key, place in point.items()} | {"offer_kw": offer}
        case = Case.physical(name, fleet, source, values, lives="years" in values)
        words = [point[key].words for key in AXES if key in point and len(axes[key]) > 1]
        columns = {"fleet": name} | {key: place.column for key, place in point.items()}
        if case.life:
            columns.setdefault("discount_rate", case.life.discount_rate)
        yield replace(case, label=", ".join([case.label, *filter(None, words)]), point=columns)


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
        entries = listed(settings, key, [])
        if isinstance(entries[0], Absence):  # One timetable, and not an axis of single absences.
            entries = [Absences(tuple(entries))]
        axes[key] = [
            _value(key, setting, entry, k, settings, folder) for k, entry in enumerate(entries)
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
