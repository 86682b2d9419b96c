"""Life in years, after Xu et al. 2018: cycling and calendar ageing, by SoC and temperature."""

import numpy as np

from ._checks import Reals
from .stress import END_OF_LIFE_FADE

YEAR_SECONDS = 365.25 * 86400
REFERENCE_KELVIN = 298.15
CALENDAR_FADE_A_SECOND = 4.14e-10


def soc_factor(fraction: Reals | float) -> Reals:
    return np.exp(1.04 * (np.asarray(fraction) - 0.5))


def life_years(
    life_cycled: Reals | float, mean_soc: Reals | float, celsius: Reals | float, seconds: float
) -> Reals:
    """If a duty of `seconds` repeats. `life_cycled` is the share of life that its cycles take,
    each weighted by `soc_factor` of its mean."""
    kelvin = np.asarray(celsius) + 273.15
    heat = np.exp(0.0693 * (kelvin - REFERENCE_KELVIN) * REFERENCE_KELVIN / kelvin)
    life_waited = CALENDAR_FADE_A_SECOND * seconds * soc_factor(mean_soc) / END_OF_LIFE_FADE
    return seconds / YEAR_SECONDS / (heat * (life_cycled + life_waited))
