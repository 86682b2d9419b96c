"""Runs a study, and fills its folder."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from .._support.files import PathLike
from .._support.progress import Progress
from ..reports.sweep import write_sweep
from ..sweeps.store import open_store
from ..sweeps.study import Study, load_study
from ..sweeps.sweep import Results, carry_out, worker_count


def sweep(
    study: PathLike | dict[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    redo: bool = False,
) -> pd.DataFrame:
    """Run every fleet of a study with every policy and seed.

    Parameters
    ----------
    study : path or dict
        A TOML file, or a dict with the same keys. Each keyword of `PhysicalFleet.quantize` is a
        key that takes one value or a list, with ``offers_kw`` for ``offer_kw``.
    out : path, optional
        A folder. Runs are stored there as they end and reused later, and tables and a report are
        written. Default: nothing is written.
    jobs : int, optional
        Worker processes. Default: one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose cluster then does the runs.
    progress : callable, optional
        Called with the share of the runs that are done.
    redo : bool, default False
        Run again what the folder has stored.

    Returns
    -------
    pandas.DataFrame
        A row for each run. One that failed has its reason in ``error``, and ``attrs["notes"]`` says
        what else there is to know of the rows.

    Examples
    --------
    >>> import fastfleet as ff
    >>> study = dict(signal="toy", steps=100, capacities=[[25, 25]], rate=[2, 3], seeds=2)
    >>> ff.sweep(study | dict(policies=["naive", "greedy"]), jobs=1)["policy"].tolist()
    ['naive', 'greedy', 'naive', 'greedy']
    """
    planned = load_study(study)
    results = run_study(planned, out, jobs, scheduler, progress, redo)
    results.frame.attrs["notes"] = [*planned.notes, *planned.source.warnings, *results.notes]
    return results.frame


def run_study(
    study: Study,
    out: PathLike | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
    redo: bool = False,
) -> Results:
    workers = worker_count(jobs)
    with open_store(out) as store:
        results = carry_out(study.jobs, store, workers, scheduler, progress, redo)
        results = replace(results, by_money=study.by_money)
        if out is not None:
            write_sweep(Path(out), study, results, store)
    return results
