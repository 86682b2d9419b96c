"""The tables and the report of the paper's experiments."""

from pathlib import Path

import pandas as pd

from .._support.files import atomic_write
from ..studies import paper
from ..studies.source import Source
from ..sweeps.sweep import Results
from . import drawing, sections
from .page import Section, write_page
from .tables import TextTable, cell, write_csv

_DRAWN = ["naive", "greedy", "elm", "tabular", "balance", "marginal"]
_COLUMNS = {
    "reward": ".2f",
    "published_reward": ".2f",
    "damage_1": ".4f",
    "published_damage_1": ".4f",
    "damage_2": ".4f",
    "published_damage_2": ".4f",
    "unserved_fraction": ".1%",
    "cycles": ",.0f",
}
IN_SAMPLE = "Table 2 trains and measures on the same steps, as the paper does; Table 1 does not"


def write_paper(
    folder: Path, source: Source, results: Results, tables: dict[int, pd.DataFrame]
) -> None:
    for number, table in tables.items():
        write_csv(table, folder / f"table{number}.csv")
    write_page(
        folder / "report.html",
        f"The paper's experiments: Table 1 on toy (synthetic), Table 2 on {source.label}",
        findings(tables),
        _sections(results, tables, folder),
        [*source.notes, IN_SAMPLE, "published figures are from arXiv 2601.22865"],
    )


def findings(tables: dict[int, pd.DataFrame]) -> list[str]:
    ours: list[str] = []
    theirs: list[str] = []
    found = []
    for number, table in tables.items():
        total = table["published_damage_1"] + table["published_damage_2"]
        wide = table.assign(published=total).pivot(index="capacity", columns="policy")
        for changes, column in [(ours, "wear"), (theirs, "published")]:
            change = (wide[column]["elm"] / wide[column]["naive"]).mean() - 1
            changes.append(f"{change:+.1%} in Table {number}")
        wins = (wide["reward"]["elm"] > wide["reward"]["greedy"]).sum()
        unserved = wide["unserved_fraction"]["naive"]
        found.append(
            f"In Table {number}, elm earns more reward than greedy on {wins} of {len(wide)} "
            f"fleets, and naive leaves {unserved.min():.0%} to {unserved.max():.0%} unserved."
        )
    return [
        f"Against naive, elm changes damage by {' and '.join(ours)}.",
        f"The published figures come to {' and '.join(theirs)}. Both are means over the fleets.",
        *found,
    ]


def _text_table(table: pd.DataFrame) -> TextTable:
    rows = [
        [
            row["capacity"],
            row["policy"],
            *(cell(row[name], form) for name, form in _COLUMNS.items()),
        ]
        for row in table.to_dict("records")
    ]
    headings = [name.removesuffix("_fraction").replace("_", " ") for name in _COLUMNS]
    return TextTable(["capacity", "policy", *headings], rows, labels=2)


def _sections(results: Results, tables: dict[int, pd.DataFrame], folder: Path) -> list[Section]:
    parts = [sections.failure_section(results)]
    for number, table in tables.items():
        frame = results.frame
        rows = frame[frame["case"].str.startswith(f"Table {number}") & frame["policy"].isin(_DRAWN)]
        drawn = Results(rows, results.details)
        section = sections.wear_section(drawn.summary, _text_table(table))
        section.heading = f"Table {number}"
        section.text = "Rows marked literal count reward as proxy-literal does; the rest, as proxy."
        for capacity in paper.PICTURED_CAPACITIES:
            if depths := sections.mean_depths(drawn, f"Table {number}: {capacity}"):
                image = section.add_figure(f"Cycle depths at {capacity}", drawing.depths, depths)
                size = capacity.strip("[").split(",")[0]
                with atomic_write(folder / f"table{number}_depths_{size}.png") as file:
                    file.write(image)
        section.figures += sections.size_section(drawn.finished).figures
        parts.append(section)
    if len(drawn.finished):
        parts += sections.behaviour_sections(drawn, sections.pictured_case(drawn))
    return parts
