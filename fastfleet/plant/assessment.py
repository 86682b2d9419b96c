"""A run's results in kWh, money and years, and what a reader should know of them."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support.checks import Integers, Reals
from ..model.result import Result
from .batteries import Battery, names_of
from .cells.chemistry import Chemistry
from .cells.equipping import rows_by_model
from .cells.heating import temperatures_of
from .cells.limits import Duty, half_full_cycles, listed, middle_depth, range_notes, untested

_MOST_TOLD_APART = 64
_NEARLY_SPENT = 0.1  # Of a life from new.


def _nothing() -> Reals:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Assessment:
    """A run in kWh, money and years, from `Plan.assess`. Its costs suppose that the duty repeats.

    Attributes
    ----------
    wear_cost_per_year : float
        The wear, in a fleet with no chemistry or converter. Otherwise the sum of `cycling_costs`.
    life_years : ndarray
        What each battery has left, up to 25 years.
    served_kwh : float
        The kWh served over the run, with both directions added.
    lost_kwh : float
        The kWh lost in the cells and converters, their draw at rest included.
    unserved_kwh : float
        The kWh that were asked for and not served.
    unserved_fraction : float
        That, as a share of the request.
    worst_hour_unserved_fraction : float
        The same in the worst hour, counted from the start. A last part hour joins the one before.
    result : Result
        The run in quanta.
    cost_per_year : float
        The sum of the next two. Compare policies by this.
    replacement_cost_per_year : float
        Money a year for batteries.
    loss_cost_per_year : float
        Money a year for the energy that is lost.
    score : float
        The mean of `hourly_scores`. It is NaN for a run of under an hour.
    worst_hour_score : float
        The least of them.
    revenue_per_year : float or None
        Money a year. It is None without a price.
    profit_per_year : float or None
        That and `trading_revenue_per_year`, less `cost_per_year`.
    disqualified_hour : int or None
        The hours after which the score would disqualify the fleet, if it would.
    target_soc : float or None
        The target of recharging that was in force, given or learned.
    short_departures : int
        How often a battery left with less than it must, its charger having had too little time.
    short_departure_kwh : float
        What they lacked, in all.
    trading_revenue_per_year : float or None
        What a schedule's delivered trades earn, less what they cost. None without their price.
    reserve_breach_fraction : float or None
        The share of steps after which the batteries that are present hold less than the reserve,
        either way. None for a plan with no price, product or reserve, and for a live or a replayed
        run.
    reserve_breach_kwh : float or None
        The most that they lacked.
    notes : tuple of str
        On tested ranges, spent batteries, and a policy that was trained at another step.
    calendar_costs : ndarray
        Each battery's money a year for ageing with time.
    cycling_costs : ndarray
        The same for its cycles.
    loss_costs : ndarray
        The same for its losses.
    hourly_scores : ndarray
        The score of each whole hour, from 0 to 1. It is NaN where nothing is offered.
    note_kinds : tuple of str
        For each note: ``tested range``, ``spent`` or ``step``.
    mean_temperature_c : ndarray
        Each battery's mean temperature, in °C.
    peak_temperature_c : ndarray
        Its highest.
    """

    wear_cost_per_year: float
    life_years: Reals
    served_kwh: float
    lost_kwh: float
    unserved_kwh: float
    unserved_fraction: float
    worst_hour_unserved_fraction: float
    result: Result = field(repr=False)
    cost_per_year: float = math.nan
    replacement_cost_per_year: float = math.nan
    loss_cost_per_year: float = math.nan
    score: float = math.nan
    worst_hour_score: float = math.nan
    revenue_per_year: float | None = None
    profit_per_year: float | None = None
    disqualified_hour: int | None = None
    target_soc: float | None = None
    notes: tuple[str, ...] = ()
    calendar_costs: Reals = field(default_factory=_nothing, repr=False)
    cycling_costs: Reals = field(default_factory=_nothing, repr=False)
    loss_costs: Reals = field(default_factory=_nothing, repr=False)
    hourly_scores: Reals = field(default_factory=_nothing, repr=False)
    note_kinds: tuple[str, ...] = field(default=(), repr=False)
    short_departures: int = 0
    short_departure_kwh: float = 0.0
    trading_revenue_per_year: float | None = None
    reserve_breach_fraction: float | None = None
    reserve_breach_kwh: float | None = None
    mean_temperature_c: Reals = field(default_factory=_nothing, repr=False)
    peak_temperature_c: Reals = field(default_factory=_nothing, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle lacks the later fields."""
        vars(self).update(vars(Assessment(**state)))


def spent_notes(batteries: tuple[Battery, ...], left: Reals, from_new: Reals) -> dict[str, str]:
    """By kind: one note, or none, on the batteries that are at their end already."""
    spent = np.flatnonzero(left < _NEARLY_SPENT * from_new)
    if not len(spent):
        return {}
    names = listed([*map(names_of(batteries).__getitem__, spent.tolist())])
    return {
        "spent": f"its past leaves {names} little or no life: the cost a year is that of a new "
        "one, without the replacement that is due"
    }


def tested_range_notes(
    batteries: tuple[Battery, ...], result: Result, step_seconds: float
) -> dict[str, str]:
    """By kind: one note, or none, on the batteries that a run took past their model's tests."""
    (celsius, hottest), capacity = temperatures_of(batteries, result), result.fleet.capacity
    moved = (
        result.charged + result.discharged + (0 if result.drawn is None else result.drawn)
    ) / capacity
    peaks = result.peak_rates
    # Without equipment no peaks are kept, and no model limits them.
    c_rates = np.stack([moved, moved]) if peaks is None else peaks / capacity * 3600 / step_seconds
    edges = result.depth_edges

    def duty(rows: Integers) -> Duty:
        energies = result.depth_histogram[rows].sum(axis=0) * (edges[:-1] + edges[1:])
        # Most cycles of the first bin are far smaller than its middle.
        energies[0] = np.clip(moved[rows].sum() - energies[1:].sum(), 0, energies[0])
        charge, discharge = c_rates[:, rows].max(axis=1)
        depth = middle_depth(edges[1:], energies)
        socs = result.mean_soc[rows] / capacity[rows]
        cycles = half_full_cycles(socs, moved[rows], result.steps * step_seconds)
        return Duty(celsius[rows].min(), hottest[rows].max(), charge, discharge, depth, cycles)

    duties: list[tuple[list[str], Chemistry, Duty]] = []
    for model, rows in rows_by_model(batteries).items():
        if len(capacity) > _MOST_TOLD_APART:
            duties.append(([], model, duty(rows)))
        elif outside := [i for i in rows.tolist() if untested(model, duty(np.array([i])))]:
            names = names_of(batteries)
            duties.append(([names[i] for i in outside], model, duty(np.array(outside))))
    return dict(zip(["tested range"], range_notes(duties)))
