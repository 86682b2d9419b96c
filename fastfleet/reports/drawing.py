"""Draws plain numbers. Every series differs by marker or dash as well as by colour."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Reals

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Lines = Mapping[str, tuple[ArrayLike, ArrayLike]]

# Okabe and Ito's palette, with grey for its yellow, which is faint on white.
COLOURS = ("#000000", "#0072B2", "#E69F00", "#009E73", "#56B4E9", "#CC79A7", "#D55E00", "#777777")
_MARKERS = "oD^sv<*PXph"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)), "-", "--", ":")
_USUAL_ORDER = ("balance", "marginal", "naive", "greedy", "tabular", "elm", "tuned", "pro-rata")
_SIZES = ("batteries", "total_capacity", "offer_kw", "levels", "hours")


def styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A built-in policy looks the same in every plot. Others take the styles left over."""
    listed = list(names)
    numbers = {name: _USUAL_ORDER.index(name) for name in listed if name in _USUAL_ORDER}
    for name in listed:
        family = [k for k, usual in enumerate(_USUAL_ORDER) if name.startswith(usual)]
        free = (k for k in chain(family, count(1)) if k not in numbers.values())
        numbers[name] = numbers[name] if name in numbers else next(free)
    return {
        name: {
            "color": COLOURS[k % len(COLOURS)],
            "marker": _MARKERS[k % len(_MARKERS)],
            "linestyle": _DASHES[k % len(_DASHES)],
            "label": plain(name),
        }
        for name in listed
        for k in [numbers[name]]
    }


def plain(text: str) -> str:
    """Matplotlib reads $...$ as mathematics, and hides a label that starts with _."""
    short = text if len(text) <= 32 else text[:31] + "…"
    return (" " if short.startswith("_") else "") + short.replace("$", r"\$")


def finish(ax: "Axes", x: str, y: str) -> "Axes":
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.2)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            frameon=False,
            fontsize="small",
            loc="upper left",
            bbox_to_anchor=(1, 1),
            handlelength=2.6,
        )
    return ax


def wear_against_unserved(ax: "Axes", points: Lines, wear_label: str) -> "Axes":
    for name, style in styles(points).items():
        unserved, wear = points[name]
        style |= {"linestyle": "none", "markerfacecolor": "none", "markeredgewidth": 1.8}
        ax.plot(100 * np.asarray(unserved), wear, markersize=9, **style)
    # A hair's difference in service must not fill the axis.
    left, right = ax.get_xlim()
    slack = max(2 - (right - left), 0) / 2
    ax.set_xlim(max(left - slack, -0.05), right + slack)
    return finish(ax, "unserved energy (% of the request)", wear_label)


def depths(ax: "Axes", histograms: Mapping[str, ArrayLike]) -> "Axes":
    # A line breaks at its empty bins, but not at depths that no battery's capacity allows.
    used = np.sum([np.asarray(counts) for counts in histograms.values()], axis=0) > 0
    middles = (np.arange(len(used)) + 0.5) * 100 / len(used)
    for name, style in styles(histograms).items():
        counts = np.asarray(histograms[name])[used]
        ax.plot(middles[used], np.where(counts > 0, counts, np.nan), ms=3.5, lw=1.2, **style)
    if used.any():
        ax.set_yscale("log")
    ax.set_xlim(0, 100)
    return finish(ax, "cycle depth (% of capacity)", "cycles in each 2% of depth")


def paths(
    ax: "Axes",
    socs: ArrayLike,
    names: Sequence[str] | None,
    signal: ArrayLike,
    step_seconds: float | None = None,
) -> "Axes":
    """`socs` has a row for each name or, without names, for each of five quantiles."""
    percent, requests = 100 * np.asarray(socs), np.asarray(signal)
    unit = step_seconds / 3600 if step_seconds else 1
    times = np.arange(percent.shape[1]) * unit
    heights = 50 + 50 * requests / max(np.abs(requests).max(initial=0), 1)
    ax.fill_between(
        np.arange(len(requests)) * unit, 50, heights, step="post", color="0.87", linewidth=0,
        label="request (up charges)",
    )  # fmt: skip
    by_battery(ax, times, percent, names)
    ax.set(xlim=(0, max(times[-1], unit)), ylim=(-2, 102))
    return finish(ax, "hours" if step_seconds else "step", "state of charge (%)")


def by_battery(ax: "Axes", times: Reals, rows: Reals, names: Sequence[str] | None) -> None:
    """A line for each name or, without names, bands between five quantiles."""
    if names is None:
        for row, alpha, label in [(0, 0.2, "all batteries"), (1, 0.4, "middle 80%")]:
            band = rows[row], rows[-1 - row]
            ax.fill_between(times, *band, color=COLOURS[1], alpha=alpha, linewidth=0, label=label)
        ax.plot(times, rows[2], color=COLOURS[0], label="median")
    for k, name in enumerate(names or ()):
        style = {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k], "linewidth": 1.4}
        ax.plot(times, rows[k], label=plain(name), **style)  # type: ignore[arg-type]


def learning(ax: "Axes", curves: Lines, measure: str) -> "Axes":
    for name, style in styles(curves).items():
        ax.plot(*curves[name], markevery=10, markersize=5, linewidth=1.2, **style)
    ax.locator_params(axis="x", nbins=5)
    return finish(ax, "steps simulated in training", measure)


def size_column(frame: "pd.DataFrame") -> str:
    """The number of batteries, if each number has as many cases. Else the measure of size that
    tells most of the cases apart, of those that no seed changes."""
    cases = frame.groupby("case") if "case" in frame else frame.groupby(frame.index)
    names = [name for name in _SIZES if name in frame and cases[name].nunique().max() <= 1]
    if "batteries" in names:
        counts = cases["batteries"].first().value_counts()
        if len(counts) > 1 and counts.nunique() == 1:
            return "batteries"
    return max(names, key=lambda name: frame[name].nunique())


def scaling(ax: "Axes", frame: "pd.DataFrame", x: str, y: str) -> "Axes":
    # Each random fleet has a size of its own, so a point is made of those that were drawn alike.
    is_drawn = x in _SIZES and "case" in frame and frame.groupby("case")[x].nunique().max() > 1
    alike = size_column(frame) if is_drawn else x
    for name, style in styles(frame["policy"].unique()).items():
        groups = frame[frame["policy"] == name].groupby(alike)
        spread = groups[y].agg(["mean", "min", "max"])
        places = groups[x].mean() if is_drawn else spread.index
        ax.plot(places, spread["mean"], markevery=1 + len(spread) // 25, **style)
        ax.vlines(places, spread["min"], spread["max"], color=style["color"], alpha=0.5)
    for column, set_scale in [(x, ax.set_xscale), (y, ax.set_yscale)]:
        if frame[column].dtype.kind in "iuf" and frame[column].max() > 15 * frame[column].min() > 0:
            set_scale("log")
    return finish(ax, x.replace("_", " "), y.replace("_", " "))


def series(ax: "Axes", values: ArrayLike, step_seconds: float | None) -> "Axes":
    """A long signal shows as its range and mean over short stretches."""
    samples = np.asarray(values)
    starts = np.arange(0, len(samples), 1 + len(samples) // 1500)
    times = starts * (step_seconds / 3600 if step_seconds else 1)
    extremes = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
    means = np.add.reduceat(samples, starts) / np.diff(starts, append=len(samples))
    ax.fill_between(times, *extremes, color=COLOURS[4], alpha=0.5, linewidth=0)
    ax.plot(times, means, color=COLOURS[1], linewidth=0.7)
    return finish(ax, "hours" if step_seconds else "sample", "request (positive charges)")


def scores(ax: "Axes", hourly: Mapping[str, Reals]) -> "Axes":
    """A long run shows the worst hour of each short stretch."""
    for name, style in styles(hourly).items():
        starts = np.arange(0, len(hourly[name]), 1 + len(hourly[name]) // 1000)
        worst = np.fmin.reduceat(hourly[name], starts)
        ax.plot(starts + 0.5, worst, markevery=1 + len(starts) // 12, ms=3.5, lw=1, **style)
    ax.ticklabel_format(axis="y", useOffset=False)
    return finish(ax, "hours", "score")
