"""What a sweep's summary says of cost and profit."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from ..model.margins import BY_COST
from ..sweeps.cases import AXES, SETTINGS
from . import drawing, money
from .page import MOST_ROWS, Section
from .savings import interval_words
from .tables import TextTable, cell, saving_cells, table_of
from .verdict import NEGLIGIBLE


class _Measure(NamedTuple):
    column: str
    name: str
    gain: str  # Of one policy, or one case, over another.
    sign: int  # Of a change for the better.


_MEASURES = (
    _Measure("net_present_value", "net present value", "adds {:,.0f} of net present value to", 1),
    _Measure("profit_per_year", "profit a year", "makes {:,.0f} a year more profit than", 1),
    _Measure("cost_per_year", "cost a year", "costs {:,.0f} a year less than", -1),
)
# An owner cannot choose these, so cases that differ in one are not ranked.
_GIVEN = ("fleet", *(key for key, name in AXES.items() if not SETTINGS[name].chosen))
_MOST_BEST_CASES = 4


def _measure(summary: pd.DataFrame) -> _Measure:
    return next(measure for measure in _MEASURES if measure.column in summary)


def _fair(summary: pd.DataFrame) -> "pd.Series[bool]":
    """Where the score sets the pay, poor service has been paid for already."""
    paid = "profit_per_year" in summary and summary.get("score_rule", "pjm") != "fcr"
    return (summary["unserved_fraction_difference"] <= BY_COST.limit) | paid


def _one_fleet(summary: pd.DataFrame) -> bool:
    """Only then can money be averaged: of unlike fleets, the largest would drown the rest."""
    return summary["capacity"].nunique() == 1 and "spread" not in summary


def findings(summary: pd.DataFrame, paired: pd.DataFrame) -> list[str]:
    measure, reference = _measure(summary), summary["baseline"].iloc[0]
    rows = summary.assign(gain=measure.sign * summary[f"{measure.column}_difference"])
    rows = rows.assign(fair=_fair(rows)).dropna(subset="gain")
    if rows.empty:
        return ["No policies could be compared: the baseline has no finished run."]
    in_money, cases = _one_fleet(rows), rows["case"].nunique()
    form, noise = (
        ",.0f",
        NEGLIGIBLE * (rows["cost_per_year"] - rows["cost_per_year_difference"]).mean(),
    )
    if not in_money:
        rows, form, noise = rows.assign(gain=rows["saving"].fillna(0)), ".1%", NEGLIGIBLE
    means = rows.groupby("policy", sort=False).agg(
        gain=("gain", "mean"), saving=("saving", "mean"), value=(measure.column, "mean"),
        unserved=("unserved_fraction", "mean"), extra=("unserved_fraction_difference", "mean"),
        fair=("fair", "all"), cases=("case", "nunique"),
    )  # fmt: skip
    scope = f", on average over {cases:,} cases" if cases > 1 else ""
    fair = means["gain"][means["fair"] & (means["cases"] == cases)]
    best, gain = (str(fair.idxmax()), fair.max()) if len(fair) else (reference, 0)
    if len(means) == 1:
        value = f": its {measure.name} is {means['value'].iloc[0]:,.0f}{scope}" if in_money else ""
        found = [f"{reference} ran alone{value}."]
    elif gain <= noise:
        found = [f"No policy pays against {reference} at equal service{scope}."]
    else:
        value, saving, unserved, extra = (
            means[name][best] for name in ("value", "saving", "unserved", "extra")
        )
        share = f"{saving:.1%} of {reference}'s cost a year"
        verb, sure = "saves" if measure.sign < 0 else "gains", interval_words(paired, best)
        found = [f"{best} {verb} {share}{scope}{sure}."]
        if in_money:
            found = [
                f"{best} {measure.gain.format(gain)} {reference}{scope}.",
                f"Its {measure.name} is {value:,.0f} against {value - measure.sign * gain:,.0f}: "
                f"it {verb} {share}{sure}.",
            ]
        found.append(
            f"It leaves {unserved:.2%} unserved, and {reference} {abs(unserved - extra):.2%}."
        )
        if worse := ((rows["policy"] == best) & (rows["gain"] < -noise)).sum():
            found.append(f"In {worse:,} of the cases it does worse than {reference}.")
    if losers := [
        f"{name} ({-lost:{form}})" for name, lost in means["gain"].items() if lost < -noise
    ]:
        what = f" in {measure.name}" if in_money else ""
        found.append(f"Worse than {reference}{what}, by: {', '.join(losers)}.")
    for name, row in means[~means["fair"] & (means["gain"] > max(gain, noise))].iterrows():
        short = ((rows["policy"] == name) & ~rows["fair"]).sum()
        where = f" in {short:,} of the cases" if cases > 1 else ""
        found.append(
            f"{name} gains more ({row['gain']:{form}}), but serves less{where}: "
            f"{row['unserved']:.2%} goes unserved{' on average' if cases > 1 else ''}."
        )
    return found + _best_cases(rows[rows["fair"]], measure)


def _best_cases(rows: pd.DataFrame, measure: _Measure) -> list[str]:
    if "profit_per_year" not in rows:
        return []  # With nothing earned, the smallest offer would always win.
    found = []
    groups = rows.groupby([name for name in _GIVEN if name in rows], sort=False, dropna=False)
    if groups.ngroups <= _MOST_BEST_CASES:
        for _, group in groups:
            if (count := group["case"].nunique()) > 1:
                best = group.iloc[int(group[measure.column].argmax())]
                found.append(
                    f"Of {count:,} ways to run it, the best is {best['case']}, under "
                    f"{best['policy']}: its {measure.name} is {best[measure.column]:,.0f}."
                )
    if losing := (rows.groupby("case")[measure.column].max() < 0).sum():
        found.append(f"{losing:,} case(s) lose money under every policy.")
    return found


def money_table(summary: pd.DataFrame) -> TextTable:
    measure, in_money = _measure(summary), _one_fleet(summary)

    def cells(row: dict[Any, Any]) -> dict[str, str]:
        def shown(name: str, form: str = ",.0f") -> str:
            return cell(row.get(name), form)

        change, low, high = (
            shown(f"{measure.column}_difference{end}", "+,.0f") for end in ("", "_low", "_high")
        )
        if measure.sign < 0 or not in_money:
            change, low, high = saving_cells(row, measure.sign)
        is_other = row["policy"] != row["baseline"]
        return {
            "case": row["case"],
            "policy": row["policy"],
            "seeds": f"{row['seeds']}",
            "unserved": shown("unserved_fraction", ".2%"),
            "score": shown("score", ".3f"),
            "replace-\nments": shown("replacements", ".3g"),
            "revenue\na year": shown("revenue_per_year"),
            "cost\na year": shown("cost_per_year"),
            "profit\na year": shown("profit_per_year"),
            "net present\nvalue": shown("net_present_value"),
            f"against\n{row['baseline']}": change if is_other else "",
            "95% interval of\nthe difference": f"{low} to {high}" if low and is_other else "",
        }

    return table_of([cells(row) for row in summary.to_dict("records")], labels=2)


def money_sections(summary: pd.DataFrame, given: Collection[str]) -> list[Section]:
    """`given` are the study's keys."""
    measure = _measure(summary)
    text = f"The difference from the baseline is in {measure.name}."
    if not _one_fleet(summary):
        text = "The difference from the baseline is a share of its cost a year, fleet by fleet."
    main = Section("Money and service", text, table=money_table(summary.head(MOST_ROWS + 1)))
    compared = summary.dropna(subset="cost_change")
    if len(compared):
        points = {
            str(name): (rows["unserved_fraction"], 1 + rows["cost_change"])
            for name, rows in compared.groupby("policy", sort=False)
        }
        label = f"cost relative to {drawing.plain(summary['baseline'].iloc[0])}"
        main.add_figure(
            "Cost against unserved energy", drawing.wear_against_unserved, points, label
        )
    last = summary[summary["case"] == summary["case"].iloc[-1]]
    parts = {"replacement": last["replacement_cost_per_year"], "losses": last["loss_cost_per_year"]}
    caption = f"Where the cost comes from, for {last['case'].iloc[0]}"
    main.add_figure(caption, money.stacked, list(last["policy"]), parts, "cost a year")

    axes = Section("Settings", "Each point is the mean over the seeds and the other settings.")
    for column, setting in SETTINGS.items() if _one_fleet(summary) else ():
        label = setting.title or column.replace("_", " ")
        # Fleets differ in their offers unasked. What a policy or a fleet chose is no setting.
        is_set = column in given or column == "offer_kw"
        if is_set and column in summary.select_dtypes("number") and summary[column].nunique() > 1:
            means = summary.groupby(["policy", column])[measure.column].mean()
            names = summary.dropna(subset=column)["policy"].unique()
            lines = {name: (means[name].index, means[name].to_numpy()) for name in names}
            caption = f"{measure.name.capitalize()} against {label}"
            axes.add_figure(caption, money.curves, lines, label, measure.name)
    return [main, axes]
