"""The tables and the report in a sweep's folder."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._core.kernels import vector
from .._support.checks import shown
from .._support.files import write_text
from .._support.version import __version__
from ..studies.comparison import HELD_OUT
from ..studies.source import Source
from ..sweeps.store import FORMAT_VERSION, Store
from ..sweeps.study import Study
from ..sweeps.sweep import Results
from . import sections, sweep_money
from .page import MOST_ROWS, write_page
from .tables import TextTable, batteries_line, summary_table, write_csv


def write_sweep(folder: Path, study: Study, results: Results, store: Store) -> None:
    summary = results.summary
    write_rows(folder, results, store, study.source, study.settings)
    write_csv(summary, folder / "summary.csv")
    worn, costed = _by_measure(summary, study.by_money)
    worn_table = summary_table(worn.head(MOST_ROWS + 1))
    if costed.empty:
        findings = sections.findings(worn)
        parts = sections.study_sections(results, worn, worn_table)
    else:
        findings = sweep_money.findings(costed)
        parts = [
            sections.failure_section(results),
            *sweep_money.money_sections(costed, study.settings),
        ]
        if len(worn):
            findings.append(f"Of the cases without a cost: {sections.findings(worn)[0]}")
            parts.append(sections.wear_section(worn, worn_table))
        parts += sections.behaviour_sections(results, sections.pictured_case(results))
        if summary["total_capacity"].nunique() > 1:
            parts.append(sections.size_section(results.finished))
    title = f"{len(results.frame):,} runs on {study.source.label}"
    notes = [*study.notes, *ageing_notes(study), HELD_OUT, *results.notes, *study.source.warnings]
    write_page(folder / "report.html", title, findings, parts, notes)


def ageing_notes(study: Study) -> list[str]:
    plans = {job.case.point["fleet"]: job.case.plan for job in study.jobs if job.case.plan}
    return [f"{fleet}. {batteries_line(plan)}" for fleet, plan in plans.items()]


def printed_tables(summary: pd.DataFrame, by_money: bool) -> list[TextTable]:
    worn, costed = _by_measure(summary, by_money)
    tables = [summary_table(worn)] if len(worn) or costed.empty else []
    return [*tables, sweep_money.money_table(costed)] if len(costed) else tables


def _by_measure(summary: pd.DataFrame, by_money: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows to judge by wear, and by money. A fleet in quanta has no cost."""
    costed = summary.reindex(columns=["cost_per_year"])["cost_per_year"].notna() & by_money
    return summary[~costed], summary[costed]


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
