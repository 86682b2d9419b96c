"""Tables of formatted text, for the terminal and for HTML alike, and CSV files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Reals
from .._files import PathLike, atomic_write
from ..studies.case import Case
from ..studies.comparison import Outcome, baseline

if TYPE_CHECKING:
    import pandas as pd

LISTED_BATTERIES = 8


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns are text, and the rest are numbers."""

    headings: list[str]
    rows: list[list[str]]
    labels: int = 1


def cell(value: Any, form: str) -> str:
    return "" if value is None or math.isnan(value) else format(value, form)


def _each(values: Reals, form: str) -> str:
    """Every battery's value or, for many, their least, median and greatest."""
    if len(values) <= LISTED_BATTERIES:
        return "  ".join(format(value, form) for value in values)
    return " / ".join(format(value, form) for value in np.quantile(values, [0, 0.5, 1]))


def comparison_table(case: Case, outcomes: Sequence[Outcome]) -> TextTable:
    reference = baseline([outcome.label for outcome in outcomes])
    usual = next(outcome.result.wear for outcome in outcomes if outcome.label == reference)
    which = "by battery" if len(case.fleet) <= LISTED_BATTERIES else "least / median / most"
    rows = []
    for outcome in outcomes:
        result, physical = outcome.result, outcome.assessment
        change = cell(result.wear / usual - 1 if usual else None, "+.1%")
        unserved = f"{result.unserved_fraction:.2%}"
        if physical:
            row = [
                f"{physical.wear_cost_per_year:,.0f}",
                change,
                _each(physical.life_years, "4.1f"),
            ]
            row += [f"{physical.served_kwh:,.0f}", f"{physical.lost_kwh:,.0f}", unserved]
            row += [f"{physical.worst_hour_unserved_fraction:.1%}"]
        else:
            row = [f"{result.wear:.4g}", change, _each(result.damage, ".2e"), unserved]
            row += [f"{result.reward:.5g}", f"{result.cycles.sum():,.1f}"]
        rows.append([outcome.label, *row])
    if case.plan:
        headings = ["wear cost\na year", f"against\n{reference}", f"life in years\n{which}"]
        headings += ["served\nkWh", "lost\nkWh", "unserved", "in worst\nhour"]
    else:
        headings = [
            "wear",
            f"against\n{reference}",
            f"damage\n{which}",
            "unserved",
            "reward",
            "cycles",
        ]
    return TextTable(["policy", *headings], rows)


def summary_table(summary: "pd.DataFrame") -> TextTable:
    rows = []
    for row in summary.to_dict("records"):
        low, high = (cell(row[f"wear_difference_{end}"], "+.2e") for end in ("low", "high"))
        figures = [f"{row['seeds']}", f"{row['wear']:.4g}", cell(row["wear_change"], "+.1%")]
        figures += [
            f"{low} to {high}" if low and row["policy"] != row["baseline"] else "",
            f"{row['unserved_fraction']:.2%}",
        ]
        figures += [f"{row['reward']:.5g}", f"{row['train_seconds'] + row['run_seconds']:.3g}"]
        rows.append([row["case"], row["policy"], *figures])
    reference = summary["baseline"].iloc[0] if rows else "baseline"
    headings = ["case", "policy", "seeds", "wear", f"against\n{reference}"]
    headings += ["95% interval of\nthe difference", "unserved", "reward", "seconds"]
    return TextTable(headings, rows, labels=2)


def as_text(value: Any) -> Any:
    """A spreadsheet takes a cell that starts with one of these for a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def write_csv(frame: "pd.DataFrame", path: PathLike) -> None:
    texts = frame.select_dtypes(exclude="number")
    safe = frame.assign(**{name: texts[name].map(as_text) for name in texts.columns})
    with atomic_write(path) as file:
        safe.rename(columns=as_text).to_csv(file, index=False)
