"""Scores policies on a scenario, and takes its runs together over the seeds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.checks import Integers
from ..model.margins import BY_COST, BY_WEAR
from . import comparison
from .case import Case
from .job import Job
from .scenarios import Scenario as Scenario  # Pickles look for it here.
from .source import Source

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_AGAINST = ("naive", "greedy", "balance", "marginal", "tuned")
_KEYS = ["scenario", "policy"]
_RATIOS = {"wear": "wear_vs_balance", "cost_per_year": "cost_vs_balance"}
_COLUMNS = [
    *_KEYS, "wear", "wear_vs_balance", "unserved_fraction", "ns_per_battery_step", "train_seconds",
    "wear_bound", "gap_to_bound", "cost_per_year", "cost_vs_balance", "serves_less", "rank",
    "seeds", "wear_vs_balance_low", "wear_vs_balance_high", "cost_vs_balance_low",
    "cost_vs_balance_high",
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class _TwoSignals(Source):
    """Its halves are given, and may differ in length."""

    both: Any = None

    def halves(self, *_: Any) -> tuple[Integers, Integers]:
        return self.both


def scenario_job(chosen: Scenario, seed: int) -> Job:
    plan, both = chosen.plan, (chosen.training_signal, chosen.signal)
    step = plan.step_seconds if plan else None
    source = _TwoSignals(chosen.name, step, quanta=chosen.signal, both=both)
    case = Case(chosen.name, chosen.fleet, plan=plan)
    job = Job(source, case, seed=seed, piloted=plan is not None and plan.settled is None)
    job.check_prices()
    return job


def run_row(job: Job, outcome: comparison.Outcome) -> dict[str, Any]:
    result = outcome.result
    return {
        "scenario": job.case.label,
        "policy": outcome.label,
        "seed": job.seed,
        "wear": result.wear,
        "unserved_fraction": result.unserved_fraction,
        "ns_per_battery_step": outcome.run_seconds / (result.steps * len(result.fleet)) * 1e9,
        "train_seconds": outcome.train_seconds,
        "wear_bound": np.nan if outcome.wear_bound is None else outcome.wear_bound,
        "gap_to_bound": result.wear / (outcome.wear_bound or np.nan) - 1,
        "cost_per_year": outcome.assessment.cost_per_year if outcome.assessment else np.nan,
    }


def summarised(runs: "pd.DataFrame") -> "pd.DataFrame":
    """Means over the seeds, with 95% t-intervals of each seed's ratio to `balance`'s."""
    from scipy.special import stdtrit

    theirs = runs[runs["policy"] == "balance"]
    usual = runs[["scenario", "seed"]].merge(theirs, "left")
    runs = runs.assign(
        **{ratio: runs[name] / usual[name].replace(0, np.nan) for name, ratio in _RATIOS.items()},
        extra=runs["unserved_fraction"] - usual["unserved_fraction"],
    )
    groups = runs.groupby(_KEYS, sort=False)
    rows = groups.mean().assign(seeds=groups.size())
    for ratio in _RATIOS.values():
        deviation = groups[ratio].std()
        margin = stdtrit(rows["seeds"] - 1, 0.975) * deviation / np.sqrt(rows["seeds"])
        # Seeds that change nothing are one sample, which says nothing of the scatter.
        margin = margin.where(groups[ratio].nunique() > 1)
        rows[f"{ratio}_low"], rows[f"{ratio}_high"] = rows[ratio] - margin, rows[ratio] + margin
    by_cost = rows["cost_per_year"].notna()
    rows["serves_less"] = rows["extra"] > np.where(by_cost, BY_COST.limit, BY_WEAR.limit)
    return ranked(rows.reset_index())[_COLUMNS]


def ranked(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Within each scenario, by cost or else by wear. All that serve less come after the others."""
    score, less = rows["cost_per_year"].fillna(rows["wear"]), rows["serves_less"]
    place = score.groupby([rows["scenario"], less]).rank(method="min")
    ahead = (~less).groupby(rows["scenario"]).transform("sum")
    return rows.assign(rank=(place + less * ahead).astype(int))
