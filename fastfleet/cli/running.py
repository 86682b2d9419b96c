"""What `compare`, `train` and `simulate` have in common."""

from typing import Any

import typer

from .._core.kernels import vector
from .._support.version import __version__
from ..plant.operation import Operation
from ..reports.tables import batteries_line, comparison_table
from ..reports.verdict import money_findings
from ..studies.case import Case
from ..studies.comparison import SIMPLE_RULES, Comparison, Outcome, best_rule_of
from ..studies.source import Source
from ..workflows.messages import Messages
from . import output


def describe(source: Source, case: Case, steps: int, messages: Messages) -> dict[str, Any]:
    signal = {"name": source.label, "synthetic": source.synthetic, "steps": steps}
    signal |= {
        "step_seconds": source.step_seconds,
        "positive": source.about.get("positive", "charge"),
    }
    signal["levels"] = case.levels or source.usual_levels
    fleet: dict[str, Any] = {"names": case.names, "capacity": case.fleet.capacity.tolist()}
    if case.plan:
        values = {name: getattr(case.plan, name) for name in Operation.declared()}
        fleet |= {k: v for k, v in values.items() if isinstance(v, int | float | str | None)}
        fleet |= {
            k: None if values[k] is None else repr(values[k]) for k in ("absences", "schedule")
        }
        fleet["rounding_error"] = case.plan.rounding_error
    return {
        "version": __version__,
        "simd": vector.active(),
        "signal": signal,
        "fleet": fleet,
        "notes": messages.notes,
        "warnings": messages.warnings,
    }


def _entry(outcome: Outcome, balance: Outcome | None, best: Outcome | None) -> dict[str, Any]:
    result = outcome.result
    entry = {"name": outcome.label, **outcome.figures(), "unserved": result.unserved}
    entry |= {"damage": result.damage.tolist(), "cycles": result.cycles.tolist()}
    entry["wear_vs_balance"] = _ratio(entry, balance, "wear")
    entry["wear_vs_best_rule"] = _ratio(entry, best, "wear")
    if outcome.assessment:
        entry["life_years"] = outcome.assessment.life_years.tolist()
        entry["mean_temperature_c"] = outcome.assessment.mean_temperature_c.tolist()
        entry["peak_temperature_c"] = outcome.assessment.peak_temperature_c.tolist()
        entry["cost_vs_balance"] = _ratio(entry, balance, "cost_per_year")
        entry["cost_vs_best_rule"] = _ratio(entry, best, "cost_per_year")
        for name, rule in [("cost_vs_balance_range", balance), ("cost_vs_best_rule_range", best)]:
            ratios = outcome.cost_ratios(rule) if rule else None
            entry[name] = None if ratios is None else [ratios.min(), ratios.max()]
    return entry


def _ratio(entry: dict[str, Any], rule: Outcome | None, figure: str) -> float | None:
    usual = rule.figures()[figure] if rule else None
    return entry[figure] / usual if usual else None


def present(compared: Comparison, messages: output.Terminal, audit: bool, as_json: bool) -> None:
    """Prints the outcomes, and the rest of the messages. A failed audit exits 1."""
    jobs, outcomes, controls, _ = compared
    source, case, steps = jobs[0].source, jobs[0].case, outcomes[0].result.steps
    audits = [outcome.result.audit() for outcome in outcomes] if audit else []
    if as_json:
        usual = next((outcome for outcome in outcomes if outcome.label == "balance"), None)
        both = set(SIMPLE_RULES) <= {outcome.label for outcome in compared.judged}
        best = best_rule_of(case, compared.judged) if both else None
        entries = [_entry(outcome, usual, best) for outcome in outcomes]
        for entry in entries:
            if entry["name"] in controls:
                entry["balance_at_target"] = _entry(controls[entry["name"]], usual, best)
        for entry, recount in zip(entries, audits):
            entry["audit"] = {"passed": bool(recount), "relative_error": recount.relative_error}
        document = {"policies": entries, "best_rule": _entry(best, usual, best) if best else None}
        output.print_json({**document, **describe(source, case, steps, messages)})
    else:
        period = f" of {source.step_seconds:g} s" if source.step_seconds else ""
        output.say(f"{case.label} on {source.label}: {steps:,} steps{period}\n")
        output.print_table(comparison_table(case, [*compared.judged, *controls.values()]))
        if case.plan:
            output.say(f"\n{batteries_line(case.plan)}")
        if case.judged_by_cost and len(outcomes) > 1:
            output.say("\n" + "\n".join(money_findings(case, compared.judged, controls)))
    messages.flush()
    if audits:
        worst = max(recount.relative_error for recount in audits)
        verdict = "passed: the rainflow package agrees" if all(audits) else "FAILED: it differs"
        output.notes([f"audit {verdict}, by a relative {worst:.1e} at most"])
    if not all(audits):
        raise typer.Exit(1)
