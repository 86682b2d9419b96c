"""Carries out the runs that a store lacks, and tabulates them all."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._checks import whole_number
from ..policy import Progress
from . import cluster, local
from .comparison import baseline
from .runs import Run, batches
from .store import Store

MAX_JOBS = 1024
_COMPARED = ("wear", "reward", "unserved_fraction")
_LEADING = ("case", "capacity", "policy", "seed", *_COMPARED)


@dataclass(frozen=True)
class Results:
    """`details[k]` goes with row k of `frame`. `fresh` runs were not in the store before."""

    frame: pd.DataFrame
    details: list[dict[str, Any]]
    fresh: int = 0

    @property
    def failed(self) -> pd.DataFrame:
        return self.frame[self.frame["error"] != ""]

    @property
    def finished(self) -> pd.DataFrame:
        return self.frame[self.frame["error"] == ""]


def worker_count(jobs: int | None) -> int:
    from joblib import cpu_count

    return cpu_count() if jobs in (None, -1) else whole_number(jobs, "jobs", 1, MAX_JOBS)


def carry_out(
    runs: list[Run], store: Store, jobs: int, scheduler: str | None, progress: Progress | None
) -> Results:
    keyed = [(run.key, run) for run in runs]
    todo = {key: run for key, run in keyed if not store.has_result(key)}
    if todo:
        work = list(batches(list(todo.values())))
        done = len(runs) - len(todo)
        if scheduler is None:
            answers = local.execute(work, min(jobs, len(work)))
        else:
            answers = cluster.execute(work, scheduler)
        with closing(answers):
            for records in answers:
                store.add(records)
                done += len(records)
                if progress:
                    progress(done / len(runs))

    places: dict[str, int] = {}
    keyed.sort(key=lambda pair: places.setdefault(pair[1].case.label, len(places)))
    rows = [
        {**run.case.columns, "policy": run.contender.label, "seed": run.seed}
        | store.records[key].get("figures", {})
        | {"error": store.records[key].get("error", "")}
        for key, run in keyed
    ]
    frame = pd.DataFrame(rows)
    rest = [name for name in frame.columns if name not in (*_LEADING, "error")]
    details = [store.records[key].get("details", {}) for key, _ in keyed]
    return Results(frame.reindex(columns=[*_LEADING, *rest, "error"]), details, len(todo))


def summarise(results: Results) -> pd.DataFrame:
    """Means over seeds, and 95% t-intervals of each seed's difference from the baseline."""
    from scipy.special import stdtrit

    frame, keys = results.finished.drop(columns="error"), ["case", "capacity", "policy"]
    reference = baseline(list(results.frame["policy"].unique()))
    theirs = frame.loc[frame["policy"] == reference, ["case", "seed", *_COMPARED]]
    paired = frame.merge(theirs, "left", ["case", "seed"], suffixes=("", "_baseline"))
    groups = frame.drop(columns="seed").groupby(keys, sort=False)
    summary = groups.mean()
    summary.insert(0, "seeds", groups.size())
    summary["baseline"] = reference
    for name in _COMPARED:
        paired["difference"] = paired[name] - paired[f"{name}_baseline"]
        pairs = paired.groupby(keys, sort=False)
        mean, count = pairs["difference"].mean(), pairs["difference"].count()
        margin = stdtrit(count - 1, 0.975) * pairs["difference"].std() / np.sqrt(count)
        summary[f"{name}_difference"] = mean
        summary[f"{name}_difference_low"], summary[f"{name}_difference_high"] = (
            mean - margin,
            mean + margin,
        )
        if name == "wear":
            summary["wear_change"] = mean / pairs["wear_baseline"].mean().replace(0, np.nan)
    return summary.reset_index()
