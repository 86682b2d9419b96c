"""A life in words and tables, for the terminal and the report alike."""

import numpy as np

from .._support.checks import Integers
from ..plant.batteries import ageing_model, repeated
from ..studies.case import Case
from ..studies.life.result import Life
from ..studies.source import Source
from .kinds import kinds_of
from .tables import TextTable, cell, each, each_heading, table_of

_MOST_BATTERY_ROWS = 20
_MOST_LISTED_YEARS = 6


def life_title(source: Source, case: Case, life: Life) -> str:
    strides = f", of which one week in {life.stride_weeks} is run" if life.stride_weeks > 1 else ""
    return (
        f"{case.label} on {source.label}, under {life.outcome.label}: {life.times[-1]:.3g} years, "
        f"{life.steps:,} steps of {source.step_seconds:g} s{strides}"
    )


def year_table(case: Case, life: Life) -> TextTable:
    capacity = each_heading("capacity at its end, %", len(case.fleet))
    return table_of(
        [
            {
                "year": f"{year.year}",
                capacity: each(100 * np.array(year.capacity), "5.1f"),
                "unserved": f"{year.unserved_fraction:.2%}",
                "reserve\nshort": cell(year.reserve_breach_fraction, ".1%"),
                "score": cell(year.score, ".3f"),
                "worst\nscore": cell(year.worst_hour_score, ".2f"),
                "revenue": f"{year.revenue:,.0f}" * case.has_price,
                "replacements": f"{year.replacement_cost:,.0f}",
                "losses": f"{year.loss_cost:,.0f}",
                "cash": f"{year.revenue - year.cost:,.0f}",
            }
            for year in life.years
        ],
        labels=0,
    )


def _listed(case: Case, life: Life) -> tuple[Integers, list[str]]:
    """The batteries to list, and what each stands for: in a large fleet, it is the first of its
    kind to be spent."""
    assert case.plan is not None
    if len(case.fleet) <= _MOST_BATTERY_ROWS:
        return np.arange(len(case.fleet)), [""] * len(case.fleet)
    names, kinds = kinds_of(case.plan.physical.batteries, _MOST_BATTERY_ROWS)
    order = np.lexsort([life.estimated_life_years, life.first_life_years])
    firsts = order[np.sort(np.unique(kinds[order], return_index=True)[1])]
    shown = np.sort(firsts[:_MOST_BATTERY_ROWS])
    return shown, [names[k] for k in kinds[shown]]


def battery_table(case: Case, life: Life) -> TextTable:
    assert case.plan is not None
    names, first, estimates = case.names, life.first_life_years, life.estimated_life_years
    batteries = case.plan.physical.batteries
    row_of = repeated(batteries, np.arange(len(batteries)))
    shown, kinds = _listed(case, life)
    replaced: dict[str, list[str]] = {names[i]: [] for i in shown}
    for replacement in life.replacements:
        replaced.get(replacement.battery, []).append(f"{replacement.year:.2f}")
    rows = []
    for i, kind in zip(shown, kinds):
        years, battery = replaced[names[i]], batteries[row_of[i]]
        more = f" and {len(years) - _MOST_LISTED_YEARS} more" * (len(years) > _MOST_LISTED_YEARS)
        off = estimates[i] / first[i] - 1 if first[i] > 0 else None
        rows.append(
            {
                "kind": kind,
                "first spent" if kind else "battery": names[i],
                "model": ageing_model(battery).name,
                "replaced after years": ", ".join(years[:_MOST_LISTED_YEARS]) + more or "not yet",
                "short-run\nestimate": f"{estimates[i]:.2f}",
                "off\nby": cell(off, "+.1%"),
            }
        )
    return table_of(rows, labels=4 if kinds[0] else 3)


def life_findings(case: Case, life: Life) -> list[str]:
    count, span = len(life.replacements), f"{life.times[-1]:.3g} years"
    at = f"over {span}, at a discount rate of {100 * life.discount_rate:.3g}%"
    if case.has_price:
        found = [f"The net present value is {life.net_present_value:,.0f} {at}."]
    else:
        found = [f"The present value of the costs is {0 - life.net_present_value:,.0f} {at}."]
    found.append(
        f"It counts {count:,} replacement{'s' * (count != 1)}, and not the batteries at the start, "
        f"worth {life.value_at_start:,.0f}, nor the life left at the end, worth "
        f"{life.value_at_end:,.0f}."
    )
    figures = life.figures()
    money = f"With the life that is used, the cost is {figures['cost_per_year']:,.0f} a year"
    if case.has_price:
        profit = figures["profit_per_year"]
        money += f", and the {'profit' if profit >= 0 else 'loss'} {abs(profit):,.0f}"
        money += ": the offer does not pay" * (profit < 0)
    found.append(f"{money}. {life.unserved_fraction:.2%} of the request goes unserved.")
    if life.stride_weeks > 1:
        found.append("Worst hours and any disqualification go by the weeks that were run.")
    if (listed := len(_listed(case, life)[0])) < len(case.fleet):
        found.append(
            f"The table lists {listed} of the {len(case.fleet):,} batteries: the first of each "
            "kind to be spent."
        )
    return found
