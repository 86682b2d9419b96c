"""Where each policy's cost comes from, and which batteries carry the work."""

from collections.abc import Sequence

import numpy as np

from .._support.checks import Reals
from ..plant.batteries import column
from ..plant.plan import Plan
from ..studies.comparison import Outcome
from . import money
from .page import Section
from .tables import LISTED_BATTERIES, TextTable, batteries_line


def cost_section(plan: Plan, outcomes: Sequence[Outcome], table: TextTable | None) -> Section:
    section = Section(
        "Cost a year",
        "A battery costs its replacement over its life, if the measured duty repeats. That is "
        f"shared between cycling and the calendar as its fade is. {batteries_line(plan)}.",
        table=table,
    )
    labels = [outcome.label for outcome in outcomes]
    causes = {
        name: np.array([getattr(outcome.assessment, costs) for outcome in outcomes])
        for name, costs in [
            ("cycling", "cycling_costs"),
            ("calendar", "calendar_costs"),
            ("energy lost", "loss_costs"),
        ]
    }
    totals = {name: costs.sum(axis=1) for name, costs in causes.items()}
    section.add_figure("By cause", money.stacked, labels, totals, "cost a year")
    each = _by_row(plan, np.sum(list(causes.values()), axis=0))
    section.add_figure("By battery", money.stacked, labels, each, "cost a year")
    return section


def work_section(plan: Plan, outcomes: Sequence[Outcome]) -> Section:
    section = Section("Who carries the work")
    moved = [outcome.result.charged + outcome.result.discharged for outcome in outcomes]
    amounts = np.array([column(plan.physical.batteries, "capacity_kwh"), *moved], np.float64)
    shares = 100 * amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    labels = ["(capacity)", *(outcome.label for outcome in outcomes)]
    caption = "Each battery's share of the energy moved, under its share of the capacity"
    section.add_figure(caption, money.stacked, labels, _by_row(plan, shares), "share (%)")
    return section


def _by_row(plan: Plan, values: Reals) -> dict[str, Reals]:
    """Adds up the columns of `values` for each row of the fleet file. Past a few, the rest join."""
    batteries = plan.physical.batteries
    starts = np.cumsum([0, *(battery.count for battery in batteries[:-1])])
    totals = np.add.reduceat(values, starts, axis=1)
    shown = np.arange(len(batteries))
    if len(batteries) > LISTED_BATTERIES:
        shown = np.sort(np.argsort(-totals.sum(axis=0))[: LISTED_BATTERIES - 1])
    parts: dict[str, Reals] = {}
    for k in shown:
        name, count = batteries[k].name, batteries[k].count
        if count > 1:
            name += f" x{count:,}"
        parts[name] = parts.get(name, 0) + totals[:, k]
    if len(shown) < len(batteries):
        parts["the others"] = np.delete(totals, shown, axis=1).sum(axis=1)
    return parts
