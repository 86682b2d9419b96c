"""The offers that were tried: in words, in a table, and as a report."""

import numpy as np

from .._support.files import PathLike
from ..market.settlement import QUALIFYING_SCORE
from ..model.rules import MOST_SHORT
from ..studies.job import Job
from ..studies.offer import LIFE, Offers
from ..studies.offer_points import Entry, breach_words, merit, point_words, worst
from ..studies.rules import plan_facts
from . import money
from .page import Section, write_page
from .tables import TextTable, cell, table_of

_MOST_CONFIRMED_ROWS = 4


def _ranked(found: Offers, entries: list[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda e: (e is found.best, merit(e, by_life=True), merit(e)))[::-1]


def _best_by(found: Offers, *keys: str) -> list[Entry]:
    """The best entry for each value of the keys, in their order."""
    groups: dict[tuple[object, ...], list[Entry]] = {}
    for entry in found.offers:
        groups.setdefault(tuple(entry[key] for key in keys), []).append(entry)
    return [_ranked(found, group)[0] for group in groups.values()]


def _table(found: Offers, entries: list[Entry]) -> TextTable:
    def verdict(entry: Entry) -> str:
        words = ["best"] if entry is found.best else []
        words += [] if entry["disqualified_hour"] is None else ["disqualified"]
        return ", ".join(words + entry["breaks"])

    return table_of(
        [
            {
                "policy": entry["policy"],
                "offer\nkW": f"{entry['offer_kw']:,.6g}",
                "target\nSoC": cell(entry["target_soc"], ".1%"),
                "score": f"{entry['score']:.3f}",
                "unserved": f"{worst(entry, 'unserved_fraction'):.2%}",
                "reserve\nshort": f"{worst(entry, 'reserve_breach_fraction'):.1%}",
                "shortest life\nin years": f"{entry['shortest_life_years']:.1f}",
                "revenue\na year": f"{entry['revenue_per_year']:,.0f}",
                "trades\na year": cell(entry.get("trading_revenue_per_year"), ",.0f"),
                "cost\na year": f"{entry['cost_per_year']:,.0f}",
                "profit\na year": f"{entry['profit_per_year']:,.0f}",
                "with\nfade": cell(entry.get("life_profit_per_year"), ",.0f"),
                "best, or\nbreaks": verdict(entry),
            }
            for entry in entries
        ]
    )


def offer_table(found: Offers) -> TextTable:
    return _table(found, _best_by(found, "policy", "offer_kw"))


def best_table(found: Offers) -> TextTable | None:
    """The best few of the points whose lives were run."""
    lived = _ranked(found, [e for e in found.offers if "life_profit_per_year" in e])
    return _table(found, lived[:_MOST_CONFIRMED_ROWS]) if lived else None


def _profit_words(entry: Entry) -> str:
    words = f"{entry['profit_per_year']:,.0f} a year"
    if (lived := entry.get("life_profit_per_year")) is None:
        return words
    return f"{lived:,.0f} a year with fade, and {entry['profit_per_year']:,.0f} in the short run"


def offer_findings(found: Offers) -> list[str]:
    best, profit = found.best, _profit_words(found.best)
    point = f"{point_words(best)} under {best['policy']}"
    if best["breaks"]:
        lines = [f"No point keeps the rules. The nearest is {point}, which {breach_words(best)}."]
        lines.append(f"Its profit is {profit}.")
    elif best["life_profit_per_year" if "life_profit_per_year" in best else "profit_per_year"] > 0:
        lines = [f"The best offer is {point}: a profit of {profit}."]
    else:
        lines = [f"No offer pays at this price. The least loss is at {point}: {profit}."]
    earned = best["revenue_per_year"] + best.get("trading_revenue_per_year", 0)
    lines.append(
        f"In the short run it earns {earned:,.0f} and costs {best['cost_per_year']:,.0f}, with a "
        f"score of {best['score']:.3f} and {best['unserved_fraction']:.2%} unserved."
    )
    lines += [
        f"Under {entry['policy']}, {point_words(entry)} makes {_profit_words(entry)}"
        + (f", but {breach_words(entry)}." if entry["breaks"] else ".")
        for entry in _best_by(found, "policy")
        if entry["policy"] != best["policy"]
    ]
    lines += found.limits
    if not best["breaks"] and best.get("life_reserve_breach_fraction", 0) > MOST_SHORT:
        lines.append(
            f"It keeps the reserve in its first year. Over {LIFE.years:g} years of fade it is "
            f"short in {best['life_reserve_breach_fraction']:.1%} of the steps, so search again as "
            "the batteries age."
        )
    if best["disqualified_hour"] is not None:
        lines.append("Every point would be disqualified for its score.")
    elif any(
        e["disqualified_hour"] is not None and e["profit_per_year"] > best["profit_per_year"]
        for e in found.offers
    ):
        lines.append("Some points make more, but would be disqualified for their score.")
    if best["score"] < QUALIFYING_SCORE:
        lines.append(f"It would not qualify with PJM, which takes a score of {QUALIFYING_SCORE}.")
    return lines


def write_offers(
    path: PathLike, title: str, found: Offers, job: Job, notes: list[str], command: str = ""
) -> None:
    best, entries = found.best, found.offers
    top_rows = Section("The best points", table=best_table(found) or _table(found, [best]))
    section = Section("Profit", "Each offer is at the best target SoC that was tried with it.")
    section.table, ridge = offer_table(found), _best_by(found, "policy", "offer_kw")

    def lines(rows: list[Entry], x: str, y: str) -> dict[str, tuple[list[float], list[float]]]:
        own: dict[str, list[Entry]] = {}
        for row in rows:
            own.setdefault(row["policy"] + ", breaks a rule" * bool(row["breaks"]), []).append(row)
        return {label: ([r[x] for r in own[label]], [r[y] for r in own[label]]) for label in own}

    top = best["offer_kw"], best["profit_per_year"]
    profits = lines(ridge, "offer_kw", "profit_per_year")
    section.add_figure(
        "Short-run profit against the offer",
        money.curves,
        profits,
        "offer (kW)",
        "profit a year",
        top,
    )
    for entry in _best_by(found, "policy"):
        own = [e for e in entries if e["policy"] == entry["policy"] and e["target_soc"] is not None]
        keys = ("offer_kw", "target_soc", "profit_per_year")
        offers, targets, values = (np.array([e[key] for e in own]) for key in keys)
        # Where each offer has one target, as with a policy that learns its own, there is no map.
        if (
            len(own) > len(set(offers))
            and np.linalg.matrix_rank([offers - offers[0], targets - targets[0]]) == 2
        ):
            caption = f"{entry['policy']}: short-run profit. Dots keep the rules, crosses do not"
            kept = [not e["breaks"] for e in own]
            point = entry["offer_kw"], 100 * entry["target_soc"]
            section.add_figure(
                caption, money.profit_map, offers, 100 * targets, values, kept, point
            )
    scores = lines(ridge, "offer_kw", "score")
    section.add_figure("Score against the offer", money.curves, scores, "offer (kW)", "score")
    assert job.case.plan is not None
    facts = plan_facts(job.case.plan, best["target_soc"])
    notes = [f"to follow the best point through the years: {command}", *notes] if command else notes
    write_page(path, title, offer_findings(found), [top_rows, section], notes, facts)
