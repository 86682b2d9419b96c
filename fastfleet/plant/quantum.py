"""Chooses the quantum of energy, and rounds to it.

`energies` has a column for each battery, in kWh: its capacity, and its largest charge and
discharge in one step.
"""

import math

import numpy as np

from .._support.checks import Integers, Reals
from ..model.fleet import MAX_CAPACITY, Fleet
from .batteries import Battery, column, names_of, stress_curves

# Wear has settled by these resolutions: see docs/reference/fleets.md.
SLOWEST_QUANTA = 10
OFFER_QUANTA = 200
GOOD_ENOUGH_ERROR = 0.005
_TRIES = 16


def energies_of(batteries: tuple[Battery, ...], hours: float) -> Reals:
    capacity = column(batteries, "present_kwh")
    # A battery cannot move by more than it holds, however long the step.
    limits = [column(batteries, name) * hours for name in ("charge_kw", "discharge_kw")]
    return np.stack([capacity, *np.minimum(limits, capacity)])


def fleet_in_quanta(batteries: tuple[Battery, ...], sizes: Reals) -> Fleet:
    """From rounded `energies`. It is weighted so that its wear is money."""
    capacity, charge, discharge = sizes
    floor, ceiling, initial = (
        np.rint(column(batteries, name) * capacity).astype(np.int64)
        for name in ("min_soc", "max_soc", "initial_soc")
    )
    check_windows(batteries, floor, ceiling)
    curves, which = stress_curves(batteries)
    ends = np.array([curve.end_of_life for curve in curves])
    weight = column(batteries, "replacement_cost") / ends[which]
    stress = curves[0] if len(curves) == 1 else [curves[k] for k in which.tolist()]
    return Fleet(
        capacity, charge, discharge, initial, weight, stress, column(batteries, "efficiency"),
        floor=floor, ceiling=ceiling,
    )  # fmt: skip


def check_windows(batteries: tuple[Battery, ...], floor: Integers, ceiling: Integers) -> None:
    if (floor == ceiling).any():
        raise ValueError(
            f"battery {names_of(batteries)[np.argmax(floor == ceiling)]!r} has less than one "
            "quantum between min_soc and max_soc: widen them, or use a smaller quantum"
        )


def rounding_error(energies: Reals, quantum: float) -> float:
    quanta = energies[energies > 0] / quantum
    error = float((np.abs(np.rint(quanta) - quanta) / quanta).max())
    return round(error, 12)


def choose(energies: Reals, offer_kwh: float) -> float:
    """The coarsest of some whole fractions of the slowest move that rounds the fleet well."""
    slowest = float(energies[energies > 0].min())
    first = max(SLOWEST_QUANTA, math.ceil(OFFER_QUANTA * slowest / offer_kwh))
    finest = float(energies.max()) / (MAX_CAPACITY - 1)
    tries = [max(slowest / parts, finest) for parts in range(first, first + _TRIES)]
    distinct = np.unique(energies)
    return min(tries, key=lambda q: max(rounding_error(distinct, q), GOOD_ENOUGH_ERROR))


def rounded(energies: Reals, quantum: float, names: list[str]) -> Reals:
    _check_spread(energies, names)
    quanta = energies / quantum
    too_small = ((energies > 0) & (quanta < 1 - 1e-9)).any(axis=0)
    if too_small.any():
        listed = ", ".join(repr(names[i]) for i in np.flatnonzero(too_small)[:5])
        more = f" and {too_small.sum() - 5:,} more" if too_small.sum() > 5 else ""
        raise ValueError(
            f"too small for a quantum of {quantum:.3g} kWh: battery {listed}{more}. Use a quantum "
            f"under {energies[energies > 0].min():.3g} kWh (--quantum-kwh), or a longer step"
        )
    if quanta.max() > MAX_CAPACITY:
        raise ValueError(
            f"battery {names[np.argmax(quanta[0])]!r} holds over 2^30 quanta of {quantum:.3g} kWh: "
            "use a larger quantum"
        )
    return np.rint(quanta)


def _check_spread(energies: Reals, names: list[str]) -> None:
    """Refuses a fleet that no quantum suits."""
    least = np.where(energies > 0, energies, np.inf).min(axis=0)
    largest = float(energies.max()) / (MAX_CAPACITY - 1)
    beside = names[np.argmax(energies[0])] if largest > least.min() else None
    if beside and largest > energies[0].min():
        small = names[np.argmin(energies[0])]
        raise ValueError(f"battery {small!r} is too small beside {beside!r}: simulate them apart")
    if beside:
        raise ValueError(
            f"battery {names[np.argmin(least)]!r} moves too little in a step beside {beside!r}: "
            f"use a step at least {math.ceil(largest / least.min()):,} times as long (--step)"
        )
