"""The experiments of arXiv 2601.22865, with the published figures beside ours."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..model.fleet import Fleet
from .case import Case
from .job import Job, Split
from .policy_spec import PolicySpec
from .source import Source, open_source

STEP_SECONDS = 10.0
PICTURED_CAPACITIES = ("[25, 25]", "[50, 50]")
# For each table: rates, steps, replay, and the signal that it measures on.
_SETTINGS = {
    1: ((2, 3), 100_000, 2_000, Split.HALVES),
    2: ((5, 10), 109_846, 160_000, Split.IN_SAMPLE),
}
_ELM_VARIANTS: dict[str, dict[str, Any]] = {
    "elm": {},
    "elm-10-units": {"hidden": 10},
    "elm-relu": {"activation": "relu"},
    "elm-sigmoid": {"activation": "sigmoid"},
    "elm-constant-step": {"schedule": "constant", "step_size": 1e-2},
}
_PUBLISHED = ("reward", "damage_1", "damage_2")


def _published_fleets(table: int) -> list[dict[str, Any]]:
    fleets = json.loads(Path(__file__).with_name("published.json").read_text())["fleets"]
    return [fleet for fleet in fleets if fleet["table"] == table]


def paper_jobs(regd: Source, seeds: int) -> list[Job]:
    jobs = []
    for table, (rate, steps, replay, split) in _SETTINGS.items():
        source = regd if table == 2 else open_source("toy")
        specs = [PolicySpec(name, name) for name in ("naive", "greedy")]
        specs += [
            PolicySpec(label, "elm", options={"replay": replay, **options})
            for label, options in _ELM_VARIANTS.items()
        ]
        specs += [
            PolicySpec(f"{name}-literal", name, "proxy-literal", options)
            for name, options in {"elm": {"replay": replay}, "naive": {}, "greedy": {}}.items()
        ]
        specs += [PolicySpec(name, name) for name in ("tabular", "balance", "marginal")]
        for capacity in [fleet["capacity"] for fleet in _published_fleets(table)]:
            case = Case(f"Table {table}: {capacity}", Fleet(capacity, rate))
            jobs += [
                Job(source, case, spec, seed, steps, split=split, pictured=pictured)
                for seed in range(seeds)
                for pictured in [seed == 0 and capacity == [100, 100]]
                for spec in specs
                if not spec.kind.why_left_out(case.fleet, np.array([-10, 10]))
            ]
    return jobs


def paper_tables(frame: pd.DataFrame, details: list[dict[str, Any]]) -> dict[int, pd.DataFrame]:
    """A row for each fleet and policy: our means over the seeds, then the paper's figures."""
    frame = frame.copy()
    damage = [each.get("damage", [np.nan] * 2) for each in details]
    frame[["damage_1", "damage_2"]] = np.array(damage)
    ours = [*_PUBLISHED, "wear", "unserved_fraction", "cycles"]
    keys, tables = ["capacity", "policy"], {}
    for table, (rate, *_) in _SETTINGS.items():
        rows = frame[frame["case"].str.startswith(f"Table {table}")]
        groups = rows.reindex(columns=[*keys, *ours]).groupby(keys, sort=False)
        means = groups.mean().assign(seeds=groups["wear"].count()).reset_index()
        means["state_actions"] = [
            math.prod((size + 1) * (2 * limit + 1) for size, limit in zip(json.loads(text), rate))
            for text in means["capacity"]
        ]
        theirs = [
            (str(fleet["capacity"]), policy, *figures)
            for fleet in _published_fleets(table)
            for policy, figures in fleet["policies"].items()
        ]
        columns = [*keys, *(f"published_{name}" for name in _PUBLISHED)]
        tables[table] = means.merge(pd.DataFrame(theirs, columns=columns), "left")
    return tables
