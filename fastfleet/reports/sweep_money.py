"""What a sweep's summary says of cost and profit."""

from collections.abc import Collection
from typing import Any, NamedTuple

import pandas as pd

from ..model.margins import BY_COST
from ..sweeps.cases import AXES, SETTINGS
from . import drawing, money
from .page import MOST_ROWS, Section
from .tables import TextTable, cell, table_of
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


def findings(summary: pd.DataFrame) -> list[str]:
    measure, reference = _measure(summary), summary["baseline"].iloc[0]
    rows = summary.assign(gain=measure.sign * summary[f"{measure.column}_difference"])
    rows = rows.assign(fair=_fair(rows)).dropna(subset="gain")
    if rows.empty:
        return ["No policies could be compared: the baseline has no finished run."]
    means = rows.groupby("policy", sort=False).agg(
        gain=("gain", "mean"), least=("gain", "min"), value=(measure.column, "mean"),
        cost=("cost_per_year", "mean"), unserved=("unserved_fraction", "mean"),
        fair=("fair", "all"), cases=("case", "nunique"),
    )  # fmt: skip
    usual, cases = means.to_dict("index")[reference], rows["case"].nunique()
    scope = f", on average over {cases:,} cases" if cases > 1 else ""
    noise = NEGLIGIBLE * usual["cost"]
    best = str(means["gain"][means["fair"] & (means["cases"] == cases)].idxmax())
    gain = means["gain"][best]
    if len(means) == 1:
        found = [f"{reference} ran alone: its {measure.name} is {usual['value']:,.0f}{scope}."]
    elif gain <= noise:
        found = [f"No policy pays against {reference} at equal service{scope}."]
    else:
        found = [
            f"{best} {measure.gain.format(gain)} {reference}{scope}.",
            f"Its {measure.name} is {means['value'][best]:,.0f} against {usual['value']:,.0f}. It "
            f"leaves {means['unserved'][best]:.2%} unserved, and {reference} "
            f"{usual['unserved']:.2%}.",
        ]
        if worse := ((rows["policy"] == best) & (rows["gain"] < -noise)).sum():
            found.append(f"In {worse:,} of the cases it does worse than {reference}.")
    if losers := [
        f"{name} ({-lost:,.0f})" for name, lost in means["gain"].items() if lost < -noise
    ]:
        found.append(f"Worse than {reference} in {measure.name}, by: {', '.join(losers)}.")
    for name, row in means[~means["fair"] & (means["gain"] > max(gain, noise))].iterrows():
        found.append(f"{name} gains more, but serves less: {row['unserved']:.2%} goes unserved.")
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
    measure = _measure(summary)

    def cells(row: dict[Any, Any]) -> dict[str, str]:
        def shown(name: str, form: str = ",.0f") -> str:
            return cell(row.get(name), form)

        change, low, high = (
            shown(f"{measure.column}_difference{end}", "+,.0f") for end in ("", "_low", "_high")
        )
        if measure.sign < 0:
            change = shown("cost_change", "+.1%")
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
    for column, setting in SETTINGS.items():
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
