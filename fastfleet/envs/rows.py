"""What an agent of `Regulation-v1` sees of a fleet. Its scales depend on the fleet alone."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.dispatch.auction import BIDDER
from .._core.learning.rows import Rows
from .._support.checks import Reals, numeric_array
from ..model.fleet import Fleet
from ..policies import prices
from ..policies.bids import bidders, cell_terms, converter_fits, fit_rises

# In the order in which _core/kernels/agent_lanes.h writes them.
COLUMNS = (
    "level", "low", "high", "discharge_cost", "charge_cost", "holding_cost", "open_range", "stay",
    "hours", "size", "dearness", "rate_effect",
    "request", "load", "fleet_level", "basepoint",
)  # fmt: skip
"""The names of the columns of ``Regulation-v1``'s observation."""
MOST_POWER = 2**30
_SINGLE: Any = np.dtype(np.float32)


def rows_of(fleet: Fleet, copies: int = 1) -> Rows:
    power = np.maximum(np.maximum(fleet.charge, fleet.discharge), 1)
    if power.sum() > MOST_POWER:
        raise ValueError("this fleet can move over 2^30 quanta a step: use a larger quantum")
    hour = 1.0  # Without cells and absences, nothing goes by it.
    if fleet.plant.timetable:
        hour = fleet.plant.timetable.day / 24
    elif fleet.plant.economics:
        hour = 3600 / fleet.plant.economics.step_seconds
    slow, half, fast = (quantum_costs(fleet, load) for load in (0.25, 0.5, 1))
    unit, traits = usual_cost(fleet), prices.traits(fleet)
    kinds = [
        traits["hours"], traits["size"], np.log(np.maximum(half / unit, 1e-9)),
        np.log(np.maximum(fast, 1e-9 * unit) / np.maximum(slow, 1e-9 * unit)),
    ]  # fmt: skip
    fields = dict.fromkeys(BIDDER.names or (), 0) | _cost_terms(fleet, unit, hour)
    fields |= {"slow_ahead": (np.minimum(power, fleet.capacity) + 1) // 2, "fast_ahead": power}
    fields |= {name: traits[name] for name in ("middle", "inverse_reach")}
    squashed = np.column_stack([kind / (1 + np.abs(kind)) for kind in kinds]).astype(np.float32)
    return Rows(
        fleet.blueprint, copies, bidders(len(fleet), **fields), squashed, float(power.sum()), hour
    )


def usual_cost(fleet: Fleet) -> float:
    """Of a quantum, if all share the request by their power, at half of it."""
    mean = np.average(quantum_costs(fleet, 0.5), weights=prices.nonzero_power(fleet))
    return float(mean) or 1.0


def quantum_costs(fleet: Fleet, load: float) -> Reals:
    """What a quantum costs each battery, in a middling cycle at this share of its power."""
    if not (equipment := fleet.plant.equipment):
        return prices.curve_wear(fleet)
    moves, depth = load * prices.nonzero_power(fleet), np.array(prices.USUAL_DEPTH)
    rates, damage = np.minimum(moves / fleet.capacity, 1), np.zeros(len(fleet))
    for rows, cell, factors in equipment.groups:
        damage[rows] = factors * (cell.rate_terms(rates[rows]) @ cell.depth_terms(depth))
    lost = (_lost(fleet, moves, charging=True) + _lost(fleet, moves, charging=False)) / 2
    return fleet.weight * damage / (2 * depth * fleet.capacity) + equipment.loss_weight * lost


def checked_actions(actions: Any, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """As the core reads them."""
    usual = type(actions) is np.ndarray and actions.dtype is _SINGLE and actions.flags.carray
    if not usual:
        given = numeric_array(actions, "action")
        actions = np.where(np.isfinite(given), np.clip(given, -1, 1), np.nan)
        actions = np.require(actions, _SINGLE, ["C", "A"])
    if actions.shape != shape:
        raise ValueError(f"the action must have the shape {shape}, not {actions.shape}")
    return actions


def _lost(fleet: Fleet, moves: Reals, charging: bool) -> Reals:
    """The share of each move that a battery with cells loses."""
    assert fleet.plant.equipment is not None
    idle, linear, square = converter_fits(fleet, fleet.plant.equipment, charging)
    converted = np.clip(idle / moves + linear + square * moves, 0, 1)
    return converted + charging * (1 - converted) * (1 - fleet.efficiency)


def _cost_terms(fleet: Fleet, unit: float, hour: float) -> dict[str, Any]:
    """The fields of a Bidder that price a move at half the power. `centre` is what charging adds
    to `price` and discharging takes off, and `calendar` is for an hour."""
    weight = (fleet.weight / unit)[:, None]
    if not (equipment := fleet.plant.equipment):
        fits = fit_rises(lambda depth: np.column_stack([curve(depth) for curve in fleet.curves]))
        slow = 0.5 * weight * fits.T[fleet.curve_index]
        return {"slow": slow, "inverse_capacity": 1 / fleet.capacity}
    moves = prices.nonzero_power(fleet) / 2
    terms = cell_terms(fleet, equipment, np.tile(np.minimum(moves / fleet.capacity, 1), (2, 1)))
    down, up = (equipment.loss_weight / unit * _lost(fleet, moves, way) for way in (False, True))
    calendar = equipment.calendar_weight * equipment.calendar_factors / fleet.capacity
    return terms | {
        "slow": weight * terms["slow"],
        "price": (up + down) / 2,
        "centre": (up - down) / 2,
        "calendar": calendar * hour / unit,
    }
