"""What used batteries have been through. It depends on the fleet alone, never on a duty."""

from typing import Any

import numpy as np

from .._support.checks import Reals
from ..model.costing import yearly_damage
from ..model.fleet import equipped
from ..policies import kinds, stand_in
from ..policies.simulator import simulate
from ..signals.markov import REGD_STEP_SECONDS, MarkovSignal
from .batteries import column, repeated
from .cells.equipping import make_economics, rows_by_model
from .cells.sheets import spent_at
from .operation import DEFAULT_OFFER_SHARE

_WEEK_STEPS = 60_480
_MOST_RUN = 128  # Batteries. A stand-in runs for more.


def past_damage(physical: Any) -> Reals:
    """Two rows: the sums A and B with which each battery of a `PhysicalFleet` starts."""
    batteries = physical.batteries
    ages = column(batteries, "age_years")
    health = repeated(batteries, [battery.soh or 0 for battery in batteries])
    if not (ages.any() or health.any()):
        return np.zeros((2, len(ages)))
    year = _usual_year(physical)
    if health.any():  # It stands for the years that would have taken so much.
        spent = np.empty(len(ages))
        for model, rows in rows_by_model(batteries).items():
            spent[rows] = spent_at(model, health[rows])
        years = make_economics(batteries, 1, 1, 1, 0).wearing_out(year, spent)[0]
        ages = np.where(health > 0, years * (health < 1), ages)
    return ages * year


def _usual_year(physical: Any) -> Reals:
    """A year's damage under `balance` on the built-in RegD, at the default offer and target."""
    try:
        plan = physical.quantize(REGD_STEP_SECONDS, recharge_minutes=60)
    except ValueError:  # It has no default offer, or needs a step or a quantum of its own.
        offer_kw = DEFAULT_OFFER_SHARE * physical.power_kw or 1.0
        return np.array(make_economics(physical.batteries, offer_kw, REGD_STEP_SECONDS, 1, 0).usual)
    fleet = equipped(plan.fleet, economics=plan.economics)
    signal = MarkovSignal.builtin("regd", plan.levels).sample(_WEEK_STEPS)
    if len(fleet) <= _MOST_RUN:
        return np.array(yearly_damage(plan.economics, simulate(fleet, signal, "balance")))
    small = stand_in.by_kind(fleet, signal, kinds.find_kinds(fleet))
    money, rows = kinds.economics(small.fleet), kinds.features(fleet)
    found = np.array(yearly_damage(money, simulate(small.fleet, small.signal, "balance")))
    factors = found / np.maximum(money.usual, 1e-200)
    return np.array(plan.economics.usual) * factors[:, kinds.nearest(rows, rows[small.chosen])]
