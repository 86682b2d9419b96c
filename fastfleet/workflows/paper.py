"""Runs the paper's experiments, and fills their folder."""

from pathlib import Path

import pandas as pd

from .._support.checks import whole_number
from .._support.files import PathLike
from .._support.progress import Progress
from ..reports.paper import write_paper
from ..reports.sweep import write_rows
from ..studies import paper
from ..studies.source import Source
from ..sweeps.store import open_store
from ..sweeps.sweep import Results, carry_out, worker_count

MAX_SEEDS = 1000


def run_paper(
    source: Source,
    out: PathLike,
    seeds: int,
    jobs: int | None,
    progress: Progress | None,
    redo: bool = False,
) -> tuple[Results, dict[int, pd.DataFrame]]:
    planned = paper.paper_jobs(source, whole_number(seeds, "seeds", 1, MAX_SEEDS))
    workers, folder = worker_count(jobs), Path(out)
    with open_store(folder) as store:
        results = carry_out(planned, store, workers, None, progress, redo)
        tables = paper.paper_tables(results.frame, results.details)
        write_rows(folder, results, store, source, {"paper": True, "seeds": seeds})
        write_paper(folder, source, results, tables)
    return results, tables
