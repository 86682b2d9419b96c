"""The terms of the bids that `tuned` learns for each kind of battery."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._support.checks import Reals
from ...model.fleet import Fleet
from .. import kinds
from ..bids import bidders, cell_terms, converter_fits
from ..prices import nonzero_power

# For each term: how far the search looks for all kinds together and for each alone, and the step
# that makes a policy serve more.
TERMS = {
    "log_wear": (0.2, 0.3, 0),
    "log_look_ahead": (0.5, 0.3, 0),
    "log_idle": (0.2, 0.1, 0),
    "price": (0.0, 0.15, 0),
    "log_slope": (0.5, 0.5, 0),
    "turn": (0.04, 0.04, 0),
    "centre": (0.0, 0.15, 0),
    "log_pull": (0.4, 0.4, 0.6),
    "follow": (0.0, 0.2, 0),
    "log_barrier": (0.5, 0.4, 0.7),
    "calendar": (0.3, 0.2, 0),
    "basepoint": (0.0, 0.3, 0),
}
# The search starts from pretrained's terms, but for these. Those park batteries near their ends,
# which serves less at a low target, and takes a dear battery a week.
UNPARKED = {"centre": 0.0, "log_pull": 1.5, "calendar": 0.5}
# The terms at which batteries are drawn to one level, as under balance.
LEVEL = {"centre": 0.0, "follow": 1.0, "price": 0.0, "basepoint": 0.0}
# Under a weak pull a battery drifts for weeks, which the search's stretches of a day cannot see.
LEAST_TERMS = np.array([1.0 if name == "log_pull" else -np.inf for name in TERMS])
_LOOK_AHEAD_SECONDS = 10
LARGEST_TERM = 20.0


class Bidding:
    """Makes a fleet's bidders. It goes by the usual weights, whatever the fleet's own are.
    Without `known_kinds`, each battery is a kind of its own."""

    def __init__(self, fleet: Fleet, known_kinds: Reals | None = None) -> None:
        money, equipment = kinds.economics(fleet), fleet.plant.equipment
        if equipment is None:
            raise ValueError("an auction needs a fleet with cells")
        self._kind_of = np.arange(len(fleet))
        if known_kinds is not None:
            self._kind_of = kinds.nearest(kinds.features(fleet), known_kinds)
        self._step_seconds, self._levels = money.step_seconds, money.levels
        self._fleet, self._power = fleet, nonzero_power(fleet)
        weights = money.weights(money.usual)
        losses = money.loss_price * converter_fits(fleet, equipment)
        losses[1] += money.loss_price * (1 - fleet.efficiency) / 2
        # Prices are counted in what a quantum usually costs.
        moved = 0.5 * min(money.levels, self._power.sum()) / money.years(1)
        lost = np.average(losses[1] + losses[2] * self._power, weights=self._power)
        unit = max(float((weights.cycling * money.usual_cycling).sum() / moved + lost), 1e-200)
        self._wear, self._losses = weights.cycling / unit, losses / unit
        # Of a quantum kept for an hour.
        self._calendar = weights.calendar * equipment.calendar_factors / fleet.capacity / unit
        self._calendar *= 3600 / money.step_seconds
        rates = np.outer([0.25, 0.75], self._power / fleet.capacity)
        self._cells = cell_terms(fleet, equipment, rates)

    def bidders(self, terms: Reals, target: ArrayLike) -> NDArray[np.void]:
        """`terms` has a row for each kind. With a table and a target for each of several
        candidates, the result has a row for each."""
        fleet, power, cells = self._fleet, self._power, self._cells
        own = np.moveaxis(terms.clip(-LARGEST_TERM, LARGEST_TERM), -1, 0)
        term = {
            name.removeprefix("log_"): (np.exp(t) if name.startswith("log_") else t)[
                ..., self._kind_of
            ]
            for name, t in zip(TERMS, own)
        }
        window = np.maximum(fleet.ceiling - fleet.floor, 1)
        idle, linear, square = self._losses
        wear = (self._wear * term["wear"])[..., None]
        ahead = power * term["look_ahead"] * _LOOK_AHEAD_SECONDS / self._step_seconds
        centre = term["centre"] + (1 - term["follow"]) * (2 * np.expand_dims(target, -1) - 1)
        return bidders(
            centre.shape,
            **cells | {"slow": wear * cells["slow"], "fast": wear * cells["fast"]},
            **dict.fromkeys(("slow_ahead", "fast_ahead"), ahead.clip(1, window)),
            slope_by_rise=4 / power,
            idle=idle.clip(0) * term["idle"],
            price=linear + term["price"],
            slope=2 * square.clip(0) + term["slope"] / power,
            turn=term["turn"],
            middle=(fleet.floor + fleet.ceiling) / 2,
            inverse_reach=2 / window,
            centre=-term["pull"] * centre,
            pull=term["pull"],
            follow=term["pull"] * term["follow"],
            barrier=term["barrier"],
            calendar=term["calendar"] * self._calendar,
            basepoint=term["basepoint"] / self._levels,
        )
