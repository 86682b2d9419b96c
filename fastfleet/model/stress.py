"""Stress curves: the damage of one full cycle, by its depth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core import constants
from .._support.checks import Reals, one_of, real_number, real_numbers
from . import xu

MAX_POINTS = 100
_DEFAULT_PARAMETERS: dict[str, tuple[float, ...]] = {
    "xu": (),
    "power": (),
    "exponential": (4.5e-3, 1.3),
}


@dataclass(frozen=True)
class StressCurve:
    """The damage of one full cycle, by its depth.

    Make one with `named`, `exponential` or `from_data_sheet`. Call it on a depth, or an array of
    them, as a share of the capacity from 0 to 1.

    Attributes
    ----------
    name : str
        "xu", "power", "exponential" or "data sheet".

    Examples
    --------
    >>> curve = ff.StressCurve.from_data_sheet(depths=[0.2, 0.8], cycles=[40_000, 5_000])
    >>> round(curve.end_of_life / curve(0.8))
    5000
    """

    name: str
    _parameters: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        one_of(self.name, "stress curve", [*_DEFAULT_PARAMETERS, "data sheet"])
        if self.name == "exponential":
            alpha, beta = self._parameters or _DEFAULT_PARAMETERS[self.name]
            checked = (
                real_number(alpha, "alpha", 0, 1e12, above=True),
                real_number(beta, "beta", 0, 50),
            )
            object.__setattr__(self, "_parameters", checked)
        elif self.name == "data sheet":
            self._check_points()

    def _check_points(self) -> None:
        depths, cycles = self._points()
        if not 2 <= len(depths) <= MAX_POINTS:
            raise ValueError(f"a data sheet needs 2 to {MAX_POINTS} points, not {len(depths)}")
        real_numbers(depths, "depth", 0, 1, above=True)
        real_numbers(cycles, "cycles", 1, 1e15)
        if (np.diff(np.log(depths)) < 1e-6).any():
            raise ValueError(f"a data sheet's depths must all differ: {depths.tolist()}")
        if (np.diff(cycles) > 0).any():
            raise ValueError(f"a data sheet's cycles must not rise with depth: {cycles.tolist()}")
        with np.errstate(over="ignore"):
            if self(1.0) > 1:
                raise ValueError("the data sheet falls to under one cycle at full depth")

    @classmethod
    def named(cls, name: str) -> "StressCurve":
        """A built-in curve.

        Parameters
        ----------
        name : {"xu", "power", "exponential"}
            The last has the proxy reward's constants, 0.0045 and 1.3.

        Returns
        -------
        StressCurve
            The curve of that name.
        """
        return cls(one_of(name, "stress curve", _DEFAULT_PARAMETERS))

    @classmethod
    def exponential(cls, alpha: float, beta: float) -> "StressCurve":
        """The curve alpha e^(beta depth).

        Parameters
        ----------
        alpha : float
            Above 0, in your own unit of damage.
        beta : float
            From 0 to 50.

        Returns
        -------
        StressCurve
            A curve whose `end_of_life` is 1.
        """
        return cls("exponential", (alpha, beta))

    @classmethod
    def from_data_sheet(cls, depths: ArrayLike, cycles: ArrayLike) -> "StressCurve":
        """A curve through a data sheet's points, straight between them on log-log axes.

        The first and last segments are extended.

        Parameters
        ----------
        depths : array_like
            2 to 100 different depths, as shares of the capacity.
        cycles : array_like
            The cycles to the end of life at each. They must not rise with depth.

        Returns
        -------
        StressCurve
            A curve that gives the share of a life that one cycle uses.
        """
        xs = real_numbers(depths, "depths", 0, 1, above=True)
        ys = real_numbers(cycles, "cycles", 1, 1e15)
        if xs.ndim != 1 or xs.shape != ys.shape:
            raise ValueError("depths and cycles must be lists of the same length")
        order = np.argsort(xs)
        return cls("data sheet", tuple(np.column_stack([xs, ys])[order].ravel().tolist()))

    @property
    def end_of_life(self) -> float:
        """The damage that uses a battery up. An `exponential` curve is read as a share of life."""
        return xu.END_OF_LIFE_FADE if self.name == "xu" else 1.0

    def __call__(self, depth: ArrayLike) -> Reals:
        # Written apart from the core's formulas, so that an audit checks those too.
        given = real_numbers(depth, "depth", 0, 1)
        x = np.where(given > 0, given, 1.0)
        if self.name == "xu":
            damage = xu.cycle_fade(x)
        elif self.name == "power":
            damage = 5.24e-4 * x**2.03
        elif self.name == "exponential":
            damage = self._parameters[0] * np.exp(self._parameters[1] * x)
        else:
            xs, ys = np.log(self._points())
            k = np.clip(np.searchsorted(xs, np.log(x)), 1, len(xs) - 1)
            damage = np.exp(
                -ys[k] - (np.log(x) - xs[k]) * (ys[k] - ys[k - 1]) / (xs[k] - xs[k - 1])
            )
        return np.where(given > 0, damage, 0.0)[()]

    def _points(self) -> Reals:
        return np.array(self._parameters, np.float64).reshape(-1, 2).T


def as_curve(stress: Any) -> StressCurve:
    return stress if isinstance(stress, StressCurve) else StressCurve.named(stress)


def curve_for_core(curve: StressCurve) -> tuple[Any, ...]:
    """Kind, scale, exponent, pole, log depths and log stresses: see stress.pxd."""
    if curve.name == "xu":
        pole = xu.DEPTH_OFFSET / xu.DEPTH_SCALE
        return constants.XU, 1 / xu.DEPTH_SCALE, xu.DEPTH_EXPONENT, pole, (), ()
    if curve.name == "power":
        return constants.POWER, 5.24e-4, 2.03, 0, (), ()
    if curve.name == "exponential":
        return constants.EXPONENTIAL, *curve._parameters, 0, (), ()
    depths, cycles = np.log(curve._points())
    return constants.DATA_SHEET, 0, 0, 0, depths, -cycles


def curve_as_data(curve: StressCurve) -> list[Any]:
    return [curve.name, list(curve._parameters)]
