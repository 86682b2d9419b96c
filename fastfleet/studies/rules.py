"""A product's rules in words, and the warning for settings that break them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..market.prices import Prices
from ..model.rules import MOST_SHORT, target_range
from ..plant.batteries import column
from ..plant.plan import Plan


def lacking_power_kw(plan: Plan) -> float:
    """The most by which the whole fleet's power misses the offer and the product's free power."""
    if not (plan.sold and plan.sold.free_power):
        return 0.0
    table, batteries = plan.fleet.plant.timetable, plan.physical.batteries
    shares = np.array([table.periods["up"], table.periods["down"]]) if table else np.ones((2, 1))
    needed = plan.offer_kw * (shares + plan.sold.free_power * shares[::-1]).max(axis=1)
    powers = [column(batteries, name).sum() for name in ("discharge_kw", "charge_kw")]
    return max(round(float((needed - powers).max()), 6), 0.0)


def rule_words(plan: Plan) -> str:
    assert plan.sold and plan.rules
    parts = []
    if minutes := plan.sold.reserve_minutes:
        parts.append(f"{minutes:g} minutes of reserve")
    if free := plan.sold.free_power:
        parts.append(f"{free:.0%} of the offer as free power")
    if (most := plan.rules.max_unserved) < 1:
        parts.append(f"at most {100 * most:g}% unserved")
    return ", ".join(parts) or "none"


def plan_facts(plan: Plan | None, target_soc: float | None = None) -> dict[str, str]:
    """For the top of a report. `target_soc` is one that a policy chose."""
    if plan is None:
        return {}
    if target_soc is None and plan.fleet.plant.recharging:
        target_soc = plan.fleet.plant.recharging.target
    price, table = plan.market.price, plan.fleet.plant.timetable
    facts = {
        "offer": f"{'up to ' * bool(table and table.offer_varies)}{plan.offer_kw:,.6g} kW",
        "target SoC": "none" if target_soc is None else f"{100 * target_soc:.3g}%",
        "price": "none",
        "product": plan.sold.name if plan.sold else "none",
    }
    if isinstance(price, Prices):
        facts["price"] = f"{np.nanmean(price.values):,.4g} a MW an hour, the mean of its file"
    elif price is not None:
        facts["price"] = f"{price:,g} a MW an hour"
    return facts | ({"rules": rule_words(plan)} if plan.sold else {})


def rule_warnings(plan: Plan | None, runs: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """One warning, or none. `runs` has figures, by the words that say whose they are."""
    if plan is None:
        return []
    faults = []
    if plan.target_soc is not None:
        least, most = target_range(plan.fleet)
        if not least - 1e-3 <= plan.target_soc <= most + 1e-3:
            faults.append(
                f"the target of {plan.target_soc:.0%} lies outside the fleet's window of "
                f"{least:.0%} to {most:.0%}, so the fleet is held at its edge"
            )
    if not (plan.sold and plan.rules):
        return faults
    if lacking := lacking_power_kw(plan):
        faults.append(f"the fleet lacks {lacking:,.4g} kW of the free power")
    for figure, limit, words in [
        ("reserve_breach_fraction", MOST_SHORT, "the reserve is short in {:.1%} of the steps"),
        ("unserved_fraction", plan.rules.max_unserved, "{:.2%} goes unserved"),
    ]:
        shares = {whose: run.get(figure) or 0 for whose, run in runs.items()}
        if over := [whose for whose in shares if min(shares[whose], 1) > limit]:
            first = max(over, key=shares.__getitem__)
            kwh = figure.startswith("reserve") and runs[first].get("reserve_breach_kwh")
            size = f", by up to {kwh:,.4g} kWh" if kwh else ""
            others = ", ".join(whose for whose in over if whose != first)
            also = f" (and less {others})" if others else ""
            faults.append(f"{first}, {words.format(shares[first])}{size}{also}")
    rules = f"the rules for {plan.sold.name} ({rule_words(plan)})"
    return [f"this breaks {rules}: {'; '.join(faults)}"] if faults else []
