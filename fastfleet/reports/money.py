"""Draws costs, cash flows and profits."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Reals
from .drawing import COLOURS, Lines, by_battery, finish, plain, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HATCHES = ("", "///", "...", "\\\\\\", "xxx", "|||", "---", "ooo", "++")
_FILLS = (*COLOURS[1:], "#BBBBBB")
_THOUSANDS = "{x:,.10g}"


def stacked(ax: "Axes", rows: Sequence[str], parts: Mapping[str, ArrayLike], unit: str) -> "Axes":
    """A bar for each row, made of the parts."""
    left = np.zeros(len(rows))
    for k, (name, widths) in enumerate(parts.items()):
        ax.barh(
            range(len(rows)), widths, 0.7, left, label=plain(name), color=_FILLS[k % len(_FILLS)],
            hatch=_HATCHES[k % len(_HATCHES)], edgecolor="white",
        )  # fmt: skip
        left = left + np.asarray(widths)
    ax.set_yticks(range(len(rows)), map(plain, rows))
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.xaxis.set_major_formatter(_THOUSANDS)
    ax.locator_params(axis="x", nbins=5)
    return finish(ax, unit, "")


def capacity(ax: "Axes", years: Reals, shares: Reals, names: Sequence[str] | None) -> "Axes":
    by_battery(ax, years, 100 * shares, names)
    ax.set_xlim(0, years[-1])
    return finish(ax, "years", "capacity (% of new)")


def cash_flow(
    ax: "Axes", revenue: Reals, losses: Reals, replacements: Reals, present_value: Reals
) -> "Axes":
    years = np.arange(1, len(revenue) + 1)
    bars = [("revenue", revenue, 0 * losses), ("losses", -losses, 0 * losses)]
    for k, (name, heights, base) in enumerate([*bars, ("replacements", -replacements, -losses)]):
        if heights.any():
            style = {"color": _FILLS[k], "hatch": _HATCHES[k], "edgecolor": "white"}
            bar = ax.bar(years, heights, 0.8, base, label=name, **style)  # type: ignore[arg-type]
            for patch in bar:
                patch.sticky_edges.y.clear()
    ax.plot(years, present_value, color=COLOURS[0], marker="o", ms=3, label="present value\nso far")
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return finish(ax, "year", "money")


def curves(
    ax: "Axes", lines: Lines, x: str, y: str, best: tuple[float, float] | None = None
) -> "Axes":
    for name, style in styles(lines).items():
        ax.plot(*lines[name], markersize=4, linewidth=1.2, **style)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    if best:
        ax.plot(*best, "*", markersize=16, color=COLOURS[6], markeredgecolor="black", label="best")
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return finish(ax, x, y)


def profit_map(
    ax: "Axes", offers: Reals, targets: Reals, profits: Reals, kept: ArrayLike,
    best: tuple[float, float],
) -> "Axes":  # fmt: skip
    """Contours between the points that were tried. Those that `kept` the rules are dots."""
    from matplotlib.tri import Triangulation

    # Neighbours are found with both axes at one scale, or the triangles would be slivers.
    even = Triangulation(offers / np.ptp(offers), targets / np.ptp(targets))
    mesh = Triangulation(offers, targets, even.triangles)
    filled = ax.tricontourf(mesh, profits, levels=12, cmap="cividis")
    ax.figure.colorbar(filled, ax=ax, label="profit a year", format=_THOUSANDS)
    for shown, mark, edge in (np.logical_not(kept), "x", COLOURS[6]), (np.array(kept), ".", "0.3"):
        ax.plot(offers[shown], targets[shown], mark, color="white", mec=edge, ms=5, clip_on=False)
    ax.plot(*best, "*", markersize=16, color=COLOURS[6], markeredgecolor="black", clip_on=False)
    return finish(ax, "offer (kW)", "target SoC (%)")
