"""Convex curves that lie under the batteries' own, in a form whose size is bounded."""

from dataclasses import dataclass

import numpy as np

from .._support.checks import Integers, Reals
from .fleet import Fleet
from .stress import StressCurve

# Past these budgets the envelopes get coarser, and so lower. They never rise above a curve.
_MOST_KINDS = 4096
_MOST_SEGMENTS = 1 << 19
_MOST_COMPARISONS = 1 << 28
_MOST_LINES, _MOST_DEPTHS = 128, 16_384
_WINDOW_CLASSES = 32


@dataclass(frozen=True)
class Envelopes:
    """Batteries that are alike form a kind. A row holds a kind's segments, flattest first."""

    kind: Integers  # Of each battery.
    lengths: Reals  # In quanta, summed over the kind.
    slopes: Reals  # The wear that a quantum of range adds to a full cycle.


def envelopes(fleet: Fleet) -> Envelopes:
    curves, which = fleet.curves, fleet.curve_index
    capacity = fleet.capacity.astype(np.float64)
    window = (fleet.ceiling - fleet.floor) * (fleet.charge + fleet.discharge > 0)
    reach, price = np.maximum(window, 1) / capacity, fleet.weight / capacity

    classes = np.ceil(reach * _WINDOW_CLASSES).astype(np.int64)
    first, shape = _groups(which * (_WINDOW_CLASSES + 1) + classes)
    leader, kind = _kinds(shape, price)
    lines = int(np.clip(_MOST_SEGMENTS // len(leader), 2, _MOST_LINES))
    points = int(np.clip(_MOST_COMPARISONS // (lines * len(first)), 16, _MOST_DEPTHS))
    spans = zip(which[first], _least(shape, 1 / capacity), -_least(shape, -reach))
    tangents = [_tangents(curves[k], low, high, lines, points) for k, low, high in spans]
    starts, slopes = np.stack(tangents, axis=1)[:, shape[leader]]

    size, usable = np.bincount(kind, capacity)[:, None], np.bincount(kind, window)[:, None]
    lengths = np.diff(np.minimum(starts * size, usable), append=usable)
    return Envelopes(kind, lengths, slopes * _least(kind, price)[:, None])


def _groups(keys: Integers) -> tuple[Integers, Integers]:
    """A member of each group of equal keys, and each key's group."""
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _least(group: Integers, values: Reals) -> Reals:
    least = np.full(group.max() + 1, np.inf)
    np.minimum.at(least, group, values)
    return least


def _kinds(shape: Integers, price: Reals) -> tuple[Integers, Integers]:
    """Groups of one shape and nearly one price, as fine as the budget allows."""
    octaves = np.log2(np.maximum(price, 1e-300)) + 1024
    for bins in (1 << 20, 1024, 256, 64, 16, 4):
        leader, kind = _groups(shape << 32 | (octaves * bins).astype(np.int64))
        if len(leader) <= max(_MOST_KINDS, 2 * shape.max()):
            break
    return leader, kind


def _tangents(curve: StressCurve, low: float, high: float, lines: int, points: int) -> Reals:
    """Lines under `curve` at depth 0 and from `low` to `high`: a row of the depths at which each
    becomes the highest, and a row of their slopes."""
    grid = np.geomspace(0.999 * low, high, points)
    # No curve falls, so giving each depth the damage of the one before keeps under it in between.
    depths, damage = np.append(0, grid[1:]), np.append(0, curve(grid[:-1]))
    flattest = (damage[1:] / depths[1:]).min()
    steepest = max(((damage[-1] - damage[:-1]) / (depths[-1] - depths[:-1])).max(), 1e-280)
    slopes = np.geomspace(max(flattest, 1e-9 * steepest), 1.001 * steepest, lines)
    slopes[0] = flattest
    drops = np.array([(slope * depths - damage).max() for slope in slopes[1:]])
    starts = np.append(0, np.diff(drops, prepend=0) / np.diff(slopes))
    return np.array([np.maximum.accumulate(starts), slopes])
