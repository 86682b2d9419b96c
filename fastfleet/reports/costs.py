"""Where each policy's cost comes from, and which batteries carry the work."""

from collections.abc import Sequence

import numpy as np

from .._support.checks import Reals
from ..plant.batteries import column
from ..plant.plan import Plan
from ..studies.comparison import Outcome
from . import money
from .kinds import kinds_of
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
    each = _by_kind(plan, np.sum(list(causes.values()), axis=0))
    section.add_figure("By battery", money.stacked, labels, each, "cost a year")
    return section


def work_section(plan: Plan, outcomes: Sequence[Outcome]) -> Section:
    section = Section("Who carries the work")
    moved = [outcome.result.charged + outcome.result.discharged for outcome in outcomes]
    amounts = np.array([column(plan.physical.batteries, "present_kwh"), *moved], np.float64)
    shares = 100 * amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    labels = ["(capacity)", *(outcome.label for outcome in outcomes)]
    caption = "Each battery's share of the energy moved, under its share of the capacity"
    section.add_figure(caption, money.stacked, labels, _by_kind(plan, shares), "share (%)")
    return section


def _by_kind(plan: Plan, values: Reals) -> dict[str, Reals]:
    """Adds up the columns of `values` for each kind of battery. Past a few, the least join."""
    names, kinds = kinds_of(plan.physical.batteries, LISTED_BATTERIES)
    totals = np.array([np.bincount(kinds, row) for row in values], np.float64)
    if len(names) <= LISTED_BATTERIES:
        return dict(zip(names, totals.T))
    shown = np.sort(np.argsort(-totals.sum(axis=0))[: LISTED_BATTERIES - 1])
    others = f"{len(names) - len(shown):,} other kinds"
    parts: dict[str, Reals] = {names[k]: totals[:, k] for k in shown}
    return parts | {others: np.delete(totals, shown, axis=1).sum(axis=1)}
