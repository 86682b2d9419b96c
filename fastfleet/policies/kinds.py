"""Sorts a fleet's batteries into a few kinds."""

import numpy as np

from .._support.checks import Integers, Reals
from ..model.economics import Economics
from ..model.fleet import Fleet
from .prices import nonzero_power

MOST_KINDS = 8
FEATURES = 6
_ROUNDS = 5


def economics(fleet: Fleet) -> Economics:
    if found := fleet.plant.economics:
        return found
    raise ValueError(
        "this policy was trained on the costs of a fleet with chemistries or converters, and "
        f"{fleet!r} names none: train one for this fleet"
    )


def features(fleet: Fleet) -> Reals:
    """A row for each battery, on scales where a distance of 1 is a large difference."""
    money, rate = economics(fleet), nonzero_power(fleet)
    window = np.maximum(fleet.ceiling - fleet.floor, 1)
    costs = money.costs(money.usual, np.zeros(len(fleet)))
    usual_cost = max(costs.replacement / rate.sum(), 1e-200)
    return np.column_stack(
        [
            np.log(window / rate * money.step_seconds),
            0.25 * np.log(rate / np.average(rate, weights=rate)),
            np.log(costs.cycling / rate / usual_cost + 0.05),
            np.log(costs.calendar / rate / usual_cost + 0.2),
            10 * money.p,  # These two tell chemistries apart.
            10 * money.z,
        ]
    )


def nearest(rows: Reals, kinds: Reals) -> Integers:
    return np.argmin([np.square(rows - kind).sum(axis=1) for kind in kinds], axis=0)


def find_kinds(fleet: Fleet) -> Reals:
    """The features of each kind: k-means by power, started from the batteries farthest apart."""
    rows, rate = features(fleet), nonzero_power(fleet)
    kinds: list[Reals] = []
    distances = np.full(len(rows), 1e6)
    while len(kinds) < MOST_KINDS and distances.max() > 1e-6:
        kinds.append(rows[np.argmax(distances * rate)])
        distances = np.minimum(distances, np.square(rows - kinds[-1]).sum(axis=1))
        distances[distances <= 1e-6] = 0
    for _ in range(_ROUNDS):
        which = nearest(rows, np.array(kinds))
        kinds = [np.average(rows[which == k], 0, rate[which == k]) for k in np.unique(which)]
    return np.array(kinds)
