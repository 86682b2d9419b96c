"""A fleet's years: fade, replacements, scores and cash.

`start.live` checks the settings and makes the short run. A `LifeSimulation` then takes an
`AgeingFleet` through the years in stages, which come from `EveryStep` or from `Strides`.
"""

from .result import Life
from .start import live

__all__ = ["Life", "live"]
