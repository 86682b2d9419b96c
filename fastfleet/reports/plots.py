"""The public plots: they take results, and hand plain numbers to `drawing`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .._support.checks import check_period, one_of, shown, signal_array
from ..model.result import Result
from ..policies.policy import Policy
from ..studies.comparison import MOST_PATHS, soc_paths
from . import drawing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def _check_named(values: object, kind: type) -> None:
    if not (
        values and isinstance(values, Mapping) and all(isinstance(v, kind) for v in values.values())
    ):
        raise ValueError(
            f"expected a dict from names to a {kind.__name__} each, not {shown(values)}"
        )


def plot_wear_against_unserved(results: Mapping[str, Result], ax: "Axes | None" = None) -> "Axes":
    """Plot each run's wear against its unserved share.

    Parameters
    ----------
    results : dict of str to Result
        Runs, by the names to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    _check_named(results, Result)
    points = {name: ([r.unserved_fraction], [r.wear]) for name, r in results.items()}
    return drawing.wear_against_unserved(_axes(ax), points, "wear")


def plot_depth_histograms(results: Mapping[str, Result], ax: "Axes | None" = None) -> "Axes":
    """Plot how many cycles of each depth each run made.

    Parameters
    ----------
    results : dict of str to Result
        Runs, by the names to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    _check_named(results, Result)
    return drawing.depths(_axes(ax), {n: r.depth_histogram.sum(axis=0) for n, r in results.items()})


def plot_soc_paths(
    result: Result,
    ax: "Axes | None" = None,
    *,
    signal: ArrayLike | None = None,
    step_seconds: float | None = None,
) -> "Axes":
    """Plot each battery's state of charge over time. Over eight batteries show as bands.

    Parameters
    ----------
    result : Result
        A run that was made with ``record=True``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.
    signal : array_like of int, optional
        The requests to draw with it, in quanta. Default: what was served.
    step_seconds : float, optional
        The length of a step, to show time in hours. Default: time is in steps.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    paths, count = soc_paths(result), len(result.fleet)
    assert result.moves is not None
    requests = result.moves.sum(axis=1) if signal is None else signal_array(signal)
    names = [f"battery {i + 1}" for i in range(count)] if count <= MOST_PATHS else None
    step = None if step_seconds is None else check_period(step_seconds, "step_seconds")
    return drawing.paths(_axes(ax), paths, names, requests, step)


def plot_learning_curves(policies: Mapping[str, Policy], ax: "Axes | None" = None) -> "Axes":
    """Plot how trained policies improved.

    Parameters
    ----------
    policies : dict of str to Policy
        By the names to show. They must share a measure: ``tabular`` and ``elm`` do, and ``tuned``
        differs.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    _check_named(policies, Policy)
    curves = {name: p.learning_curve for name, p in policies.items() if p.learning_curve}
    measures = {curve.measure for curve in curves.values()}
    if len(measures) != 1:
        raise ValueError(f"the policies need one measure of learning, and have {sorted(measures)}")
    lines = {name: (curve.steps, curve.values) for name, curve in curves.items()}
    return drawing.learning(_axes(ax), lines, measures.pop())


def plot_saving(
    frame: "pd.DataFrame", ax: "Axes | None" = None, *, x: str | None = None, of: str | None = None
) -> "Axes":
    """Plot each policy's saving over one factor of a sweep, with its 95% interval over the seeds.

    A run's saving is against the better of ``balance`` and ``pro-rata`` on its own fleet and
    signal, where the sweep has both. Each point is the mean over the seeds and the other factors.

    Parameters
    ----------
    frame : pandas.DataFrame
        What `sweep` gave, or its ``results.csv``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.
    x : str, optional
        The factor's column, such as ``"hours"``. Default: a measure of size, as in `plot_scaling`.
    of : {"cost", "wear"}, optional
        What is saved. A saving of cost counts any change in revenue. Default: cost, if the fleets
        have one.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    from ..sweeps.summary import against_best_rule
    from .savings import draw_saving

    x = drawing.size_column(frame) if x is None else one_of(x, "column", list(frame.columns))
    measures = ["cost", "wear"] if "cost_per_year" in frame else ["wear"]
    by_money = one_of(of or measures[0], "measure", measures) == "cost"
    return draw_saving(_axes(ax), against_best_rule(frame.dropna(subset="wear"), by_money), x)


def plot_scaling(
    frame: "pd.DataFrame", ax: "Axes | None" = None, *, y: str = "wear", x: str | None = None
) -> "Axes":
    """Plot a column of a sweep against size: the mean over the seeds, and their range.

    Parameters
    ----------
    frame : pandas.DataFrame
        What `sweep` gave.
    ax : matplotlib.axes.Axes, optional
        Where to draw. Default: a new figure.
    y : str, default "wear"
        The column to plot.
    x : str, optional
        The column to plot it against. Default: the number of batteries if the study crosses it
        with its other factors, or else the measure of size that varies most.

    Returns
    -------
    matplotlib.axes.Axes
        What it drew on.
    """
    columns = list(frame.columns)
    x = drawing.size_column(frame) if x is None else one_of(x, "column", columns)
    return drawing.scaling(_axes(ax), frame, x, one_of(y, "column", columns))
