"""Runs a study, and fills its folder."""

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
    """Run a study, from a TOML file or a dict, and return a row for each run.

    With `out`, runs are stored there as they end and reused later, and tables and a report are
    written. `redo` runs them again all the same. A run that failed has its reason in the `error`
    column, and `attrs["notes"]` says what else there is to know of the rows.
    """
    planned = load_study(study)
    results = run_study(planned, out, jobs, scheduler, progress, redo)
    results.frame.attrs["notes"] = [*planned.notes, *results.notes]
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
        results = carry_out(study.runs, store, workers, scheduler, progress, redo)
        if out is not None:
            write_sweep(Path(out), study, results, store)
    return results
