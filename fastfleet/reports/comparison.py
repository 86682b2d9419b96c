"""The report of one comparison."""

from collections.abc import Sequence

import pandas as pd

from .._support.files import PathLike
from ..studies.comparison import Comparison, Outcome, excerpt
from ..studies.policy_spec import PolicySpec
from ..studies.rules import plan_facts
from ..sweeps.sweep import Results
from . import costs, drawing, presence, sections
from .page import Section, write_page
from .tables import comparison_table
from .verdict import money_findings


def write_comparison(path: PathLike, compared: Comparison, notes: list[str]) -> None:
    jobs, outcomes, controls = compared.jobs, compared.judged, compared.controls
    source, case, shown = jobs[0].source, jobs[0].case, [*outcomes, *controls.values()]
    jobs = [*(jobs[0].under(PolicySpec(o.label, o.label)) for o in compared.rules), *jobs]
    rows = [
        {**case.columns, "policy": outcome.label, "seed": 0, **outcome.figures(), "error": ""}
        for outcome in outcomes
    ]
    period = {"step_seconds": source.step_seconds}
    details = [
        outcome.details() | {"excerpt": excerpt(job, outcome) | period}
        for job, outcome in zip(jobs, outcomes)
    ]
    results, table = Results(pd.DataFrame(rows), details), comparison_table(case, shown)
    if case.plan and case.judged_by_cost:
        findings = money_findings(case, outcomes, controls)
        work = costs.work_section(case.plan, shown)
        work.add_figure("Cycle depths", drawing.depths, sections.mean_depths(results, case.label))
        parts = [costs.cost_section(case.plan, shown, table), work, _service_section(shown)]
        parts += sections.behaviour_sections(results, case.label)
    else:
        findings = sections.findings(results.savings, results.paired) + _bound_findings(outcomes)
        parts = sections.study_sections(results, results.savings, table)
        if case.plan:
            parts += [costs.cost_section(case.plan, shown, None)]
            parts += [costs.work_section(case.plan, shown)]
    if jobs[0].plan and jobs[0].fleet.plant.timetable:
        parts.insert(1, presence.section(jobs[0].plan, shown))
        findings += presence.findings(jobs[0].plan, outcomes)
    facts = plan_facts(case.plan)
    for outcome in compared.outcomes:
        if outcome.label in controls:
            facts[f"{outcome.label}'s target"] = f"{outcome.figures()['target_soc']:.0%}"
    write_page(path, f"{case.label} on {source.label}", findings, parts, notes, facts)


def _service_section(outcomes: Sequence[Outcome]) -> Section:
    section = Section("Cost and service")
    points = {
        outcome.label: ([outcome.result.unserved_fraction], [outcome.figures()["cost_per_year"]])
        for outcome in outcomes
    }
    caption = "Cost against unserved energy: lower is better on both axes"
    section.add_figure(caption, drawing.wear_against_unserved, points, "cost a year")
    hourly = {o.label: o.assessment.hourly_scores for o in outcomes if o.assessment}
    if all(map(len, hourly.values())):
        section.add_figure("The score of each hour", drawing.scores, hourly)
    return section


def _bound_findings(outcomes: Sequence[Outcome]) -> list[str]:
    gaps = {o.label: o.result.wear / o.wear_bound - 1 for o in outcomes if o.wear_bound}
    if not gaps:
        return []
    closest = min(gaps, key=gaps.__getitem__)
    return [
        f"{closest} comes closest to the lower bound for the energy that it served: it wears "
        f"{gaps[closest]:.1%} more. No dispatch wears less than the bound, and the best may be "
        "above it."
    ]
