"""What an ageing model is: capacity = 1 - A^p - B^z, with A summed over time and B over cycles."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Reals, real_number, real_numbers, shown
from ...model import xu
from ...model.stress import StressCurve

DAY_SECONDS = 86400
ZERO_CELSIUS = 273.15
_MOST = 1e30


@dataclass(frozen=True)
class Chemistry:
    """An ageing model of your own, for `Battery` and `age`.

    Under constant stress, after t days and N equivalent full cycles, the share that is left is
    ``1 - calendar * t**calendar_exponent - cycle * N**cycle_exponent``. A duty outside the tested
    ranges gets a note.

    Parameters
    ----------
    name : str
        For results and notes.
    calendar : callable
        Of NumPy arrays ``(soc, kelvin)``: the share of the capacity that the first day takes.
    cycle : callable
        Of NumPy arrays ``(depth, mean_soc, c_rate, kelvin)``: the share that the first equivalent
        full cycle takes. SoC and depth are shares.
    calendar_exponent, cycle_exponent : float, default 0.5
        From 0.1 to 4.
    source : str, default ""
        Where the model was published.
    cycled_celsius, stored_celsius : tuple of float, optional
        The lowest and highest °C at which cells were cycled, and stored.
    most_charge_c, most_discharge_c : float, optional
        The highest C-rates that were tested.
    least_depth : float, optional
        The shallowest cycles that were tested, as a share.
    most_cold_charge_c : float, optional
        The highest charging C-rate at the lowest of `cycled_celsius`. The limit is taken to rise
        from there to `most_charge_c` at 25 °C.
    fades_half_full : bool, default False
        Whether many shallow cycles near half full take capacity that the model lacks.

    Examples
    --------
    >>> import fastfleet as ff
    >>> mine = ff.Chemistry("mine", lambda soc, kelvin: 1e-3, lambda depth, *_: 2e-3 * depth)
    >>> round(ff.age([0.5, 0.5], 3600, mine).capacity, 3)
    0.981
    """

    name: str
    calendar: Callable[[Reals, Reals], ArrayLike] = field(repr=False)
    cycle: Callable[[Reals, Reals, Reals, Reals], ArrayLike] = field(repr=False)
    _: KW_ONLY
    calendar_exponent: float = 0.5
    cycle_exponent: float = 0.5
    source: str = ""
    cycled_celsius: tuple[float, float] | None = None
    stored_celsius: tuple[float, float] | None = None
    most_charge_c: float | None = None
    most_discharge_c: float | None = None
    least_depth: float | None = None
    most_cold_charge_c: float | None = None
    fades_half_full: bool = False

    # A life ends when A^p + B^z reaches this.
    spent: ClassVar[float] = 0.2
    # Whether calendar ageing follows the mean SoC of a duty, and not that of each step.
    by_mean_soc: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise ValueError(f"a chemistry's name must be text, not {shown(self.name)}")
        if not callable(self.calendar) or not callable(self.cycle):
            raise ValueError("a chemistry's calendar and cycle must be functions")
        for name in ("calendar_exponent", "cycle_exponent"):
            real_number(getattr(self, name), name, 0.1, 4)
        for name in ("most_charge_c", "most_cold_charge_c", "most_discharge_c", "least_depth"):
            if getattr(self, name) is not None:
                real_number(getattr(self, name), name, 0, 1 if name == "least_depth" else 1e6)
        for name in ("cycled_celsius", "stored_celsius"):
            if getattr(self, name) is not None:
                ends = real_numbers(getattr(self, name), name, -math.inf, math.inf)
                if ends.shape != (2,) or ends[0] > ends[1]:
                    raise ValueError(f"{name} must be (lowest, highest), not {ends.tolist()}")
                object.__setattr__(self, name, tuple(ends.tolist()))

    def __hash__(self) -> int:
        return hash(self.name)  # Large fleets are grouped by it, and all the fields take long.

    def calendar_damage(self, soc: ArrayLike, celsius: ArrayLike) -> Reals:
        """Give what a second adds to the sum A, of which ``A**calendar_exponent`` is lost.

        Parameters
        ----------
        soc : array_like
            The state of charge, as a share.
        celsius : array_like
            The cells' temperature, in °C.

        Returns
        -------
        ndarray
            In the shape that the arguments broadcast to.
        """
        loss = self._checked("calendar", soc, np.add(celsius, ZERO_CELSIUS))
        return loss ** (1 / self.calendar_exponent) / DAY_SECONDS

    def cycle_damage(
        self, depth: ArrayLike, mean_soc: ArrayLike, c_rate: ArrayLike, celsius: ArrayLike
    ) -> Reals:
        """Give what a full cycle adds to the sum B, of which ``B**cycle_exponent`` is lost.

        Parameters
        ----------
        depth, mean_soc : array_like
            The cycle's range and its middle, as shares of the capacity.
        c_rate : array_like
            Capacities an hour.
        celsius : array_like
            The cells' temperature, in °C.

        Returns
        -------
        ndarray
            In the shape that the arguments broadcast to.
        """
        # A formula need not be defined at a depth of 0.
        some_depth = np.maximum(depth, 1e-15)
        loss = self._checked("cycle", some_depth, mean_soc, c_rate, np.add(celsius, ZERO_CELSIUS))
        return np.multiply(depth, loss ** (1 / self.cycle_exponent))

    def losses(self, calendar: ArrayLike, cycling: ArrayLike) -> tuple[Reals, Reals]:
        """Give the capacity that is lost to time and to cycles.

        Parameters
        ----------
        calendar, cycling : array_like
            The sums A and B.

        Returns
        -------
        tuple of ndarray
            The two shares of the new capacity.
        """
        return np.power(calendar, self.calendar_exponent), np.power(cycling, self.cycle_exponent)

    def _checked(self, which: str, *stresses: ArrayLike) -> Reals:
        arrays = [np.asarray(stress, np.float64) for stress in stresses]
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        what = f"the {which} function of chemistry {self.name!r}"
        try:
            loss = np.broadcast_to(np.asarray(getattr(self, which)(*arrays), np.float64), shape)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{what} must take and give NumPy arrays: {error}") from error
        if loss.size and not 0 <= loss.min() <= loss.max() <= _MOST:
            k = int(np.argmin((loss >= 0) & (loss <= _MOST)))
            at = ", ".join(f"{np.broadcast_to(array, shape).flat[k]:g}" for array in arrays)
            raise ValueError(f"{what} gives {loss.flat[k]:g} at ({at}): it must be finite and >= 0")
        return loss


class XuChemistry(Chemistry):
    """Xu's form: A and B add up to one exponent, of which capacity is a function."""

    spent = xu.END_OF_LIFE_FADE
    by_mean_soc = True

    def losses(self, calendar: ArrayLike, cycling: ArrayLike) -> tuple[Reals, Reals]:
        fade = np.add(calendar, cycling)
        lost = -0.0575 * np.expm1(-121 * fade) - 0.9425 * np.expm1(-fade)
        each = lost / np.maximum(fade, 1e-300)
        return each * calendar, each * cycling


@dataclass(frozen=True)
class _XuCycle:
    curve: StressCurve

    def __call__(self, depth: Reals, mean_soc: Reals, c_rate: Reals, kelvin: Reals) -> Reals:
        fade = self.curve(np.minimum(depth, 1)) * (xu.END_OF_LIFE_FADE / self.curve.end_of_life)
        return fade / depth * xu.soc_factor(mean_soc) * xu.heat_factor(kelvin)


def _xu_calendar(soc: Reals, kelvin: Reals) -> Reals:
    return xu.CALENDAR_FADE_A_SECOND * DAY_SECONDS * xu.soc_factor(soc) * xu.heat_factor(kelvin)


def xu_chemistry(curve: StressCurve) -> Chemistry:
    """Xu's model of LMO cells, with `curve` for the stress of depth."""
    return XuChemistry(
        "lmo",
        _xu_calendar,
        _XuCycle(curve),
        calendar_exponent=1,
        cycle_exponent=1,
        source="Xu et al., IEEE Transactions on Smart Grid, 2018",
        cycled_celsius=(15, math.inf),
    )
