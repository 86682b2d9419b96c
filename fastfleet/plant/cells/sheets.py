"""A data sheet scales a chemistry's sums A and B, and keeps its shape.

The factors apply where the sums turn into capacity or life, so unlike sheets share their tables.
"""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._support.checks import Reals
from ...model.lifetime import YEAR_SECONDS, wearing_out
from .chemistries import LFP, LMO, LTO
from .chemistry import DAY_SECONDS, Chemistry

_CELSIUS = 25.0
# A factor cannot scale lto's calendar ageing, which is none, so a sheet's takes lfp's shape.
_LTO_ON_THE_SHELF = replace(LTO, calendar=LFP.calendar)


class SheetError(ValueError):
    """With the figure that cannot be met."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


class Sheet(NamedTuple):
    """As in `Battery`."""

    cycle_life: float | None = None
    cycle_depth: float = 0.8
    cycle_c_rate: float = 0.5
    calendar_years: float | None = None
    end_of_life: float = 0.8


class Scale(NamedTuple):
    """The factors on A and B, and the A^p + B^z of those that ends a life."""

    calendar: float
    cycling: float
    spent: float


def shaped(model: Chemistry, calendar_years: float | None) -> Chemistry:
    """The model that a sheet scales."""
    return _LTO_ON_THE_SHELF if calendar_years and model is LTO else model


@lru_cache(maxsize=4096)
def scale_of(model: Chemistry, sheet: Sheet) -> Scale:
    """Storage is at 50%, and cycling is unbroken about 50%, both at 25 °C."""
    cycles, depth, c_rate, years, end = sheet
    spent = model.spent if end == Sheet().end_of_life else float(spent_at(model, end))
    calendar = cycling = 1.0
    if years:
        if not (stored := _waiting(model, 0.0) * years * YEAR_SECONDS):
            problem = f"{model.name} has no calendar ageing for calendar_years to scale"
            raise SheetError(problem, "calendar_years")
        calendar = spent ** (1 / model.calendar_exponent) / stored
    if cycles:
        seconds, waiting = cycles * 2 * depth / c_rate * 3600, calendar * _waiting(model, depth)
        if (left := spent - (waiting * seconds) ** model.calendar_exponent) <= 0:
            alone = spent ** (1 / model.calendar_exponent) / waiting / YEAR_SECONDS
            raise SheetError(
                f"its data sheet cannot be met: {cycles:,.0f} cycles at {depth:.0%} and "
                f"{c_rate:g}C take {seconds / YEAR_SECONDS:.3g} years, and time alone takes "
                f"{model.name} to {end:.0%} in {alone:.3g}. Give a longer calendar_years, or "
                "check cycle_c_rate",
                "cycle_life",
            )
        if not (cycled := _cycle(model, depth, c_rate) * cycles):
            raise SheetError(f"{model.name} has no cycle ageing for it to scale", "cycle_life")
        cycling = left ** (1 / model.cycle_exponent) / cycled
    return Scale(calendar, cycling, spent)


def spent_at(model: Chemistry, capacity: ArrayLike) -> Reals:
    """The A^p + B^z that leaves this share. Only in Xu's form is it not the share that is lost."""
    lost = np.maximum(np.subtract(1, capacity), 1e-30)
    return np.interp(lost, *_xu_losses()) if model.by_mean_soc else lost


def daily_past(model: Chemistry, scale: Scale, soh: float) -> Reals:
    """The scaled sums of a cell that came to `soh` by a cycle a day, of the usual sheet's kind."""
    usual = Sheet()
    calendar = scale.calendar * _waiting(model, 0.0) * DAY_SECONDS
    cycling = scale.cycling * _cycle(model, usual.cycle_depth, usual.cycle_c_rate)
    powers = model.calendar_exponent, model.cycle_exponent
    days = wearing_out(calendar, cycling, *powers, spent_at(model, soh))[0]
    return days * np.array([calendar, cycling])


@lru_cache(maxsize=4096)
def _waiting(model: Chemistry, depth: float) -> float:
    """What a second adds to A, while the cell cycles so deeply."""
    offsets = 0 if model.by_mean_soc else np.linspace(-0.495, 0.495, 100)
    return float(model.calendar_damage(0.5 + depth * offsets, _CELSIUS).mean())


@lru_cache(maxsize=4096)
def _cycle(model: Chemistry, depth: float, c_rate: float) -> float:
    return float(model.cycle_damage(depth, 0.5, c_rate, _CELSIUS))


@cache
def _xu_losses() -> tuple[Reals, Reals]:
    fades = np.geomspace(1e-9, 5, 4000)
    return LMO.losses(fades, 0)[0], fades
