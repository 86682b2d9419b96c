"""The offers that were tried: in words, in a table, and as a report."""

import numpy as np

from .._support.files import PathLike
from ..market.settlement import QUALIFYING_SCORE
from ..model.margins import BY_COST
from ..studies.offer import LEAST_OFFER_SHARE, Entry, Offers, merit
from . import money
from .page import Section, write_page
from .tables import TextTable, cell, table_of


def _best_by(entries: list[Entry], *keys: str) -> list[Entry]:
    """The best entry for each value of the keys, in their order."""
    best: dict[tuple[object, ...], Entry] = {}
    for entry in entries:
        group = tuple(entry[key] for key in keys)
        best[group] = max(best.get(group, entry), entry, key=merit)
    return list(best.values())


def _point(entry: Entry) -> str:
    target = entry["target_soc"]
    steered = "" if target is None else f" at a target SoC of {100 * target:.3g}%"
    return f"{entry['offer_kw']:,.6g} kW{steered}"


def offer_table(found: Offers) -> TextTable:
    return table_of(
        [
            {
                "policy": entry["policy"],
                "offer\nkW": f"{entry['offer_kw']:,.6g}",
                "target\nSoC": cell(entry["target_soc"], ".0%"),
                "score": f"{entry['score']:.3f}",
                "unserved": f"{entry['unserved_fraction']:.2%}",
                "shortest life\nin years": f"{entry['shortest_life_years']:.1f}",
                "revenue\na year": f"{entry['revenue_per_year']:,.0f}",
                "trades\na year": cell(entry.get("trading_revenue_per_year"), ",.0f"),
                "cost\na year": f"{entry['cost_per_year']:,.0f}",
                "profit\na year": f"{entry['profit_per_year']:,.0f}",
                "": "best" if entry is found.best else "" if merit(entry)[0] else "disqualified",
            }
            for entry in _best_by(found.offers, "policy", "offer_kw")
        ]
    )


def offer_findings(found: Offers, power_kw: float) -> list[str]:
    best, profit = found.best, found.best["profit_per_year"]
    point = f"{_point(best)} under {best['policy']}"
    if profit > 0:
        lines = [f"The best offer is {point}: a profit of {profit:,.0f} a year."]
    else:
        lines = [f"No offer pays at this price. The least loss is {-profit:,.0f} a year: {point}."]
    earned = best["revenue_per_year"] + best.get("trading_revenue_per_year", 0)
    lines.append(
        f"It earns {earned:,.0f} and costs {best['cost_per_year']:,.0f}, with a "
        f"score of {best['score']:.3f} and {best['unserved_fraction']:.2%} unserved."
    )
    lines += [
        f"Under {entry['policy']}, {_point(entry)} makes {entry['profit_per_year']:,.0f} a year."
        for entry in _best_by(found.offers, "policy")
        if entry["policy"] != best["policy"]
    ]
    serving = [
        e
        for e in found.offers
        if e["unserved_fraction"] <= BY_COST.limit and e["policy"] == best["policy"]
    ]
    if serving and best["unserved_fraction"] > BY_COST.limit:
        entry = max(serving, key=merit)
        lines.append(
            f"Of the points tried that leave at most {BY_COST.limit:.1%} unserved, {_point(entry)} "
            f"under {entry['policy']} is best: {entry['profit_per_year']:,.0f} a year."
        )
    if best["disqualified_hour"] is not None:
        lines.append("Every point would be disqualified for its score.")
    elif max(entry["profit_per_year"] for entry in found.offers) > profit:
        lines.append("Some points make more, but would be disqualified for their score.")
    if best["score"] < QUALIFYING_SCORE:
        lines.append(f"It would not qualify with PJM, which takes a score of {QUALIFYING_SCORE}.")
    if best["offer_kw"] == power_kw:
        lines.append("The best offer is the fleet's whole power, where the search ends.")
    elif best["offer_kw"] <= 1.05 * LEAST_OFFER_SHARE * power_kw:
        lines.append(
            "The best offer is the least that is tried. Batteries age even while they stand idle."
        )
    return lines


def write_offers(
    path: PathLike, title: str, found: Offers, power_kw: float, notes: list[str]
) -> None:
    best, entries = found.best, found.offers
    section = Section("Profit", "Each offer is at the best target SoC that was tried with it.")
    section.table, ridge = offer_table(found), _best_by(entries, "policy", "offer_kw")

    def lines(rows: list[Entry], x: str, y: str) -> dict[str, tuple[list[float], list[float]]]:
        labels = dict.fromkeys(row["policy"] for row in rows)
        own = {label: [row for row in rows if row["policy"] == label] for label in labels}
        return {label: ([r[x] for r in own[label]], [r[y] for r in own[label]]) for label in own}

    top = best["offer_kw"], best["profit_per_year"]
    profits = lines(ridge, "offer_kw", "profit_per_year")
    section.add_figure(
        "Profit against the offer", money.curves, profits, "offer (kW)", "profit a year", top
    )
    for entry in _best_by(entries, "policy"):
        own = [e for e in entries if e["policy"] == entry["policy"] and e["target_soc"] is not None]
        keys = ("offer_kw", "target_soc", "profit_per_year")
        offers, targets, values = (np.array([e[key] for e in own]) for key in keys)
        # Where each offer has one target, as with a policy that learns its own, there is no map.
        if (
            len(own) > len(set(offers))
            and np.linalg.matrix_rank([offers - offers[0], targets - targets[0]]) == 2
        ):
            caption = f"{entry['policy']}: profit against the offer and the target. Dots were run"
            point = entry["offer_kw"], 100 * entry["target_soc"]
            section.add_figure(caption, money.profit_map, offers, 100 * targets, values, point)
    scores = lines(ridge, "offer_kw", "score")
    section.add_figure("Score against the offer", money.curves, scores, "offer (kW)", "score")
    write_page(path, title, offer_findings(found, power_kw), [section], notes)
