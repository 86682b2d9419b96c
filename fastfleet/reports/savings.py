"""Each policy's saving as a share, which fleets of any size can be compared by."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..sweeps.cases import AXES, FACTORS
from ..sweeps.summary import interval, rule_name
from . import drawing
from .page import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12
_LISTED = {"fleets": "fleet", "offers_kw": "offer_kw", "levels": "levels"}  # Keys, and columns.


def mean_savings(paired: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """One seed's cases share their draws, so their mean counts as one sample."""
    samples = paired.groupby([*by, "seed"], sort=False)["saving"].mean()
    return interval(samples.groupby(by, sort=False))


def interval_words(paired: pd.DataFrame, policy: str) -> str:
    """To follow a policy's mean saving in a sentence."""
    rows = paired[paired["policy"] == policy]
    _, low, high = mean_savings(rows, ["policy"]).iloc[0]
    if np.isnan(low):
        return ""
    return f" (95% interval {low:.1%} to {high:.1%}, from {rows['seed'].nunique():,} seeds)"


def draw_saving(ax: "Axes", paired: pd.DataFrame, x: str) -> "Axes":
    rule = rule_name(paired["policy_baseline"])
    rows = paired.dropna(subset=[x, "saving"])
    if (rows["policy"] != rule).any():
        rows = rows[rows["policy"] != rule]
    means, values = 100 * mean_savings(rows, ["policy", x]), list(rows[x].unique())
    is_number, styles = (
        pd.api.types.is_numeric_dtype(rows[x]),
        drawing.styles(rows["policy"].unique()),
    )
    for k, (name, style) in enumerate(styles.items()):
        own = means.loc[name].sort_index()
        if is_number:
            places = own.index.to_numpy()
        else:  # Names have no order, so no line joins them.
            places = np.array(list(map(values.index, own.index)))
            places = places + 0.4 * ((k + 0.5) / len(styles) - 0.5)
            style["linestyle"] = "none"
        ax.plot(places, own["mean"], markersize=5, linewidth=1.2, **style)
        ax.vlines(places, own["low"], own["high"], color=style["color"], alpha=0.6)
    ax.axhline(0, color="0.4", linewidth=0.8)
    if not is_number:
        labels = [drawing.plain(str(value)).replace("+", "\n") for value in values]
        ax.set_xticks(range(len(values)), labels, rotation=90 if len(values) > 5 else 0)
        ax.set_xlim(-0.5, len(values) - 0.5)
    elif values:
        if max(values) > 7 * min(values) > 0:
            ax.set_xscale("log")
        if len(values) <= _MOST_TICKS and ax.get_xscale() == "log":
            ax.set_xticks(values, [f"{value:,.4g}" for value in values])
            ax.minorticks_off()
    return drawing.finish(ax, x.replace("_", " "), f"saving against {drawing.plain(rule)} (%)")


def factors(frame: pd.DataFrame, given: Collection[str]) -> list[str]:
    """The columns that a study varies. `given` are its keys."""
    names = [*FACTORS, *(key for key in AXES if key in given)]
    if "sizes" not in given:  # These would change with the size.
        names += [name for key, name in _LISTED.items() if key in given]
    varied = [name for name in names if name in frame and frame[name].nunique() > 1]
    if not varied and frame["case"].nunique() > 1:
        size = drawing.size_column(frame)
        return [size if frame.groupby("case")[size].first().nunique() > 1 else "case"]
    return varied


def saving_section(paired: pd.DataFrame, given: Collection[str], measure: str) -> Section:
    section = Section(
        "Saving",
        f"As a share of the baseline's {measure}, on the same fleet and signal. Each point is the "
        "mean over the seeds and the other factors, and its bar is a 95% interval.",
    )
    if paired["policy"].nunique() > 1 and paired["saving"].count():
        for x in factors(paired, given):
            section.add_figure(f"Saving against {x.replace('_', ' ')}", draw_saving, paired, x)
    return section
