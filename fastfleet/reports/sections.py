"""The parts that all reports share."""

import numpy as np
import pandas as pd

from ..model.margins import BY_WEAR
from ..studies.comparison import MUCH_UNSERVED
from ..sweeps.sweep import Results
from . import drawing
from .page import MOST_ROWS, Section
from .savings import interval_words
from .tables import TextTable

_MOST_PATH_FIGURES = 4


def findings(summary: pd.DataFrame, paired: pd.DataFrame) -> list[str]:
    """Which policy wore least at equal service, and what to make of it."""
    compared = summary.dropna(subset="wear_change")
    if compared.empty:
        return ["No policies could be compared: the baseline has no finished run with any wear."]
    reference, cases = summary["baseline"].iloc[0], compared["case"].nunique()
    means = compared.groupby("policy", sort=False).agg(
        saving=("saving", "mean"),
        unserved=("unserved_fraction", "mean"),
        extra=("unserved_fraction_difference", "mean"),
        cases=("case", "nunique"),
    )
    usual = (compared["unserved_fraction"] - compared["unserved_fraction_difference"]).mean()
    fair = means[(means["extra"] <= BY_WEAR.limit) & (means["cases"] == cases)]
    best = str(fair["saving"].idxmax()) if len(fair) else reference
    scope = f", on average over {cases:,} cases" if cases > 1 else ""
    saving = fair["saving"].get(best, 0)
    if len(means) == 1:
        found = [f"{reference} ran alone, and left {usual:.1%} of the request unserved."]
    elif saving < 0.0005:
        found = [f"No policy wears less than {reference} at equal service{scope}."]
    else:
        found = [
            f"{best} wears {saving:.1%} less than {reference} at equal service{scope}"
            f"{interval_words(paired, best)}.",
            f"It leaves {fair['unserved'][best]:.2%} of the request unserved, and {reference} "
            f"leaves {usual:.2%}.",
        ]
    cheaper = means[(means["saving"] > saving) & (means["extra"] > BY_WEAR.limit)]
    for name, row in cheaper.iterrows():
        found.append(
            f"{name} wears {row['saving']:.1%} less than {reference}, but serves less: "
            f"{row['unserved']:.2%} goes unserved."
        )
    if usual > MUCH_UNSERVED:
        found.append(
            f"With {usual:.0%} unserved, the batteries are too small or too slow for this signal, "
            "and a policy has little to decide."
        )
    return found


def wear_section(summary: pd.DataFrame, table: TextTable) -> Section:
    section = Section("Wear and service", "Lower is better on both axes.", table=table)
    compared = summary.dropna(subset="wear_change")
    if len(compared):
        points = {
            str(name): (rows["unserved_fraction"], 1 + rows["wear_change"])
            for name, rows in compared.groupby("policy", sort=False)
        }
        label = f"wear relative to {drawing.plain(summary['baseline'].iloc[0])}"
        caption = "Wear against unserved energy"
        if len(compared) > len(points):
            caption += ", a point for each case"
        section.add_figure(caption, drawing.wear_against_unserved, points, label)
    return section


def mean_depths(results: Results, case: str) -> dict[str, np.ndarray]:
    rows = results.finished[results.finished["case"] == case]
    return {
        str(name): np.mean([results.details[k]["depths"] for k in group.index], axis=0)
        for name, group in rows.groupby("policy", sort=False)
    }


def pictured_case(results: Results) -> str:
    """The last one that has SoC paths, or else the last one."""
    finished = results.finished
    pictured = [k for k in finished.index if "excerpt" in results.details[k]]
    return finished["case"][(pictured or finished.index)[-1]]


def behaviour_sections(results: Results, case: str) -> list[Section]:
    """The SoC paths and learning curves of one case."""
    rows = results.finished[results.finished["case"] == case].sort_values("wear")
    named = [(name, results.details[k]) for k, name in rows["policy"].items()]  # type: ignore[call-overload]
    excerpts = {name: details["excerpt"] for name, details in named if "excerpt" in details}
    names = sorted(excerpts, key=lambda name: (name == "pro-rata") - (name in ("balance", "naive")))
    paths = Section("States of charge", f"The start of the measured signal, for {case}.")
    for name in names[:_MOST_PATH_FIGURES]:
        excerpt = excerpts[name]
        drawn = [excerpt.get(key) for key in ("paths", "names", "signal", "step_seconds")]
        paths.add_figure(name, drawing.paths, *drawn)

    learning = Section("Learning", f"On the training signal, for {case}, with the first seed.")
    curves: dict[str, dict[str, tuple[list[int], list[float]]]] = {}
    for k in rows.index.sort_values():
        if "curve" in results.details[k]:
            measure, steps, values = results.details[k]["curve"]
            curves.setdefault(measure, {}).setdefault(rows["policy"][k], (steps, values))
    for measure, lines in curves.items():
        learning.add_figure(measure.capitalize(), drawing.learning, lines, measure)
    return [paths, learning]


def size_section(finished: pd.DataFrame, heading: str = "Size") -> Section:
    section = Section(
        heading, "Means over the runs of each size; the bars span them. Seconds include training."
    )
    if finished["case"].nunique() > 1:
        frame = finished.assign(seconds=finished["train_seconds"] + finished["run_seconds"])
        size = drawing.size_column(frame)
        section.add_figure("Wear against size", drawing.scaling, frame, size, "wear")
        section.add_figure("Run time against size", drawing.scaling, frame, size, "seconds")
    return section


def failure_section(results: Results) -> Section:
    failed = results.failed[["case", "policy", "error", "seed"]]
    rows = failed.head(MOST_ROWS + 1).astype(str).to_numpy().tolist()
    return Section("Failed runs", table=TextTable(list(failed.columns), rows, 3) if rows else None)


def study_sections(results: Results, summary: pd.DataFrame, table: TextTable) -> list[Section]:
    if results.finished.empty:
        return [failure_section(results)]
    case, wear = pictured_case(results), wear_section(summary, table)
    wear.add_figure(f"Cycle depths, for {case}", drawing.depths, mean_depths(results, case))
    return [
        failure_section(results),
        wear,
        *behaviour_sections(results, case),
        size_section(results.finished),
    ]
