"""What a reader must know beside a sweep's rows."""

import re
from typing import Any

import pandas as pd

from .._support.version import __version__
from ..model.rules import MOST_SHORT
from ..studies.comparison import MUCH_UNSERVED
from ..studies.notes import DISQUALIFIED

_MOST_RUN_NOTES = 5


def row_notes(frame: pd.DataFrame, details: list[dict[str, Any]]) -> list[str]:
    return _version_notes(frame) + _run_notes(frame, details) + _service_notes(frame)


def _run_notes(frame: pd.DataFrame, details: list[dict[str, Any]]) -> list[str]:
    """Such as a duty outside an ageing model's tested range. Each is told of its first run."""
    first: dict[str, str] = {}
    for policy, case, detail in zip(frame["policy"], frame["case"], details):
        for note in detail.get("notes", ()):
            first.setdefault(re.sub(r"\d[\d.,]*", "", note), f"{policy} on {case}: {note}")
    notes, more = list(first.values()), len(first) - _MOST_RUN_NOTES
    if more > 0:
        notes[_MOST_RUN_NOTES:] = [f"runs.jsonl has {more} more such notes"]
    return notes


def _service_notes(frame: pd.DataFrame) -> list[str]:
    columns = ["worst_hour_unserved_fraction", "recharge_minutes", "disqualified_hour"]
    worst, recharging, disqualified = (frame.reindex(columns=columns)[name] for name in columns)
    notes = []
    if recharging.isna().all() and worst.min() > MUCH_UNSERVED:
        notes.append(
            f"at least {worst.min():.0%} of each run's worst hour goes unserved, and nothing "
            "recharges the fleet: try recharge_minutes = 60"
        )
    short = frame.reindex(columns=["reserve_breach_fraction"]).iloc[:, 0]
    if short.max() > MOST_SHORT:
        run = frame.iloc[int(short.argmax())]
        notes.append(
            f"{(short > MOST_SHORT).sum():,} run(s) do not keep their reserve. The worst is "
            f"{run['policy']} on {run['case']}, which is short in {short.max():.1%} of its steps"
        )
    if disqualified.count():
        run = frame.iloc[int(disqualified.argmin())]
        notes.append(
            f"{disqualified.count():,} run(s) would be disqualified, for {DISQUALIFIED}. The "
            f"soonest is {run['policy']} on {run['case']}, after {disqualified.min():,.0f} hours"
        )
    return notes


def _version_notes(frame: pd.DataFrame) -> list[str]:
    counts = frame["version"].value_counts().sort_index()
    if list(counts.index) == [__version__]:
        return []
    made = ", ".join(f"{count:,} by {version}" for version, count in counts.items())
    start = "the rows mix versions" if len(counts) > 1 else "the rows are of another version"
    return [f"{start} of fastfleet: {made}. This is {__version__}, and --redo runs them all again"]
