"""Runs a study, and fills its folder."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._checks import shown
from .._core import vector
from .._files import PathLike, write_text
from .._version import __version__
from ..policy import Progress
from ..signals.source import Source
from ..studies.comparison import HELD_OUT
from ..studies.store import FORMAT_VERSION, Store, open_store
from ..studies.study import Study, load_study
from ..studies.sweep import Results, carry_out, summarise, worker_count
from . import sections
from .page import MOST_ROWS, write_page
from .tables import summary_table, write_csv


def sweep(
    study: PathLike | dict[str, Any],
    out: PathLike | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run a study, from a TOML file or a dict, and return a row for each run.

    With `out`, runs are stored there as they end and reused later, and tables and a report are
    written. A run that failed has its reason in the `error` column.
    """
    return run_study(load_study(study), out, jobs, scheduler, progress).frame


def run_study(
    study: Study,
    out: PathLike | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Results:
    workers = worker_count(jobs)
    with open_store(out) as store:
        results = carry_out(study.runs, store, workers, scheduler, progress)
        if out is not None:
            summary = summarise(results)
            write_rows(Path(out), results, store, study.source, study.settings)
            write_csv(summary, Path(out, "summary.csv"))
            table = summary_table(summary.head(MOST_ROWS + 1))
            write_page(
                Path(out, "report.html"),
                f"{len(results.frame):,} runs on {study.source.label}",
                sections.findings(summary),
                sections.study_sections(results, summary, table),
                [*study.source.notes, HELD_OUT],
            )
    return results


def write_rows(
    folder: Path, results: Results, store: Store, source: Source, settings: dict[str, Any]
) -> None:
    """results.csv, and the record of how it was made."""
    write_csv(results.frame, folder / "results.csv")
    versions = {"fastfleet": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in ("numpy", "cmaes", "joblib")}
    record = {
        "format": "fastfleet sweep",
        "version": FORMAT_VERSION,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": versions,
        "runs_made_by": sorted({str(r.get("version")) for r in store.records.values()}),
        "machine": platform.machine(),
        "simd": vector.active(),
        "signal": {"name": source.label, "sha256": source.digest, "notes": source.notes},
        "settings": settings,
    }
    write_text(folder / "record.json", json.dumps(record, indent=2, default=_plain) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic) and value.size <= 1000:
        return value.tolist()
    return str(value) if isinstance(value, Path) else getattr(value, "__name__", shown(value))
