"""What keeps `offer`'s best point from more profit: a rule, or an edge of the search."""

from ..plant.plan import Plan
from .offer import LEAST_OFFER_SHARE, Search
from .offer_points import Entry, breach_words, point_words

_SUBJECTS = {
    "free power": "The free power",
    "reserve": "The reserve (--reserve-minutes)",
    "unserved": "The limit on unserved energy (--max-unserved)",
}


def limits(search: Search, entries: list[Entry], best: Entry, plan: Plan) -> list[str]:
    own = [entry for entry in entries if entry["policy"] == best["policy"]]
    return _binding(own, best) + _edges(search, best, plan)


def _binding(entries: list[Entry], best: Entry) -> list[str]:
    richer = [e for e in entries if e["breaks"] and e["profit_per_year"] > best["profit_per_year"]]
    if not richer or best["breaks"]:
        return []
    nearest = min(richer, key=lambda entry: entry["limit_ratio"])
    return [
        f"{_SUBJECTS[nearest['breaks'][0]]} binds: {point_words(nearest)} would make more, but "
        f"{breach_words(nearest)}."
    ]


def _edges(search: Search, best: Entry, plan: Plan) -> list[str]:
    lines, offer, target = [], best["offer_kw"], best["target_soc"]
    if search.offers_kw:
        lines += _listed_edge("offer", offer, list(search.offers_kw))
    elif offer == search.power_kw and plan.sold and (free := plan.sold.free_power):
        lines.append(
            f"The free power binds: {plan.sold.name} keeps {free:.0%} of the offer free, so the "
            "search ends at this offer."
        )
    elif offer == search.power_kw:
        lines.append("The best offer is the fleet's whole power, where the search ends.")
    elif offer <= 1.05 * LEAST_OFFER_SHARE * search.power_kw:
        lines.append(
            "The best offer is the least that is tried. Batteries age even while they stand idle."
        )
    if search.targets:
        lines += _listed_edge("target", target, [t for t in search.targets if t is not None])
    elif target is not None and not search.target_ends[0] < target < search.target_ends[1]:
        end = "lowest" if target <= search.target_ends[0] else "highest"
        lines.append(f"The best target lies at an edge: it is the {end} that is tried.")
    return lines


def _listed_edge(name: str, best: float, listed: list[float]) -> list[str]:
    if len(listed) < 2 or min(listed) < best < max(listed):
        return []
    end = "lowest" if best == min(listed) else "highest"
    return [f"The best {name} lies at an edge: it is the {end} of those that were listed."]
