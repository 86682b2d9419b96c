"""What kind of battery each is, in what kind of fleet. The shipped weights fix all of this."""

import numpy as np

from ..._core.constants import CALENDAR_STEPS, DEPTH_STEPS, MEAN_STEPS
from ..._support.checks import Reals
from ...model.equipment import Equipment
from ...model.fleet import Fleet
from .. import kinds
from ..bids import converter_fits
from ..prices import nonzero_power

_TINY = 1e-200
_LEVELS = np.linspace(-0.95, 0.95, 11)  # A level runs from -1 at the floor to 1 at the ceiling.
_SOFTNESS, _HALVINGS, _DEAREST_LEVEL = 0.01, 14, 8.0
_LOG_PRICES, _LIKE_PRICES = np.linspace(-4, 4, 161), 0.15


def describe(fleet: Fleet, equipment: Equipment, target: float) -> dict[str, Reals]:
    """A column for each input. It goes by the usual duty, whatever the fleet's weights are."""
    money, recharging = kinds.economics(fleet), fleet.plant.recharging
    power, window = nonzero_power(fleet), np.maximum(fleet.ceiling - fleet.floor, 1)
    by_power, by_energy = power / power.sum(), window / window.sum()
    step_hours, load = money.step_seconds / 3600, min(money.levels / power.sum(), 1)
    hours, fleet_hours = window / power * step_hours, window.sum() / power.sum() * step_hours
    weights, usual = money.weights(money.usual), money.costs(money.usual, 0 * power)

    # The prices of a quantum that is moved, as shares of what one usually costs the fleet.
    wear = weights.cycling * money.usual_cycling * money.years(1) / (0.5 * load * power)
    idle, linear, square = converter_fits(fleet, equipment)
    losses = money.loss_price * np.array(
        [idle / power, linear + (1 - fleet.efficiency) / 2, square * power]
    ).clip(0)
    unit = max(float((by_power * (wear + losses[1] + losses[2])).sum()), _TINY)
    wear, losses = wear / unit, losses / unit
    log_wear, log_price = np.log(wear + 0.03), np.log(wear + losses[1] + losses[2] / 2 + 0.03)
    mean_price = (by_power * log_price).sum()

    # The money a year that each battery's calendar ageing costs at each level.
    calendar = weights.calendar[:, None] * _calendars(fleet, equipment) / money.years(1)
    whole = max(usual.replacement, _TINY)
    low, middle, high = (calendar[:, k] / whole / by_energy for k in (1, 5, 9))
    rise = np.log((high - low).clip(0) + 0.03)
    moving = 0.5 * load * power.sum() * unit / money.years(1)
    away, (by_depth, by_rate, by_mean) = _away(fleet), _cycle_shapes(fleet, equipment, power)
    columns = {
        "hours": np.log(hours),
        "relative_hours": np.log(hours / fleet_hours),
        "fleet_hours": np.log(fleet_hours),
        "power_share": np.sqrt(by_power),
        "energy_share": np.sqrt(by_energy),
        "concentration": np.sqrt(np.square(by_power).sum()),
        "wear_price": log_wear,
        "fleet_wear_price": (by_power * wear).sum(),
        "price_gap": log_price - mean_price,
        "price_spread": np.sqrt((by_power * np.square(log_price - mean_price)).sum()),
        "cheaper_power": _share_under(log_price, by_power),
        "cheaper_energy": _share_under(log_price, by_energy),
        "calmer_energy": _share_under(rise, by_energy),
        "depth_exponent": by_depth,
        "rate_exponent": by_rate,
        "mean_soc_effect": by_mean,
        "calendar_exponent": money.p,
        "cycle_exponent": money.z,
        "calendar_rise": rise,
        "calendar_bend": (high - 2 * middle + low) / (high + low + 0.1),
        "idle_loss": np.log(losses[0] + 0.02),
        "square_loss": np.log(losses[2] + 0.02),
        "life": np.log(usual.life_years + 1),
        "fleet_calendar_cost": np.log(calendar[:, 5].sum() / moving + 0.03),
        "loose_park": _parked(calendar / whole, 0.15 * by_power, by_energy),
        "park": _parked(calendar / whole, 0.6 * by_power, by_energy),
        "step": np.log(money.step_seconds),
        "load": load,
        "target": target,
        "recharging": 1 / (1 + recharging.period_steps * step_hours) if recharging else 0.0,
        "away": away,
        "fleet_away": (by_power * away).sum(),
    }
    return {name: np.broadcast_to(column, len(fleet)) for name, column in columns.items()}


def _calendars(fleet: Fleet, equipment: Equipment) -> Reals:
    """Each battery's damage in a step, at each of the levels."""
    socs = fleet.floor[:, None] + np.outer(fleet.ceiling - fleet.floor, (_LEVELS + 1) / 2)
    places = np.rint(socs * (CALENDAR_STEPS / fleet.capacity[:, None])).astype(np.int64)
    for k in np.unique(equipment.cell_index):
        model, rows = equipment.cells[k], equipment.cell_index == k
        nodes = model.celsius[: len(model.calendars)]
        node = np.searchsorted(nodes[:-1] + nodes[1:], 2 * equipment.celsius[rows])
        socs[rows] = model.calendar_rows[node[:, None], places[rows], 0]
    return socs * equipment.calendar_factors[:, None]


def _cycle_shapes(fleet: Fleet, equipment: Equipment, power: Reals) -> Reals:
    """Rows of the exponents of a cycle's damage in depth and in rate, and the logarithm of what
    it gains from a mean SoC of 30% to one of 70%."""
    shapes = np.zeros((3, len(fleet)))
    rates = np.outer([0.25, 0.75], np.minimum(power / fleet.capacity, 1))
    for rows, cell, _ in equipment.groups:
        by_term = cell.depth_terms(np.array([0.05, 0.3]))[:, None, None]
        shallow, deep = np.log((by_term * cell.rate_terms(rates[:, rows])).sum(-1).clip(_TINY))
        shapes[0, rows] = (deep[1] - shallow[1]) / np.log(6)
        shapes[1, rows] = (deep[1] - deep[0]) / np.log(3)
        if cell.by_mean is not None:
            low, high = cell.by_mean[DEPTH_STEPS // 5, [3 * MEAN_STEPS // 10, 7 * MEAN_STEPS // 10]]
            shapes[2, rows] = np.log((high + 0.01) / (low + 0.01))
    return shapes


def _away(fleet: Fleet) -> Reals:
    """The share of each day for which each battery's daily trips keep it away."""
    if (table := fleet.plant.timetable) is None:
        return np.zeros(len(fleet))
    totals = np.append(0, np.cumsum(table.trips["returns"] - table.trips["leaves"]))
    return np.diff(totals[table.firsts])[2 * table.group] / table.day


def _share_under(log_prices: Reals, shares: Reals) -> Reals:
    """Like prices count by half, so that a small difference never makes a large one."""
    places = np.rint(np.interp(log_prices, _LOG_PRICES, np.arange(len(_LOG_PRICES)))).astype(int)
    used, which = np.unique(places, return_inverse=True)
    gaps = (_LOG_PRICES[used, None] - _LOG_PRICES[used]) / _LIKE_PRICES
    return ((0.5 + 0.5 * np.tanh(gaps)) * np.bincount(which, shares)).sum(axis=1)[which]


def _parked(calendar: Reals, stiffness: Reals, by_energy: Reals) -> Reals:
    """The levels, with a mean of 0 by energy, that make least the calendar's cost plus the
    stiffness times their squares. A price on stored energy is halved until they have that mean."""
    costs = ((calendar + np.outer(stiffness, _LEVELS**2)) / by_energy[:, None]).T / _SOFTNESS
    costs, price, levels = np.ascontiguousarray(costs), 0.0, by_energy  # For quick sums by row.
    for k in range(1, _HALVINGS + 1):
        priced = costs + price / _SOFTNESS * _LEVELS[:, None]
        chances = np.exp((priced.min(axis=0) - priced).clip(-50))
        levels = (chances * _LEVELS[:, None]).sum(axis=0) / chances.sum(axis=0)
        mean = (by_energy * levels).sum()
        price += np.sign(np.round(mean, 9)) * _DEAREST_LEVEL / 2**k
    return levels - mean
