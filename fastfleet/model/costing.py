"""Puts a fleet's economics to its results, and to its weights."""

from dataclasses import replace

import numpy as np

from .economics import Costs, Damage, Economics
from .fleet import Fleet, equipped
from .result import Result
from .xu import END_OF_LIFE_FADE


def damage_of(economics: Economics, result: Result) -> Damage:
    """What a run added."""
    # Xu's calendar ageing goes by the mean SoC, whether or not the step kept count of it.
    waited = economics.xu_calendar(result.mean_soc / result.fleet.capacity, result.steps)
    waited = waited * result.calendar_heat
    if result.calendar_damage is not None:
        return Damage(
            np.where(economics.xu_heat > 0, waited, result.calendar_damage), result.damage
        )
    curves, which = result.fleet.curves, result.fleet.curve_index
    to_fade = np.array([END_OF_LIFE_FADE / curve.end_of_life for curve in curves])[which]
    return Damage(waited, result.soc_weighted_damage * to_fade * economics.xu_heat)


def yearly_damage(economics: Economics, result: Result) -> Damage:
    years = economics.years(result.steps)
    return Damage(*(damage / years for damage in damage_of(economics, result)))


def costs_of(economics: Economics, result: Result) -> Costs:
    """If the run's duty repeats."""
    lost = result.wasted / economics.years(result.steps)
    return economics.costs(yearly_damage(economics, result), lost)


def weighted(fleet: Fleet, weights: Damage) -> Fleet:
    """An equipped fleet, with these weights on its A and B."""
    equipment = fleet.plant.equipment
    equipment = equipment and replace(equipment, calendar_weight=weights.calendar)
    return equipped(fleet, equipment=equipment, weight=weights.cycling)
