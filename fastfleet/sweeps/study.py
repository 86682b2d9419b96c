"""A study's settings, checked and spelled out as runs."""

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
from ..studies.comparison import Trial
from ..studies.contender import Contender, make_contenders
from ..studies.notes import market_notes
from ..studies.runs import Run
from ..studies.source import DEFAULT_STEPS, MAX_STEPS, READER_OPTIONS, Source, open_source
from .variants import (
    PHYSICAL_KEYS,
    QUANTA_KEYS,
    Variant,
    listed,
    most_variants,
    physical_variants,
    quanta_variants,
)

MAX_RUNS = 1_000_000
MAX_STUDY_BYTES = 16 << 20
KEYS = (
    "signal", "steps", "step", "policies", "seeds", "reward", "shortfall_penalty",
    "capacities", "sizes", "fleets", *QUANTA_KEYS, *PHYSICAL_KEYS, *READER_OPTIONS,
)  # fmt: skip


@dataclass(frozen=True)
class Study:
    """With `by_money`, its policies are judged by cost or profit, and not by wear alone."""

    settings: dict[str, Any]
    source: Source
    runs: list[Run]
    notes: list[str]
    by_money: bool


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
    policies = listed(settings, "policies", ["balance", "marginal", "tuned"])
    contenders = make_contenders(policies, settings.get("reward", "proxy"), folder, keyed=True)
    source = _source(settings, folder)
    steps = settings.get("steps", DEFAULT_STEPS if source.synthetic else None)
    if steps is not None:
        steps = whole_number(steps, "steps", 1, MAX_STEPS)
    total = most_variants(settings) * len(seeds) * len(contenders)
    if total > MAX_RUNS:
        raise ValueError(f"the study has {total:,} runs, over the limit of {MAX_RUNS:,}")
    variants = quanta_variants(settings, source) + physical_variants(settings, source, folder)
    if not variants:
        raise ValueError("the study has no fleet: give capacities and rate, or fleets")
    _check_prices(variants, source, steps)
    variants = _labelled_apart(variants)
    entrants = {
        usual: _rewarded(contenders, policies, settings.get("reward", usual))
        for usual in {variant.case.usual_reward for variant in variants}
    }
    runs = [
        Run(
            source, variant.case, contender, seed, steps, penalty, pictured=pictured,
            lifetime=variant.lifetime, columns=variant.columns,
        )
        for seed in seeds
        for variant in variants
        for pictured in [seed == seeds[0] and variant is variants[-1]]
        for contender in entrants[variant.case.usual_reward]
    ]  # fmt: skip
    by_money = any(variant.case.judged_by_cost for variant in variants)
    by_money |= "years" in settings or "energy_price" in settings
    return Study(settings, source, runs, _notes(source, variants), by_money)


def _labelled_apart(variants: list[Variant]) -> list[Variant]:
    counts, labelled = Counter[str](), []
    for variant in variants:
        counts[label := variant.case.label] += 1
        if counts[label] > 1:
            variant = replace(
                variant, case=replace(variant.case, label=f"{label} ({counts[label]})")
            )
        labelled.append(variant)
    return labelled


def _rewarded(contenders: list[Contender], entries: list[Any], reward: str) -> list[Contender]:
    """With `reward`, but for those whose entry names its own."""
    reward = one_of(reward, "reward", REWARDS)
    named = [isinstance(e, dict) and "reward" in [str(k).lower() for k in e] for e in entries]
    return [c if own else replace(c, reward=reward) for c, own in zip(contenders, named)]


def _check_prices(variants: list[Variant], source: Source, steps: int | None) -> None:
    """Each price must cover the signal. How long that is does not depend on the case."""
    priced = {v.columns.get("prices"): v.case for v in variants if v.case.has_price}
    for name, case in priced.items():
        try:
            Trial(case, *source.halves(case.levels, steps, 0), 0).check_prices()
        except ValueError as error:
            raise ValueError(f"{name}: {error}" if name else str(error)) from None


def _notes(source: Source, variants: list[Variant]) -> list[str]:
    notes = source.notes
    for variant in variants:
        if plan := variant.case.plan:
            name = variant.columns["fleet"]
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
    return open_source(signal, settings.get("step"), **options)
