"""A point of `offer`'s search: its figures, the rules that it breaks, and its rank."""

import math
from typing import Any

from ..model.rules import MOST_SHORT
from ..plant.plan import Plan
from .job import Job, Record
from .rules import lacking_power_kw

Entry = dict[str, Any]

_FIGURES = (
    "profit_per_year", "score", "worst_hour_score", "revenue_per_year", "cost_per_year",
    "replacement_cost_per_year", "loss_cost_per_year", "unserved_fraction", "shortest_life_years",
    "disqualified_hour", "reserve_breach_fraction", "whole_signal_unserved_fraction",
    "whole_signal_reserve_breach_fraction", "trading_revenue_per_year", "short_departures",
    "short_departure_kwh",
)  # fmt: skip
_FIRST_YEAR = ("first_year_unserved_fraction", "first_year_reserve_breach_fraction")
_WHOLE_LIFE = ("profit_per_year", "unserved_fraction", "reserve_breach_fraction")
# A rule must hold on the measured half, on both halves, and in the first year of a life.
_SPANS = ("", "whole_signal_", "first_year_")


def read_entry(offer_kw: float, job: Job, record: Record) -> Entry:
    if "error" in record:
        raise ValueError(f"{job.policy.label} failed on {job.case.label}: {record['error']}")
    figures, plan = record["figures"], job.case.plan
    assert plan is not None
    entry = {"offer_kw": offer_kw, "target_soc": figures.get("target_soc")}
    entry |= {"policy": job.policy.label} | {k: figures[k] for k in _FIGURES if k in figures}
    if share := plan.operation.offer_share:
        entry["offer_share"] = share
    return entry | _against_rules(entry, plan)


def add_life(entry: Entry, plan: Plan, figures: dict[str, Any]) -> None:
    entry |= {name: figures[name] for name in _FIRST_YEAR}
    entry |= {f"life_{name}": figures[name] for name in _WHOLE_LIFE}
    entry |= _against_rules(entry, plan)


def worst(entry: Entry, figure: str) -> float:
    """Over the spans in which a rule must hold."""
    return max(entry.get(span + figure, 0.0) for span in _SPANS)


def _against_rules(entry: Entry, plan: Plan) -> Entry:
    assert plan.rules is not None
    most, lacking = plan.rules.max_unserved, lacking_power_kw(plan)
    ratios = {
        "free power": 1 + lacking / plan.offer_kw if lacking else 0.0,
        "reserve": worst(entry, "reserve_breach_fraction") / MOST_SHORT,
        "unserved": worst(entry, "unserved_fraction") / max(most, 1e-12) if most < 1 else 0.0,
    }
    breaks = [rule for rule, ratio in ratios.items() if ratio > 1]
    return {"breaks": breaks, "limit_ratio": max(ratios.values())}


def merit(entry: Entry, aim: float = 1.0, by_life: bool = False) -> tuple[bool, float, float]:
    """Past `aim` of a rule's limit, the point that is nearer to it is the better."""
    profit = entry.get("life_profit_per_year", -math.inf) if by_life else entry["profit_per_year"]
    return entry["disqualified_hour"] is None, -max(entry["limit_ratio"], aim), profit


def point_words(entry: Entry) -> str:
    target = entry["target_soc"]
    steered = "" if target is None else f" at a target SoC of {100 * target:.3g}%"
    return f"{entry['offer_kw']:,.6g} kW{steered}"


def breach_words(entry: Entry) -> str:
    words = {
        "free power": "leaves too little power free",
        "reserve": "is short of its reserve in "
        f"{worst(entry, 'reserve_breach_fraction'):.1%} of the steps",
        "unserved": f"leaves {worst(entry, 'unserved_fraction'):.2%} unserved",
    }
    return " and ".join(words[rule] for rule in entry["breaks"])
