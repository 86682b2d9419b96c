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
from ..studies.comparison import HELD_OUT, missing_rules
from ..studies.rules import plan_facts
from ..studies.source import Source
from ..sweeps.store import FORMAT_VERSION, Store
from ..sweeps.study import Study
from ..sweeps.summary import EITHER_RULE
from ..sweeps.sweep import Results
from . import sections, sweep_money
from .page import MOST_ROWS, write_page
from .savings import saving_section
from .tables import TextTable, batteries_line, summary_table, write_csv

_MOST_FACTS = 4


def write_sweep(folder: Path, study: Study, results: Results, store: Store) -> None:
    summary, paired = results.savings, results.paired
    write_rows(folder, results, store, study.source, study.settings)
    write_csv(results.summary, folder / "summary.csv")
    worn, costed = _by_measure(summary, study.by_money)
    worn_runs, costed_runs = _by_measure(paired, study.by_money)
    worn_table = summary_table(worn.head(MOST_ROWS + 1))
    if costed.empty:
        findings = sections.findings(worn, worn_runs)
        parts = sections.study_sections(results, worn, worn_table)
        parts.insert(1, saving_section(worn_runs, study.settings, "wear"))
    else:
        findings = sweep_money.findings(costed, costed_runs)
        parts = [
            sections.failure_section(results),
            saving_section(costed_runs, study.settings, "cost a year"),
            *sweep_money.money_sections(costed, study.settings),
        ]
        if len(worn):
            findings.append(f"Of the cases without a cost: {sections.findings(worn, worn_runs)[0]}")
            parts.append(sections.wear_section(worn, worn_table))
        parts += sections.behaviour_sections(results, sections.pictured_case(results))
        if summary["total_capacity"].nunique() > 1:
            parts.append(sections.size_section(results.finished))
    findings += rule_findings(results)
    title = f"{len(results.frame):,} runs on {study.source.label}"
    notes = [*study.notes, *ageing_notes(study), HELD_OUT, *results.notes, *study.source.warnings]
    write_page(folder / "report.html", title, findings, parts, notes, _facts(study))


def _facts(study: Study) -> dict[str, str]:
    """Each setting's values over the cases."""
    values: dict[str, dict[str, None]] = {}
    for case in dict.fromkeys(job.case for job in study.jobs):
        for name, text in plan_facts(case.plan).items():
            values.setdefault(name, {})[text] = None
    return {
        name: "; ".join(texts) if len(texts) <= _MOST_FACTS else f"{len(texts):,} values"
        for name, texts in values.items()
    }


def rule_findings(results: Results) -> list[str]:
    """What the savings are held against."""
    if missing := missing_rules(list(results.frame["policy"].unique())):
        return [f"The study lacks {missing[0]}, which may be the better simple rule to beat."]
    paired, found = results.paired, []
    rules = paired.drop_duplicates(["case", "seed"])["policy_baseline"].value_counts()
    if len(rules) > 1:
        found.append(
            f"{EITHER_RULE.capitalize()} is balance for {rules['balance']:,} of the "
            f"{rules.sum():,} cases and seeds, and pro-rata for the rest."
        )
    if short := ((paired["policy"] == "pro-rata") & (paired["saving"] > 0)).sum():
        found.append(
            f"pro-rata is cheaper in {short:,} of balance's runs, but serves too little to count."
        )
    return found


def ageing_notes(study: Study) -> list[str]:
    cases = [job.case for job in study.jobs if job.case.plan]
    plans = {c.point["fleet"]: c.plan for c in cases if c.plan and "chemistries" not in c.point}
    notes = [f"{fleet}. {batteries_line(plan)}" for fleet, plan in plans.items()]
    if mixes := dict.fromkeys(c.point["chemistries"] for c in cases if "chemistries" in c.point):
        notes.append(f"Random fleets. Ageing models: {'; '.join(mixes)}")
    return notes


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
