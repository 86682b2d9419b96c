"""Life and capacity, from what batteries have been through."""

import numpy as np

from .._support.checks import Integers, Reals
from ..model.lifetime import MOST_LIFE_YEARS, YEAR_SECONDS
from ..model.xu import CALENDAR_FADE_A_SECOND, END_OF_LIFE_FADE, heat_factor, soc_factor
from .cells.chemistry import ZERO_CELSIUS, Chemistry


def life_years(
    life_cycled: Reals | float, mean_soc: Reals | float, celsius: Reals | float, seconds: float
) -> Reals:
    """By Xu et al. 2018, if a duty of `seconds` repeats. `life_cycled` is the share of life that
    its cycles take, each weighted by `soc_factor` of its mean."""
    heat = heat_factor(np.asarray(celsius) + ZERO_CELSIUS)
    life_waited = CALENDAR_FADE_A_SECOND * seconds * soc_factor(mean_soc) / END_OF_LIFE_FADE
    years = seconds / YEAR_SECONDS / (heat * (life_cycled + life_waited))
    return np.minimum(years, MOST_LIFE_YEARS)


def capacities(models: dict[Chemistry, Integers], calendar: Reals, cycling: Reals) -> Reals:
    """Each battery's share of its new capacity, at those sums A and B. `models` gives the
    batteries that each ageing model covers."""
    left = np.ones(len(calendar))
    for model, rows in models.items():
        left[rows] -= np.add(*model.losses(calendar[rows], cycling[rows]))
    return np.maximum(left, 0)
