"""The benchmark suite's results, for the terminal and as a page."""

from typing import TYPE_CHECKING

import pandas as pd

from .._support.files import PathLike
from ..model.margins import BY_COST, BY_WEAR
from ..plant.batteries import ageing_model
from ..studies.scenarios import Scenario
from .drawing import finish, plain, styles
from .page import Section, write_page
from .tables import TextTable, cell, table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def described(scenario: Scenario) -> str:
    fleet, plan = scenario.fleet, scenario.plan
    size = f"{len(fleet):,} {'battery' if len(fleet) == 1 else 'batteries'}"
    if plan is None:
        curves = ", ".join(dict.fromkeys(curve.name for curve in fleet.curves))
        return f"{size}, {len(scenario.signal):,} steps, scored by wear under {curves}"
    models = ", ".join(sorted({ageing_model(b).name for b in plan.physical.batteries}))
    hours = len(scenario.signal) * plan.step_seconds / 3600
    return f"{size} ({models}), {hours:,.4g} hours, scored by cost"


def ratio_name(rows: pd.DataFrame) -> str:
    """The column by which one scenario's rows are judged."""
    return "cost_vs_balance" if rows["cost_per_year"].notna().all() else "wear_vs_balance"


def scenario_table(rows: pd.DataFrame) -> TextTable:
    ratio, lines = ratio_name(rows), []
    for row in rows.sort_values("rank", kind="stable").to_dict("records"):
        low, high = (cell(row[f"{ratio}_{end}"], ".3f") for end in ("low", "high"))
        lines.append(
            {
                "rank": str(row["rank"]),
                "policy": row["policy"],
                "wear": "" if ratio.startswith("cost") else f"{row['wear']:.4g}",
                "cost\na year": cell(row["cost_per_year"], ",.0f"),
                "ratio to\nbalance": cell(row[ratio], ".3f"),
                "95%\ninterval": f"{low} to {high}" if low else "",
                "unserved": f"{row['unserved_fraction']:.2%}",
                "service": "serves less" if row["serves_less"] else "",
                "gap to\nbound": cell(row["gap_to_bound"], ".1%"),
                "seconds\nto train": f"{row['train_seconds']:.1f}",
                "ns a\nbattery-step": f"{row['ns_per_battery_step']:,.0f}",
            }
        )
    return table_of(lines, labels=2)


def findings(rows: pd.DataFrame) -> list[str]:
    total, found = rows["scenario"].nunique(), []
    firsts = rows.loc[rows["rank"] == 1].groupby("policy", sort=False)["scenario"].agg(list)
    for policy, won in sorted(firsts.items(), key=lambda item: -len(item[1])):
        where = f"{len(won)} of {total} scenarios" if len(won) > 3 else ", ".join(won)
        found.append(f"{policy} ranks first on {where}.")
    for policy, names in rows[rows["serves_less"]].groupby("policy", sort=False)["scenario"]:
        found.append(f"{policy!s} serves less than balance on {', '.join(names)}.")
    return found


def write_suite(
    path: PathLike, rows: pd.DataFrame, scenarios: list[Scenario], notes: list[str]
) -> None:
    overview = Section(
        "All scenarios",
        "Cost, or else wear, as a ratio to balance's: under 1 is a saving. The unserved share is "
        f"in brackets. A result serves less (†) if that is {100 * BY_COST.limit:g} points above "
        f"balance's ({100 * BY_WEAR.limit:g} if scored by wear), and then ranks after the others.",
        table=overview_table(rows),
    )
    sections = [overview]
    for each in scenarios:
        own = rows[rows["scenario"] == each.name]
        sections.append(Section(each.name, f"{described(each)}.", table=scenario_table(own)))
        caption = f"{each.name}. A hollow mark serves less, and a line is a 95% interval."
        sections[-1].add_figure(caption, _draw_ratios, own)
    seeds = int(rows["seeds"].max())
    title = f"The benchmark suite, {f'over {seeds} seeds' if seeds > 1 else 'on one seed'}"
    write_page(path, title, findings(rows), sections, notes)


def overview_table(rows: pd.DataFrame) -> TextTable:
    lines, policies = [], dict.fromkeys(rows["policy"], "")
    for name, own in rows.groupby("scenario", sort=False):
        ratio = ratio_name(own)
        cells = {
            row["policy"]: f"{'† ' * row['serves_less']}{cell(row[ratio], '.3f')} "
            f"({row['unserved_fraction']:.2%})"
            for row in own.to_dict("records")
        }
        lines.append([str(name), ratio.partition("_")[0], *(policies | cells).values()])
    return TextTable(["scenario", "by", *policies], lines, labels=2)


def _draw_ratios(ax: "Axes", rows: pd.DataFrame) -> None:
    ratio, looks = ratio_name(rows), styles(rows["policy"])
    rows = rows.sort_values("rank", kind="stable")
    for y, row in enumerate(rows.to_dict("records")):
        colour, marker = (looks[row["policy"]][name] for name in ("color", "marker"))
        ax.plot([row[f"{ratio}_low"], row[f"{ratio}_high"]], [y, y], color=colour)
        face = "white" if row["serves_less"] else colour
        ax.plot(row[ratio], y, marker=marker, color=colour, markerfacecolor=face, markersize=8)
    ax.axvline(1, color="0.5", linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(rows)), map(plain, rows["policy"]))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    finish(ax, f"{ratio.partition('_')[0]} as a ratio to balance's", "")
