"""In a few sentences: which policy pays, and which does not."""

from collections.abc import Mapping, Sequence

from ..model.margins import BY_COST
from ..studies.case import Case
from ..studies.comparison import SIMPLE_RULES, Outcome, best_rule_of, net_cost
from .tables import sibling_range

# A difference under this share of the baseline's cost is within the scatter between weeks.
NEGLIGIBLE = 0.005


def money_findings(
    case: Case, outcomes: Sequence[Outcome], controls: Mapping[str, Outcome]
) -> list[str]:
    assert case.plan is not None
    figures = {outcome.label: outcome.figures() for outcome in outcomes}
    rule = best_rule_of(case, outcomes)
    reference = rule.label
    usual = figures[reference]

    def gain(outcome: Outcome) -> float:
        return net_cost(usual, True) - net_cost(outcome.figures(), True)

    gains = {outcome.label: gain(outcome) for outcome in outcomes}
    slack = 1 if case.plan.market.pays_by_score else BY_COST.limit
    limit = usual["unserved_fraction"] + slack
    fair = [label for label in figures if figures[label]["unserved_fraction"] <= limit]
    best, noise = max(fair, key=gains.__getitem__), NEGLIGIBLE * usual["cost_per_year"]
    unfair = [label for label in figures if gains[label] > max(gains[best], noise)]

    if len(figures) == 1:
        found = [f"{reference} ran alone, and costs {usual['cost_per_year']:,.0f} a year."]
    elif gains[best] <= noise and unfair:
        found = [f"No policy pays at equal service: those that gain serve less than {reference}."]
    elif gains[best] <= noise:
        found = [f"No policy pays here: none gains {NEGLIGIBLE:.1%} of {reference}'s cost a year."]
    else:
        found = [_lead(case, best, reference, gains[best], usual["cost_per_year"])]
        if span := sibling_range(next(o for o in outcomes if o.label == best), rule):
            found.append(f"Over the sibling models, its cost against {reference}'s is {span}.")
        found.append(
            f"It leaves {figures[best]['unserved_fraction']:.2%} of the request unserved, and "
            f"{reference} leaves {usual['unserved_fraction']:.2%}."
        )
        if best in controls:
            alone = gain(controls[best]) - gains.get("balance", 0)
            against = " against balance" if reference == "pro-rata" else ""
            found.append(
                f"Its target SoC alone ({controls[best].label}) "
                f"{'gains' if alone >= 0 else 'loses'} {abs(alone):,.0f} a year{against}."
            )
    other = next((name for name in SIMPLE_RULES if name != reference and name in gains), None)
    if other and gains[other] <= 0:
        found.append(
            f"{reference} is the better simple rule here: {other} is {abs(gains.pop(other)):,.0f} "
            "a year worse."
        )
    found += [
        f"{label} does not pay: it is {-gained:,.0f} a year worse than {reference}."
        for label, gained in gains.items()
        if gained < -noise
    ]
    found += [
        f"{label} costs {gains[label]:,.0f} a year less, but leaves "
        f"{figures[label]['unserved_fraction']:.2%} unserved, and {reference} "
        f"{usual['unserved_fraction']:.2%}."
        for label in unfair
    ]
    if case.has_price and (profit := figures[best]["profit_per_year"]) < 0:
        found.append(f"At this price the offer does not pay: {best} loses {-profit:,.0f} a year.")
    return found


def _lead(case: Case, best: str, reference: str, gain: float, usual_cost: float) -> str:
    if case.has_price:
        return f"{best} makes {gain:,.0f} a year more profit than {reference}."
    return f"{best} costs {gain / usual_cost:.1%} less than {reference}: {gain:,.0f} a year."
