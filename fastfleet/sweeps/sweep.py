"""Carries out the jobs that a store lacks, and tabulates them all."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from .._support.checks import whole_number
from .._support.cores import usable_cores
from .._support.progress import Progress
from ..studies.comparison import baseline
from ..studies.job import Job
from . import cluster, local, reuse, workers
from .batches import batches
from .row_notes import row_notes
from .store import Store
from .summary import COMPARED, SAVINGS, against, against_best_rule, rule_name, summarise

MAX_JOBS = 1024
_LEADING = ("case", "capacity", "policy", "seed", *COMPARED)


@dataclass(frozen=True)
class Results:
    """`details[k]` goes with row k of `frame`. `fresh` runs were not in the store before."""

    frame: pd.DataFrame
    details: list[dict[str, Any]]
    fresh: int = 0
    notes: tuple[str, ...] = ()
    by_money: bool = False

    @property
    def failed(self) -> pd.DataFrame:
        return self.frame[self.frame["error"] != ""]

    @property
    def finished(self) -> pd.DataFrame:
        return self.frame[self.frame["error"] == ""]

    @cached_property
    def paired(self) -> pd.DataFrame:
        """Each finished run, beside that of the better simple rule."""
        return against_best_rule(self.finished, self.by_money)

    @cached_property
    def savings(self) -> pd.DataFrame:
        """The summary that reports show, in which the baseline is the better simple rule."""
        return summarise(self.paired, rule_name(self.paired["policy_baseline"]))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As it is written: its differences are from one policy, whatever the case."""
        finished, reference = self.finished, baseline(list(self.frame["policy"].unique()))
        summary = summarise(against(finished, finished[finished["policy"] == reference]), reference)
        return summary.join(self.savings[["best_rule", *SAVINGS]])


def worker_count(jobs: int | None) -> int:
    return usable_cores() if jobs in (None, -1) else whole_number(jobs, "jobs", 1, MAX_JOBS)


def carry_out(
    jobs: list[Job],
    store: Store,
    processes: int,
    scheduler: str | None,
    progress: Progress | None,
    redo: bool = False,
) -> Results:
    keyed = [(job.key, job) for job in jobs]
    todo, notes = reuse.still_to_do(dict(keyed), store, redo)
    if todo:
        sources = {job.source.digest: job.source for job in todo.values()}
        done = len(jobs) - len(todo)
        if scheduler is None:
            opened = local.open_pool(sources, processes)
        else:
            opened = cluster.open_pool(sources, scheduler)
        with opened as pool:
            for records in workers.execute(batches(list(todo.values())), pool):
                store.add([reuse.checkable(todo[record["key"]], record) for record in records])
                done += len(records)
                if progress:
                    progress(done / len(jobs))

    places: dict[str, int] = {}
    keyed.sort(key=lambda pair: places.setdefault(pair[1].case.label, len(places)))
    rows = [
        {**job.case.columns, "policy": job.policy.label, "seed": job.seed}
        | store.records[key].get("figures", {})
        | {"version": store.records[key].get("version", "unknown")}
        | {"error": store.records[key].get("error", "")}
        for key, job in keyed
    ]
    frame = pd.DataFrame(rows)
    rest = [name for name in frame.columns if name not in (*_LEADING, "version", "error")]
    details = [store.records[key].get("details", {}) for key, _ in keyed]
    frame = frame.reindex(columns=[*_LEADING, *rest, "version", "error"])
    if "disqualified_hour" in frame:  # It may be None throughout.
        frame = frame.astype({"disqualified_hour": float})
    return Results(frame, details, len(todo), (*notes, *row_notes(frame, details)))
