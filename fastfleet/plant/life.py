"""Life and capacity, from what batteries have been through."""

import numpy as np

from .._support.checks import Reals
from ..model.lifetime import MOST_LIFE_YEARS, YEAR_SECONDS
from ..model.xu import CALENDAR_FADE_A_SECOND, END_OF_LIFE_FADE, heat_factor, soc_factor
from .batteries import Battery
from .cells.chemistry import ZERO_CELSIUS
from .cells.equipping import rows_by_model


def life_years(
    life_cycled: Reals | float, mean_soc: Reals | float, celsius: Reals | float, seconds: float
) -> Reals:
    """By Xu et al. 2018, if a duty of `seconds` repeats. `life_cycled` is the share of life that
    its cycles take, each weighted by `soc_factor` of its mean."""
    heat = heat_factor(np.asarray(celsius) + ZERO_CELSIUS)
    life_waited = CALENDAR_FADE_A_SECOND * seconds * soc_factor(mean_soc) / END_OF_LIFE_FADE
    years = seconds / YEAR_SECONDS / (heat * (life_cycled + life_waited))
    return np.minimum(years, MOST_LIFE_YEARS)


def capacities(batteries: tuple[Battery, ...], calendar: Reals, cycling: Reals) -> Reals:
    """Each battery's share of its new capacity, at those sums A and B."""
    left = np.ones(len(calendar))
    for model, rows in rows_by_model(batteries).items():
        left[rows] -= np.add(*model.losses(calendar[rows], cycling[rows]))
    return np.maximum(left, 0)
