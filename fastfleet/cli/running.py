"""What `compare`, `train` and `simulate` have in common."""

from typing import Any

import typer

from .._core import vector
from .._version import __version__
from ..policies.tuned import EQUAL_SERVICE
from ..reports.tables import LISTED_BATTERIES, comparison_table
from ..signals.source import Source
from ..studies import comparison
from ..studies.case import Case
from ..studies.comparison import MUCH_UNSERVED, Outcome
from . import output


def setting_notes(source: Source, case: Case) -> list[str]:
    notes = source.notes
    if plan := case.plan:
        notes += plan.physical.notes
        notes.append(
            f"the offer is {plan.offer_kw:,.6g} kW, of the fleet's {plan.physical.power_kw:,.6g} kW"
        )
        notes.append(
            f"the quantum is {plan.quantum_kwh:.3g} kWh, "
            f"with a rounding error of at most {plan.rounding_error:.2%}"
        )
    return notes


def describe(source: Source, case: Case, steps: int, notes: list[str]) -> dict[str, Any]:
    signal = {"name": source.label, "synthetic": source.synthetic, "steps": steps}
    signal |= {
        "step_seconds": source.step_seconds,
        "positive": source.about.get("positive", "charge"),
    }
    signal["levels"] = case.levels or source.usual_levels
    fleet: dict[str, Any] = {"names": case.names, "capacity": case.fleet.capacity.tolist()}
    if case.plan:
        fleet |= {k: getattr(case.plan, k) for k in ("offer_kw", "quantum_kwh", "rounding_error")}
    return {
        "version": __version__,
        "simd": vector.active(),
        "signal": signal,
        "fleet": fleet,
        "notes": notes,
    }


def _entry(outcome: Outcome, balance_wear: float | None) -> dict[str, Any]:
    result = outcome.result
    entry = {"name": outcome.label, **outcome.figures(), "unserved": result.unserved}
    entry |= {"damage": result.damage.tolist(), "cycles": result.cycles.tolist()}
    entry["wear_vs_balance"] = result.wear / balance_wear if balance_wear else None
    if outcome.assessment:
        entry["life_years"] = outcome.assessment.life_years.tolist()
    return entry


def present(
    source: Source,
    case: Case,
    outcomes: list[Outcome],
    notes: list[str],
    audit: bool,
    as_json: bool,
) -> None:
    """Prints the outcomes. A failed audit exits 1."""
    audits = [outcome.result.audit() for outcome in outcomes] if audit else []
    steps = outcomes[0].result.steps
    if as_json:
        usual = next((o.result.wear for o in outcomes if o.label == "balance"), None)
        entries = [_entry(outcome, usual) for outcome in outcomes]
        for entry, recount in zip(entries, audits):
            entry["audit"] = {"passed": bool(recount), "relative_error": recount.relative_error}
        output.print_json({"policies": entries, **describe(source, case, steps, notes)})
    else:
        period = f" of {source.step_seconds:g} s" if source.step_seconds else ""
        print(f"{case.label} on {source.label}: {steps:,} steps{period}\n")
        output.print_table(comparison_table(case, outcomes))
        if case.plan and len(case.fleet) <= LISTED_BATTERIES:
            print(f"\nBatteries, in order: {', '.join(case.names)}")
    _warn_of_service(case, outcomes)
    if audits:
        worst = max(recount.relative_error for recount in audits)
        verdict = "passed: the rainflow package agrees" if all(audits) else "FAILED: it differs"
        output.notes([f"audit {verdict}, by a relative {worst:.1e} at most"])
    if not all(audits):
        raise typer.Exit(1)


def _warn_of_service(case: Case, outcomes: list[Outcome]) -> None:
    shares = {outcome.label: outcome.result.unserved_fraction for outcome in outcomes}
    reference = comparison.baseline(list(shares))
    if outcomes[0].result.requested == 0:
        output.warn("every request rounds to zero: check the signal's scale")
    if shares[reference] > MUCH_UNSERVED:
        remedy = "--offer-kw" if case.plan else "--levels"
        output.warn(
            f"{shares[reference]:.0%} of the request goes unserved, so the policy has little to "
            f"decide. Use larger batteries, or lower {remedy}"
        )
    limit = shares[reference] + EQUAL_SERVICE
    if laggards := [label for label, share in shares.items() if share > limit]:
        output.notes([f"wear is flattered by serving less than {reference}: {', '.join(laggards)}"])
