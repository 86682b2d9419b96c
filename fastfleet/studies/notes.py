"""What a reader must know beside a study's figures: what was assumed, and what went badly."""

import math
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from ..market.prices import Prices
from ..market.settlement import (
    DISQUALIFYING_HOURS,
    DISQUALIFYING_SCORE,
    QUALIFYING_SCORE,
    YEAR_HOURS,
)
from ..model.margins import BY_COST, BY_WEAR
from ..model.rules import MOST_SHORT
from ..plant.plan import Plan
from .case import Case
from .comparison import MUCH_UNSERVED, Comparison, Outcome, baseline, best_rule_of
from .life.result import Life
from .rules import rule_warnings
from .source import Source

DISQUALIFIED = f"a mean score under {DISQUALIFYING_SCORE:.2f} over {DISQUALIFYING_HOURS} hours"
# Of the fleet's SoC over a short run, and of one battery's from the fleet's.
_MUCH_DRIFT, _MUCH_STRAYING = 0.02, 0.05


def setting_notes(source: Source, case: Case) -> list[str]:
    if not (plan := case.plan):
        return source.notes
    return [
        *source.notes,
        *plan.physical.notes,
        f"the offer {_offer_words(plan)}, of the fleet's {plan.physical.power_kw:,.6g} kW",
        f"the quantum is {plan.quantum_kwh:.3g} kWh, "
        f"with a rounding error of at most {plan.rounding_error:.2%}",
        *plan.notes,
        *market_notes(source, plan),
    ]


def _offer_words(plan: Plan) -> str:
    if not ((table := plan.fleet.plant.timetable) and table.offer_varies):
        return f"is {plan.offer_kw:,.6g} kW"
    offers = plan.offer_kw * np.append(table.periods["up"], table.periods["down"])
    return f"varies from {offers.min():,.6g} to {offers.max():,.6g} kW"


def _departure_warnings(outcome: Outcome) -> list[str]:
    if not ((judged := outcome.assessment) and judged.short_departures):
        return []
    return [
        f"under {outcome.label}, {judged.short_departures:,} departure(s) are short, by "
        f"{judged.short_departure_kwh:,.4g} kWh in all"
    ]


def market_notes(source: Source, plan: Plan) -> list[str]:
    notes: list[str] = []
    prices = plan.market.price
    if isinstance(prices, Prices):
        notes += prices.notes
        if source.start is None or (prices.start_utc is None and prices.local_times is None):
            undated = "the signal has" if source.start is None else "the prices have"
            notes.append(f"{undated} no dates, so the first price goes with the first sample")
        elif source.start.tzinfo is None:
            clock = "UTC" if prices.local_times is None else "the prices' local time"
            notes.append(f"the signal's times name no zone, and are taken as {clock}")
        elif prices.start_utc is None:
            notes.append(f"the prices' times name no zone, and are taken as {source.start:%Z}")
        if source.about.get("gaps"):
            notes.append("where a gap in the signal is joined, later hours meet earlier prices")
    product = plan.sold if plan.product else None
    if plan.market.rule == "fcr":
        payer = product.name if product else "FCR"
        held = "" if not product or product.paid_while_short else " while it holds its reserve,"
        notes.append(
            f"{payer} pays for the offer{held} whatever the score, which is shown by PJM's rule"
        )
    if product and product.curve and product.name != (source.product or "fcr" * source.fcr):
        notes.append(f"the signal is taken as it is, and not through the curve of {product.name}")
    if product and product.lead_minutes and plan.recharge_minutes == product.recharge_minutes:
        notes.append(
            f"{product.name} books {product.period_minutes:g} minutes of recharging "
            f"{product.lead_minutes:g} minutes ahead: a basepoint every "
            f"{product.recharge_minutes:g} minutes, with the same mean delay, stands for that"
        )
    return notes


def outcome_notes(case: Case, outcomes: Sequence[Outcome]) -> list[str]:
    notes = _run_notes(outcomes)
    if outcomes[0].assessment and math.isnan(outcomes[0].assessment.score):
        notes.append(
            "there is no score: the measured signal has no whole hour with an offer"
            if len(outcomes[0].assessment.hourly_scores)
            else "there is no score: the measured signal is shorter than an hour"
        )
    shares = {outcome.label: outcome.result.unserved_fraction for outcome in outcomes}
    reference = baseline(list(shares))
    if case.plan and case.plan.market.pays_by_score:  # Profit counts what goes unserved.
        return notes
    slack, measure = (BY_COST.limit, "cost") if case.judged_by_cost else (BY_WEAR.limit, "wear")
    limit = shares[reference] + slack
    if laggards := ", ".join(label for label, share in shares.items() if share > limit):
        notes.append(f"{measure} is flattered by serving less than {reference}: {laggards}")
    return notes


def _run_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """Policies' notes of one kind differ in their figures: the longest stands for them all."""
    by_kind: dict[str, dict[str, str]] = {}
    for outcome in outcomes:
        for kind, note in outcome.notes.items():
            by_kind.setdefault(kind, {})[outcome.label] = note
    notes = []
    for by_label in by_kind.values():
        note = max(by_label.values(), key=len)
        same = [label for label in by_label if by_label[label] == note]
        if len(same) < len(outcomes):
            others = ", ".join(label for label in by_label if label not in same)
            note += f". That is under {', '.join(same)}"
            if others:
                note += f"; with other figures, it holds under {others} too"
        notes.append(note)
    return notes


def sibling_notes(compared: Comparison) -> list[str]:
    """What the range of a cost is over, and each saving that is a loss at one end of it."""
    case = compared.jobs[0].case
    rule = best_rule_of(case, compared.judged)
    if rule.sibling_costs is None or (judges := (fleet := rule.result.fleet).judges) is None:
        return []
    sample = judges.sample(fleet)
    count, judged = np.count_nonzero(sample >= 0), len(np.unique(sample[sample >= 0]))
    notes = [
        "the range ages each dispatch again by sibling models, which are other published cells of "
        "the LFP and nickel families"
        + (f", on a sample of {judged} of {count:,} batteries" if judged < count else "")
    ]
    for job, outcome in zip(compared.jobs, compared.outcomes):
        ratios = outcome.cost_ratios(rule)
        if ratios is None or not ratios[0] < 1 < round(ratios.max(), 3):
            continue
        worst = judges.names[ratios.argmax()]
        note = (
            f"{outcome.label}'s saving can reverse: if the cells age as {worst}, it costs "
            f"{ratios.max() - 1:.1%} more than {rule.label}"
        )
        if not job.policy.options.get("robust"):
            how = "" if job.policy.name == "tuned" else "add tuned to --policies, and "
            note += f". To guard against that, {how}give --option tuned.robust=true"
        notes.append(note)
    return notes


def service_warnings(case: Case, outcomes: Sequence[Outcome]) -> list[str]:
    runs = {f"under {outcome.label}": outcome.figures() for outcome in outcomes}
    warnings = _unserved_warnings(case, outcomes) + rule_warnings(case.plan, runs)
    return warnings + [line for outcome in outcomes for line in market_warnings(case, outcome)]


def market_warnings(case: Case, outcome: Outcome) -> list[str]:
    warnings = _departure_warnings(outcome) + _qualifying_warnings(case, outcome)
    if outcome.assessment and (hour := outcome.assessment.disqualified_hour) is not None:
        warnings.append(
            f"{outcome.label} would be disqualified after {hour:,} hours, for {DISQUALIFIED}"
        )
    return warnings


def _qualifying_warnings(case: Case, outcome: Outcome) -> list[str]:
    if not (case.plan and case.plan.market.pays_by_score and outcome.assessment):
        return []
    score = outcome.assessment.score
    if outcome.assessment.disqualified_hour is None and score < QUALIFYING_SCORE:
        return [f"{outcome.label} scores {score:.2f}, and it takes {QUALIFYING_SCORE} to qualify"]
    return []


def _unserved_warnings(case: Case, outcomes: Sequence[Outcome]) -> list[str]:
    reference = baseline([outcome.label for outcome in outcomes])
    usual = next(outcome for outcome in outcomes if outcome.label == reference)
    warnings = []
    if usual.result.requested == 0:
        warnings.append("every request rounds to zero: check the signal's scale")
    if usual.result.unserved_fraction > MUCH_UNSERVED:
        remedy = "--offer-kw" if case.plan else "--levels"
        if case.plan and case.plan.operation.absences:
            remedy = "the offer: --offer-share lets it follow the batteries that are there"
        warnings.append(
            f"{usual.result.unserved_fraction:.0%} of the request goes unserved, so the policy has "
            f"little to decide. Use larger batteries, or lower {remedy}"
        )
    if case.plan is None or usual.assessment is None:
        return warnings
    worst = usual.assessment.worst_hour_unserved_fraction
    if worst > MUCH_UNSERVED and case.plan.recharge_minutes is None:
        warnings.append(
            f"{worst:.0%} of the worst hour goes unserved, and nothing recharges the fleet. "
            "Try --recharge-minutes 60"
        )
    return warnings


def life_setting_notes(source: Source, case: Case, fade: bool, whole_signal: bool) -> list[str]:
    if source.synthetic:
        notes = ["the signal is drawn on for all the years"]
    elif whole_signal:
        notes = ["the whole signal repeats"]
    else:
        notes = [
            "the signal's second half repeats, which is what `compare` measures on; learners "
            "train on the first. --whole-signal repeats all of it"
        ]
    if case.plan and isinstance(case.plan.market.price, Prices):
        notes.append("the prices of the measured hours repeat")
    if case.plan and any(
        isinstance(a.leaves, datetime) for a in case.plan.operation.absences or ()
    ):
        notes.append("dated absences happen once, and do not repeat with the signal")
    if not case.has_price:
        notes.append("there is no price, so the net present value is minus that of the costs")
    if not fade:
        notes.append("fade is off: the dispatch always sees new batteries")
    return notes


def life_notes(case: Case, life: Life) -> list[str]:
    fleet, final = case.fleet, life.outcome.result.final_soc
    notes = list(life.outcome.notes.values())
    start, end = fleet.initial / fleet.capacity, final / fleet.capacity
    drift = float(np.average(end - start, weights=fleet.capacity))
    astray = np.abs(end - start - drift)
    unsteered = case.plan is not None and case.plan.recharge_minutes is None
    if astray.max() > _MUCH_STRAYING or (unsteered and abs(drift) > _MUCH_DRIFT):
        i = int(np.argmax(np.abs(end - start)))
        notes.append(
            f"in the short run {case.names[i]} starts {start[i]:.0%} full and ends {end[i]:.0%} "
            "full, and the years go on from there: its estimates of life can be off even with no "
            "fade"
        )
    if case.plan and (rules := case.plan.rules):
        breaking = [
            year.year
            for year in life.years
            if (year.reserve_breach_fraction or 0) > MOST_SHORT
            or min(year.unserved_fraction, 1) > rules.max_unserved
        ]
        if breaking and breaking[0] > 1:
            short = max(year.reserve_breach_fraction or 0 for year in life.years)
            notes.append(
                f"as the batteries fade, {len(breaking)} year(s) break the rules, from year "
                f"{breaking[0]}. At worst, the reserve is short in {short:.1%} of a year's steps, "
                f"and {max(year.unserved_fraction for year in life.years):.2%} goes unserved"
            )
    return notes


def life_warnings(case: Case, life: Life) -> list[str]:
    warnings = _unserved_warnings(case, [life.outcome]) + _qualifying_warnings(case, life.outcome)
    warnings += rule_warnings(case.plan, {"in the first year": vars(life.years[0])})
    if short := round(sum(year.short_departures for year in life.years)):
        warnings.append(
            f"{short:,} departure(s) are short: the stop before is too brief to charge in"
        )
    if life.disqualified_year is not None:
        warnings.append(
            f"it would be disqualified after {life.disqualified_year:.2f} years "
            f"({life.disqualified_year * YEAR_HOURS:,.0f} hours), for {DISQUALIFIED}"
            + (". Revenue is counted as if it went on" if case.has_price else "")
        )
    return warnings
