"""Settles a fleet's weights: cost is not linear in wear, so its slopes depend on the dispatch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Reals
from ..model.costing import costs_of, weighted, yearly_damage
from ..model.economics import Damage
from ..model.fleet import Fleet
from ..model.run import Run
from . import kinds, stand_in
from .marginal import Marginal

PILOT_BATTERY_STEPS = 70_000
MOST_PILOTS = 6
_SETTLED = 0.03
# Cost rises infinitely fast from no cycling at all, so a resting battery would never be woken.
_LEAST_DAMAGE = 0.002


def settled(fleet: Fleet, signal: NDArray[Any]) -> Fleet:
    """With the weights at which `marginal` cost least on the signal's start, of those tried."""
    steps = PILOT_BATTERY_STEPS // min(len(fleet), stand_in.MOST_BY_KIND)
    known = kinds.find_kinds(fleet)
    which, small = (
        kinds.nearest(kinds.features(fleet), known),
        stand_in.by_kind(fleet, signal[:steps], known),
    )
    money = kinds.economics(small.fleet)
    usual = np.array(money.weights(money.usual))
    least = np.array(money.usual) * _LEAST_DAMAGE

    def log_factors(yearly: Damage) -> Reals:
        """By kind, against the usual weights."""
        slopes = np.array(money.weights(Damage(*np.maximum(yearly, least))))
        logs = np.log(np.where(usual > 0, slopes, 1).clip(1e-100) / np.where(usual > 0, usual, 1))
        members = which[small.chosen] == np.arange(len(known))[:, None]
        return logs @ members.T / np.maximum(members.sum(axis=1), 1)

    tried, factors = [], np.zeros((2, len(known)))
    for attempt in range(MOST_PILOTS):
        trial = weighted(small.fleet, Damage(*usual * np.exp(factors)[:, which[small.chosen]]))
        run = Run(trial, Marginal().dispatcher(trial, "exact"), reward="exact")
        run.follow(small.signal)
        result = run.result()
        tried.append((costs_of(money, result).total, attempt, factors))
        change = log_factors(yearly_damage(money, result)) - factors
        if np.abs(change).max() < _SETTLED:
            break
        # Shorter and shorter strides, or a battery would swing to and fro across the cap on life.
        factors = factors + np.clip(change / (1 + attempt / 2), -1.5, 1.5)
    factors = min(tried)[2]
    whole = kinds.economics(fleet)
    best = np.exp(factors)[:, which]
    return weighted(fleet, Damage(*np.array(whole.weights(whole.usual)) * best))
