"""A fleet's years: fade, replacements, scores and cash.

`start.live` checks the settings and makes the short run. A `LifeSimulation` then takes an
`AgeingFleet` through the years in stages, which come from `EveryStep` or from `Strides`.
"""

from .result import Life
from .start import (
    DEFAULT_DISCOUNT_RATE,
    DEFAULT_YEARS,
    MAX_STRIDE_WEEKS,
    check_discount_rate,
    check_stride_weeks,
    check_years,
    live,
)

__all__ = [
    "DEFAULT_DISCOUNT_RATE", "DEFAULT_YEARS", "MAX_STRIDE_WEEKS", "Life", "check_discount_rate",
    "check_stride_weeks", "check_years", "live",
]  # fmt: skip
