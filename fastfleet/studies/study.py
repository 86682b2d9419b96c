"""A study's settings, checked and spelled out as runs."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import one_of, real_number, shown, whole_number, whole_numbers
from .._seeds import MAX_SEED
from .._tables.encoding import to_utf8
from ..fleet import MAX_BATTERIES, MAX_CAPACITY, Fleet
from ..fleet_file import parse_curve, read_fleet
from ..physical import PhysicalFleet
from ..signals.markov import BUILT_IN
from ..signals.source import DEFAULT_STEPS, MAX_STEPS, Source, open_source
from .case import Case
from .contender import make_contenders
from .runs import Run

MAX_RUNS = 1_000_000
MAX_STUDY_BYTES = 16 << 20
_READER_KEYS = (
    "column", "positive", "full_scale", "gaps", "sample_seconds", "sheet", "variable",
    "dead_band_hz", "full_response_hz",
)  # fmt: skip
_QUANTA_KEYS = ("rate", "discharge", "weight", "stress", "efficiency", "levels")
_PHYSICAL_KEYS = ("offers_kw", "quantum_kwh")
KEYS = (
    "signal", "steps", "step", "policies", "seeds", "reward", "shortfall_penalty",
    "capacities", "sizes", "fleets", *_QUANTA_KEYS, *_PHYSICAL_KEYS, *_READER_KEYS,
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    settings: dict[str, Any]
    source: Source
    runs: list[Run]


def load_study(study: Any) -> Study:
    """From a TOML file, or a mapping with the same keys."""
    if isinstance(study, Mapping):
        return _plan(study, Path.cwd())
    if not isinstance(study, str | os.PathLike):
        raise ValueError(f"a study is a TOML file or a dict, not {shown(study)}")
    path = Path(study)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
        if len(data) > MAX_STUDY_BYTES:
            raise ValueError("it is over the limit of 16 MiB for a study")
        return _plan(tomllib.loads(to_utf8(data)[0].decode()), path.absolute().parent)
    except OSError as error:
        raise ValueError(f"{path}: it cannot be read: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: it is not valid TOML: {error}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None


def _plan(given: Mapping[str, Any], folder: Path) -> Study:
    settings = {one_of(str(key).lower(), "key", KEYS): value for key, value in given.items()}
    if len(settings) < len(given):
        raise ValueError("a key is given twice, in different letter case")
    seeds = _seeds(settings.get("seeds", 1))
    penalty = real_number(settings.get("shortfall_penalty", 0), "shortfall_penalty", 0, 1e15)
    policies = _listed(settings, "policies", ["balance", "marginal", "tuned"])
    contenders = make_contenders(policies, settings.get("reward", "proxy"), folder)
    source = _source(settings, folder)
    steps = settings.get("steps", DEFAULT_STEPS if source.synthetic else None)
    if steps is not None:
        steps = whole_number(steps, "steps", 1, MAX_STEPS)

    def count(key: str) -> int:
        return len(_listed(settings, key, [None] * (key not in ("capacities", "fleets"))))

    total = count("capacities") * count("levels") + count("fleets") * count("offers_kw")
    total *= count("sizes") * len(seeds) * len(contenders)
    if total > MAX_RUNS:
        raise ValueError(f"the study has {total:,} runs, over the limit of {MAX_RUNS:,}")
    cases = _quanta_cases(settings, source) + _physical_cases(settings, source, folder)
    if not cases:
        raise ValueError("the study has no fleet: give capacities and rate, or fleets")
    labels: dict[str, int] = {}
    for k, case in enumerate(cases):
        labels[case.label] = labels.get(case.label, 0) + 1
        if labels[case.label] > 1:
            cases[k] = replace(case, label=f"{case.label} ({labels[case.label]})")
    runs = [
        Run(source, case, contender, seed, steps, penalty, pictured=pictured)
        for seed in seeds
        for case in cases
        for pictured in [seed == seeds[0] and case is cases[-1]]
        for contender in contenders
    ]
    return Study(settings, source, runs)


def _listed(settings: dict[str, Any], key: str, default: list[Any]) -> list[Any]:
    """One value stands for a list of one."""
    if key not in settings:
        return default
    value = settings[key]
    values = list(value) if isinstance(value, list | tuple | range | np.ndarray) else [value]
    if not values:
        raise ValueError(f"{key} is empty")
    return values


def _seeds(value: Any) -> list[int]:
    if not isinstance(value, list | tuple | range | np.ndarray):
        return list(range(whole_number(value, "seeds", 1, MAX_RUNS)))
    whole_number(len(value), "the number of seeds", 1, MAX_RUNS)
    return list(dict.fromkeys(whole_number(seed, "each of seeds", 0, MAX_SEED) for seed in value))


def _source(settings: dict[str, Any], folder: Path) -> Source:
    signal = settings.get("signal", "regd")
    if isinstance(signal, str) and signal.lower() in BUILT_IN:
        signal = signal.lower()
    elif isinstance(signal, str | os.PathLike):
        signal = folder / signal
    elif (
        isinstance(signal, list)
        and signal
        and all(isinstance(s, str | os.PathLike) for s in signal)
    ):
        signal = [folder / path for path in signal]
    options = {key: settings[key] for key in _READER_KEYS if key in settings}
    return open_source(signal, settings.get("step"), **options)


def _sizes(settings: dict[str, Any]) -> list[int | None]:
    return [
        None if size is None else whole_number(size, "each of sizes", 1, MAX_BATTERIES)
        for size in _listed(settings, "sizes", [None])
    ]


def _needs(settings: dict[str, Any], key: str, dependents: tuple[str, ...]) -> bool:
    if key not in settings and (stray := [name for name in dependents if name in settings]):
        raise ValueError(f"{stray[0]} goes with {key}, which the study lacks")
    return key in settings


def _quanta_cases(settings: dict[str, Any], source: Source) -> list[Case]:
    if not _needs(settings, "capacities", _QUANTA_KEYS):
        return []
    if "rate" not in settings:
        raise ValueError("capacities needs rate: the quanta that each battery can move in a step")
    shared: dict[str, Any] = {
        key: settings[key] for key in ("discharge", "weight", "efficiency") if key in settings
    }
    stress = settings.get("stress", "xu")
    shared["stress"] = parse_curve(stress) if isinstance(stress, str) else stress
    rate = whole_numbers(settings["rate"], "rate", 0, MAX_CAPACITY)
    every_levels = _listed(settings, "levels", [None])
    cases = []
    for entry in _listed(settings, "capacities", []):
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
            fleet = pattern._subset(np.arange(size) % len(pattern)) if size else pattern
            for levels in every_levels:
                suffix = f" at {shown(levels)} levels" * (len(every_levels) > 1)
                case = Case.in_quanta(fleet, levels, suffix)
                if size:
                    growth = fleet.charge.sum() / max(pattern.charge.sum(), 1)
                    case = replace(case, levels=float(growth * (levels or source.usual_levels)))
                source.requests(case.levels, 1, 0)  # Refuses a signal that cannot be scaled.
                cases.append(case)
    return cases


def _physical_cases(settings: dict[str, Any], source: Source, folder: Path) -> list[Case]:
    if not _needs(settings, "fleets", _PHYSICAL_KEYS):
        return []
    cases = []
    for k, entry in enumerate(_listed(settings, "fleets", [])):
        if not isinstance(entry, str | os.PathLike | PhysicalFleet):
            raise ValueError(f"each of fleets must be a file, not {shown(entry)}")
        name = f"fleet {k + 1}" if isinstance(entry, PhysicalFleet) else os.fspath(entry)
        pattern = entry if isinstance(entry, PhysicalFleet) else read_fleet(folder / entry)
        for size in _sizes(settings):
            fleet = _repeated(pattern, size) if size else pattern
            for offer in _listed(settings, "offers_kw", [None]):
                if offer is not None and size:
                    offer = (
                        real_number(offer, "offers_kw", 0, 1e15)
                        * fleet.power_kw
                        / (pattern.power_kw or 1)
                    )
                label, quantum = f"{name} x{size}" if size else name, settings.get("quantum_kwh")
                cases.append(
                    Case.physical(label, fleet, source, offer_kw=offer, quantum_kwh=quantum)
                )
    return cases


def _repeated(pattern: PhysicalFleet, size: int) -> PhysicalFleet:
    kinds = np.repeat(np.arange(len(pattern.batteries)), [b.count for b in pattern.batteries])
    counts = np.bincount(np.resize(kinds, size)).tolist()
    return PhysicalFleet(replace(b, count=count) for b, count in zip(pattern.batteries, counts))
