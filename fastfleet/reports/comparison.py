"""The report of one comparison."""

from collections.abc import Sequence

import pandas as pd

from .._files import PathLike
from ..studies.comparison import Outcome, Trial, excerpt
from ..studies.contender import Contender
from ..studies.sweep import Results, summarise
from . import sections
from .page import write_page
from .tables import comparison_table


def write_comparison(
    path: PathLike,
    trial: Trial,
    contenders: Sequence[Contender],
    outcomes: Sequence[Outcome],
    signal_label: str,
    notes: list[str],
) -> None:
    case = trial.case
    rows = [
        {**case.columns, "policy": outcome.label, "seed": 0, **outcome.figures(), "error": ""}
        for outcome in outcomes
    ]
    details = [
        outcome.details() | {"excerpt": excerpt(trial, contender, outcome)}
        for contender, outcome in zip(contenders, outcomes)
    ]
    results = Results(pd.DataFrame(rows), details)
    summary = summarise(results)
    parts = sections.study_sections(results, summary, comparison_table(case, outcomes))
    write_page(path, f"{case.label} on {signal_label}", sections.findings(summary), parts, notes)
