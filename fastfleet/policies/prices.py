"""The terms of `tuned`'s prices, and what they need to know of a fleet and a signal."""

import numpy as np
from numpy.typing import NDArray

from .._core.dispatch.merit import Merit
from .._core.dispatch.merit_order import TERM_NAMES, TRAITS, MeritOrder, prices_fit_lanes
from .._core.fleet.dispatcher import Dispatcher
from .._support.checks import Integers, Reals
from .._support.records import records
from ..model.fleet import Fleet

# Each term, with the coefficient that a search starts from. tools/fit_prices.py fitted them on
# random fleets, over PJM's RegD of 16-21 July 2020.
_FITTED = {
    "step_wear": 0.3,
    "near_wear": 12.2,
    "far_wear": 9.7,
    "partial": 4.2,
    "fullness": 16.0,
    "fullness_cubed": 2.8,
    "fullness_fleet": 3.9,
    "lean": -1.6,
    "size": 1.5,
    "hours": 1.6,
    "hours_squared": -4.4,
    "hours_load": -6.7,
    "hours_fleet": -3.6,
    "hours_extreme": 1.4,
    "hours_lean": 1.3,
    "slack": 3.4,
    "turn": 1.4,
    "turn_depth": -8.6,
    "turn_fresh": -5.1,
    "turn_slack": 1.9,
    "turn_fullness": 7.4,
    "turn_hours": -6.7,
    "turn_load": 2.5,
    "turn_cover": 8.3,
    "turn_fleet": -5.5,
}
TERMS = {name: _FITTED[name] for name in TERM_NAMES}
FITTED = np.array(list(TERMS.values()))
# A second start, for curves unlike xu: wear, and a slight pull toward half full.
PLAIN = np.array([{"step_wear": 5, "near_wear": 5, "fullness": 2}.get(name, 0.0) for name in TERMS])

MOST_SCALAR_BATTERIES = 32  # Up to here prices are exact, in double precision.
LONGEST_RUN_STEPS = 1e6
USUAL_DEPTH = 0.3
_FARTHEST_LOG = 2.5


def power(fleet: Fleet) -> Reals:
    """The quanta that each battery can move in a step, as the mean of both directions."""
    window = fleet.ceiling - fleet.floor
    return (np.minimum(fleet.charge, window) + np.minimum(fleet.discharge, window)) / 2


def nonzero_power(fleet: Fleet) -> Reals:
    """`power`, but safe to divide by where a battery cannot move."""
    return np.maximum(power(fleet), 0.5)


def curve_wear(fleet: Fleet) -> Reals:
    """What a quantum costs each battery under its stress curve, in a middling cycle."""
    stress = np.array([curve(USUAL_DEPTH) for curve in fleet.curves])[fleet.curve_index]
    return fleet.weight * stress / (2 * USUAL_DEPTH * fleet.capacity)


def quantum_wear(fleet: Fleet) -> Reals:
    """The same with cells too, at half its power."""
    if not (equipment := fleet.plant.equipment):
        return curve_wear(fleet)
    rate, damage = np.minimum(power(fleet) / fleet.capacity, 1) / 2, np.zeros(len(fleet))
    for rows, cell, factors in equipment.groups:
        damage[rows] = factors * (
            cell.rate_terms(rate[rows]) @ cell.depth_terms(np.array(USUAL_DEPTH))
        )
    lost = equipment.loss_weight * (1 - fleet.efficiency) / 2
    return fleet.weight * damage / (2 * USUAL_DEPTH * fleet.capacity) + lost


def usual_wear(fleet: Fleet) -> float:
    """What a quantum costs the fleet, if all share it by their power."""
    return max(float(np.average(quantum_wear(fleet), weights=nonzero_power(fleet))), 1e-200)


def traits(fleet: Fleet) -> NDArray[np.void]:
    """See Traits, in _core/dispatch/merit_order.pxd."""
    rate, window = nonzero_power(fleet), np.maximum(fleet.ceiling - fleet.floor, 1)
    wear_a_quantum = curve_wear(fleet)
    usual = max(float(np.average(wear_a_quantum, weights=rate)), 1e-200)

    def against_average(values: Reals) -> Reals:
        logs = np.log(values)
        return np.clip(logs - np.average(logs, weights=rate), -_FARTHEST_LOG, _FARTHEST_LOG)

    return records(
        TRAITS,
        len(fleet),
        damage_price=fleet.weight / usual,
        dearness=wear_a_quantum / usual,
        hours=against_average(window / rate),
        size=against_average(rate),
        middle=(fleet.floor + fleet.ceiling) / 2,
        inverse_reach=2 / window,
        share=window / window.sum(),
    )


def run_steps(signal: Integers) -> float:
    """The mean number of steps from one change of the request's sign to the next."""
    charging = signal[signal != 0] > 0
    runs = 1 + int(np.count_nonzero(charging[1:] != charging[:-1]))
    return min(len(signal) / runs, LONGEST_RUN_STEPS)


def merit_order(
    fleet: Fleet, coefficients: Reals, run_steps: float, known: NDArray[np.void]
) -> Dispatcher:
    """`known` is the fleet's `traits`."""
    blueprint = fleet.blueprint
    in_lanes = len(fleet) > MOST_SCALAR_BATTERIES and prices_fit_lanes(blueprint)
    return (MeritOrder if in_lanes else Merit)(blueprint, coefficients, known, run_steps)
