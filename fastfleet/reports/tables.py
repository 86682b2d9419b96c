"""Tables of formatted text, for the terminal and for HTML alike, and CSV files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._support.checks import Reals
from .._support.files import PathLike, atomic_write
from ..plant.batteries import ageing_model
from ..plant.plan import Plan
from ..studies.case import Case
from ..studies.comparison import Outcome, best_rule_of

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


def each(values: Reals, form: str) -> str:
    """Every battery's value or, for many, their least, median and greatest."""
    if len(values) <= LISTED_BATTERIES:
        return "  ".join(format(value, form) for value in values)
    return " / ".join(format(value, form) for value in np.quantile(values, [0, 0.5, 1]))


def each_heading(what: str, batteries: int) -> str:
    return f"{what}\n{'by battery' if batteries <= LISTED_BATTERIES else 'least / median / most'}"


def table_of(rows: Sequence[dict[str, str]], labels: int = 1) -> TextTable:
    """From rows that map headings to texts. A column with no text in it is left out."""
    headings = [heading for heading in rows[0] if any(row[heading] for row in rows)]
    return TextTable(headings, [[row[heading] for heading in headings] for row in rows], labels)


def batteries_line(plan: Plan) -> str:
    """Names the ageing models that a table's figures rest on."""
    batteries = plan.physical.batteries
    models = [ageing_model(battery).name for battery in batteries]
    if len(plan.fleet) > LISTED_BATTERIES:
        return f"Ageing models: {', '.join(dict.fromkeys(models))}"
    each_model = [model for model, b in zip(models, batteries) for _ in range(b.count)]
    named = [f"{name} ({model})" for name, model in zip(plan.physical.names, each_model)]
    return f"Batteries, in order: {', '.join(named)}"


def comparison_table(case: Case, outcomes: Sequence[Outcome]) -> TextTable:
    rule, measure = best_rule_of(case, outcomes), "cost_per_year" if case.judged_by_cost else "wear"
    reference, usual = rule.label, rule.figures()[measure]
    rows = []
    for outcome in outcomes:
        ratio = outcome.figures()[measure] / usual if usual else math.nan
        against = {f"against\n{reference}": cell(ratio - 1, "+.1%")}
        against["range over\nsibling models"] = sibling_range(outcome, rule)
        cells = _physical_cells(case, outcome, against) if case.plan else _cells(outcome, against)
        rows.append({"policy": outcome.label, **cells})
    return table_of(rows)


def sibling_range(outcome: Outcome, rule: Outcome) -> str:
    """Of the change in cost. It is empty unless other models judged both."""
    ratios = outcome.cost_ratios(rule)
    if ratios is None or len(ratios) == 1 or outcome is rule:
        return ""
    return f"{ratios.min() - 1:+.1%} to {ratios.max() - 1:+.1%}"


def _cells(outcome: Outcome, against: dict[str, str]) -> dict[str, str]:
    result = outcome.result
    return {
        "wear": f"{result.wear:.4g}",
        **against,
        "lower\nbound": cell(outcome.wear_bound, ".4g"),
        each_heading("damage", len(result.fleet)): each(result.damage, ".2e"),
        "unserved": f"{result.unserved_fraction:.2%}",
        "reward": f"{result.reward:.5g}",
        "cycles": f"{result.cycles.sum():,.1f}",
    }


def _physical_cells(case: Case, outcome: Outcome, against: dict[str, str]) -> dict[str, str]:
    physical, wear = outcome.assessment, outcome.result.wear
    assert physical is not None
    has_absences = case.plan and case.plan.operation.absences
    cost = {"cost\na year": f"{physical.cost_per_year:,.0f}"}
    life = {each_heading("life in years", len(case.fleet)): each(physical.life_years, "4.1f")}
    wear_cost = {"wear cost\na year": f"{physical.wear_cost_per_year:,.0f}"}
    bound = {}
    if outcome.wear_bound is not None:
        share = outcome.wear_bound / wear if wear else 0
        bound = {"lower\nbound": f"{share * physical.wear_cost_per_year:,.0f}"}
    if case.judged_by_cost:
        cells = cost | against | {"replacement": f"{physical.replacement_cost_per_year:,.0f}"}
        cells |= {"losses": f"{physical.loss_cost_per_year:,.0f}"}
        cells |= (wear_cost | bound if bound else {}) | life
    else:
        cells = wear_cost | against | bound | cost | life
        cells |= {"served\nkWh": f"{physical.served_kwh:,.0f}"}
        cells |= {"lost\nkWh": f"{physical.lost_kwh:,.0f}"}
    return cells | {
        "unserved": f"{physical.unserved_fraction:.2%}",
        "in worst\nhour": f"{physical.worst_hour_unserved_fraction:.1%}",
        "short\ndepartures": f"{physical.short_departures:,}" if has_absences else "",
        "score": cell(physical.score, ".3f"),
        "worst\nscore": cell(physical.worst_hour_score, ".2f"),
        "revenue\na year": cell(physical.revenue_per_year, ",.0f"),
        "trades\na year": cell(physical.trading_revenue_per_year, ",.0f"),
        "profit\na year": cell(physical.profit_per_year, ",.0f"),
    }


def saving_cells(row: dict[Any, Any], sign: int) -> list[str]:
    """A saving and its interval, as changes in a measure that is better toward `sign`."""
    ends = ["saving_low", "saving_high"][::sign]
    return [cell(0 + sign * row[name], "+.1%") for name in ("saving", *ends)]


def summary_table(summary: "pd.DataFrame") -> TextTable:
    rows = []
    for row in summary.to_dict("records"):
        change, low, high = saving_cells(row, -1)
        figures = [f"{row['seeds']}", f"{row['wear']:.4g}", change]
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
