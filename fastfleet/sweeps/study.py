"""A study's settings, checked and spelled out as jobs."""

import os
import tomllib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.constants import REWARDS
from .._support.checks import one_of, real_number, shown, whole_number
from .._support.seeds import MAX_SEED
from ..files.tables.encoding import to_utf8
from ..signals.markov import BUILT_IN
from ..studies.case import Case
from ..studies.comparison import SIMPLE_RULES
from ..studies.job import Job
from ..studies.notes import market_notes
from ..studies.policy_spec import PolicySpec
from ..studies.source import DEFAULT_STEPS, MAX_STEPS, READER_OPTIONS, Source, open_source
from .cases import (
    PHYSICAL_KEYS,
    QUANTA_KEYS,
    listed,
    most_cases,
    physical_cases,
    quanta_cases,
    random_cases,
)
from .policy_entries import policy_specs

MAX_RUNS = 1_000_000
MAX_STUDY_BYTES = 16 << 20
KEYS = (
    "signal", "steps", "step", "policies", "seeds", "reward", "shortfall_penalty",
    "capacities", "sizes", "fleets", "random_fleets", *QUANTA_KEYS, *PHYSICAL_KEYS, *READER_OPTIONS,
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """With `by_money`, its policies are judged by cost or profit, and not by wear alone."""

    settings: dict[str, Any]
    source: Source
    jobs: list[Job]
    notes: list[str]
    by_money: bool


def load_study(study: Any) -> Study:
    """From a TOML file, or a mapping with the same keys."""
    if isinstance(study, Mapping):
        return _checked(study, Path.cwd())
    if not isinstance(study, str | os.PathLike):
        raise ValueError(f"a study is a TOML file or a dict, not {shown(study)}")
    path = Path(study)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_STUDY_BYTES + 1)
        if len(data) > MAX_STUDY_BYTES:
            raise ValueError("it is over the limit of 16 MiB for a study")
        return _checked(tomllib.loads(to_utf8(data)[0].decode()), path.absolute().parent)
    except OSError as error:
        raise ValueError(f"{path}: it cannot be read: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: it is not valid TOML: {error}") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None


def _checked(given: Mapping[str, Any], folder: Path) -> Study:
    settings = {one_of(str(key).lower(), "key", KEYS): value for key, value in given.items()}
    if len(settings) < len(given):
        raise ValueError("a key is given twice, in different letter case")
    seeds = _seeds(settings.get("seeds", 1))
    penalty = real_number(settings.get("shortfall_penalty", 0), "shortfall_penalty", 0, 1e15)
    rules = SIMPLE_RULES if "random_fleets" in settings else ("balance",)
    policies = listed(settings, "policies", [*rules, "marginal", "tuned"])
    specs = policy_specs(policies, settings.get("reward", "proxy"), folder, keyed=True)
    source = _source(settings, folder)
    steps = settings.get("steps", DEFAULT_STEPS if source.synthetic else None)
    if steps is not None:
        steps = whole_number(steps, "steps", 1, MAX_STEPS)
    total = most_cases(settings) * len(seeds) * len(specs)
    if total > MAX_RUNS:
        raise ValueError(f"the study has {total:,} runs, over the limit of {MAX_RUNS:,}")
    fixed = quanta_cases(settings, source) + physical_cases(settings, source, folder)
    fixed = _labelled_apart(fixed)
    drawn = list(map(_labelled_apart, random_cases(settings, source, folder, seeds)))
    if not (cases := fixed + drawn[0]):
        raise ValueError(
            "the study has no fleet: give capacities and rate, fleets or random_fleets"
        )
    _check_prices(cases, source, steps)
    by_reward = {
        usual: _rewarded(specs, policies, settings.get("reward", usual))
        for usual in {case.usual_reward for case in cases}
    }
    jobs = [
        Job(source, case, spec, seed, steps, penalty, pictured=pictured)
        for seed, own in zip(seeds, drawn)
        for case in fixed + own
        for pictured in [seed == seeds[0] and case is cases[-1]]
        for spec in by_reward[case.usual_reward]
    ]
    by_money = any(case.judged_by_cost for case in cases)
    by_money |= "years" in settings or "energy_price" in settings
    notes = _notes(source, fixed + [case for own in drawn for case in own])
    if len(seeds) > 1 and not source.synthetic:
        covers = "the fleets and " if drawn[0] else ""
        notes.append(
            f"every seed meets the same recorded signal, so an interval covers only {covers}a "
            "policy's own draws, and there is none where the seeds change nothing"
        )
    return Study(settings, source, jobs, notes, by_money)


def _labelled_apart(cases: list[Case]) -> list[Case]:
    counts, labelled = Counter[str](), []
    for case in cases:
        counts[label := case.label] += 1
        suffix = f" ({counts[label]})" if counts[label] > 1 else ""
        labelled.append(replace(case, label=label + suffix))
    return labelled


def _rewarded(specs: list[PolicySpec], entries: list[Any], reward: str) -> list[PolicySpec]:
    """With `reward`, but for those whose entry names its own."""
    reward = one_of(reward, "reward", REWARDS)
    named = [isinstance(e, dict) and "reward" in [str(k).lower() for k in e] for e in entries]
    return [spec if own else replace(spec, reward=reward) for spec, own in zip(specs, named)]


def _check_prices(cases: list[Case], source: Source, steps: int | None) -> None:
    """Each price must cover the signal. How long that is does not depend on the case."""
    priced = {case.point.get("prices"): case for case in cases if case.has_price}
    for name, case in priced.items():
        try:
            Job(source, case, steps=steps).check_prices()
        except ValueError as error:
            raise ValueError(f"{name}: {error}" if name else str(error)) from None


def _notes(source: Source, cases: list[Case]) -> list[str]:
    notes = source.notes
    for case in cases:
        if plan := case.plan:
            name = case.point["fleet"]
            notes += [f"{name}: {note}" for note in (*plan.physical.notes, *plan.notes)]
            notes += market_notes(source, plan)
    return list(dict.fromkeys(notes))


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
    options = {key: settings[key] for key in READER_OPTIONS if key in settings}
    products = listed(settings, "product", [None])
    options["product"] = products[0] if len(products) == 1 else None
    source = open_source(signal, settings.get("step"), **options)
    if len(products) > 1 and source.about.get("positive") == "frequency" and "curve" not in options:
        raise ValueError("each product makes its own signal of a frequency: give one a study")
    return source
