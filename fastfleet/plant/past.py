"""What used batteries have been through. It depends on the fleet alone, never on a duty."""

from typing import Any

import numpy as np

from .._support.checks import Reals
from ..model.costing import yearly_damage
from ..model.fleet import equipped
from ..policies import kinds, stand_in
from ..policies.simulator import simulate
from ..signals.markov import REGD_STEP_SECONDS, MarkovSignal
from .batteries import column
from .cells.equipping import make_economics
from .operation import DEFAULT_OFFER_SHARE

_WEEK_STEPS = 60_480
_MOST_RUN = 128  # Batteries. A stand-in runs for more.


def past_damage(physical: Any) -> Reals:
    """Two rows: the sums A and B with which each battery of a `PhysicalFleet` starts."""
    ages = column(physical.batteries, "age_years")
    return ages * _usual_year(physical) if ages.any() else np.zeros((2, len(ages)))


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
