"""The report of a life."""

import numpy as np

from .._support.files import PathLike
from ..studies.case import Case
from ..studies.comparison import MOST_PATHS
from ..studies.life.result import Life
from ..studies.rules import plan_facts
from ..studies.source import Source
from . import money
from .life_tables import battery_table, life_findings, life_title, year_table
from .page import Section, write_page


def write_life(path: PathLike, source: Source, case: Case, life: Life, notes: list[str]) -> None:
    def yearly(name: str) -> np.ndarray:
        return np.array([getattr(year, name) for year in life.years])

    course = Section("Capacity and cash", table=battery_table(case, life))
    names = case.names if len(case.fleet) <= MOST_PATHS else None
    caption = (
        "Capacity. A battery is replaced at its end of life (80% unless given), or after 25 years"
    )
    course.add_figure(caption, money.capacity, life.times, life.capacity_paths, names)
    flows = [yearly(name) for name in ("revenue", "loss_cost", "replacement_cost")]
    course.add_figure("Cash flow", money.cash_flow, *flows, life.present_values)

    service = Section("Year by year", table=year_table(case, life))
    years = yearly("year")
    scores = {"mean": (years, yearly("score")), "worst hour": (years, yearly("worst_hour_score"))}
    service.add_figure("Score", money.curves, scores, "year", "score")
    unserved = {life.outcome.label: (years, 100 * yearly("unserved_fraction"))}
    service.add_figure("Unserved energy", money.curves, unserved, "year", "% of the request")
    title, findings = life_title(source, case, life), life_findings(case, life)
    facts = plan_facts(case.plan, life.outcome.figures().get("target_soc"))
    write_page(path, title, findings, [course, service], notes, facts)
