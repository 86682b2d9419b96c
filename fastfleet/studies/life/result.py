"""What a fleet's years come to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._support.checks import Reals
from ...market.settlement import YEAR_HOURS
from ..comparison import Outcome


@dataclass(frozen=True)
class Year:
    """One year of a `Life`. The last may be a part of one.

    Attributes
    ----------
    year : int
        Its number, from 1.
    capacity : list of float
        Each battery's share of its new capacity, at the year's end.
    unserved_fraction : float
        The share of the requested energy that was not served.
    score : float
        The mean of the hourly scores, or NaN if the year has no whole hour.
    worst_hour_score : float
        The lowest of them.
    revenue : float
        The money that the offer earned, which is 0 without a price, and `trading_revenue`.
    cost : float
        The cash that the year took: `replacement_cost` plus `loss_cost`.
    replacement_cost : float
        The money for the batteries that were bought in it.
    loss_cost : float
        The money for the energy that was lost in it.
    trading_revenue : float
        What a schedule's trades earned, less what they cost.
    short_departures : float
        How often a battery left with less than it must. Strides make it an estimate.
    reserve_breach_fraction : float or None
        The share of its steps that were short of the reserve, where a product is sold.
    """

    year: int
    capacity: list[float]
    unserved_fraction: float
    score: float
    worst_hour_score: float
    revenue: float
    cost: float
    replacement_cost: float
    loss_cost: float
    trading_revenue: float = 0.0
    short_departures: float = 0.0
    reserve_breach_fraction: float | None = None


@dataclass(frozen=True)
class Replacement:
    """A spent battery's exchange for a new one like it.

    Attributes
    ----------
    battery : str
        Its name.
    year : float
        The years since the start of the life.
    """

    battery: str
    year: float


@dataclass(frozen=True, eq=False)
class Life:
    """A fleet's years, as `life` gives them. Money is in the currency of the fleet's costs.

    Attributes
    ----------
    years : list of Year
        Each year's capacities, service and cash.
    replacements : list of Replacement
        Each battery that was replaced, in the order of time.
    net_present_value : float
        Each year's revenue less its cost, discounted from the year's end. It counts neither
        `value_at_start` nor `value_at_end`.
    discount_rate : float
        The share a year by which money is discounted.
    unserved_fraction : float
        The share of all the requested energy that was not served.
    score : float
        The mean of all the hourly scores.
    value_at_start : float
        The sum of each battery's replacement cost times the share of its life that is left.
    value_at_end : float
        The same at the end, undiscounted.
    disqualified_year : float or None
        After how many years the market would have disqualified the fleet, if ever.
    steps : int
        The steps in the years, with those that a stride carried forward.
    run_seconds : float
        The time that the years took, without training and the short run.
    outcome : Outcome
        The short run, with the `policy` that was trained and its `assessment`.
    first_life_years : numpy.ndarray
        When each battery was first replaced, or NaN if it outlasted the run.
    present_values : numpy.ndarray
        The net present value up to the end of each year.
    times : numpy.ndarray
        The years at which `capacity_paths` has its columns. That of a replacement occurs twice.
    capacity_paths : numpy.ndarray
        Shares of the new capacity, with a row a battery. Past eight batteries, the rows are the
        least, the 10th, 50th and 90th percentiles, and the most.
    notes : tuple of str
        What was assumed, and what went badly.
    stride_weeks : int
        One week in this many was run. At 1, every step was.
    """

    years: list[Year] = field(repr=False)
    replacements: list[Replacement] = field(repr=False)
    net_present_value: float
    discount_rate: float
    unserved_fraction: float
    score: float
    value_at_start: float
    value_at_end: float
    disqualified_year: float | None
    steps: int
    run_seconds: float
    outcome: Outcome = field(repr=False)
    first_life_years: Reals = field(repr=False)
    present_values: Reals = field(repr=False)
    times: Reals = field(repr=False)
    capacity_paths: Reals = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    stride_weeks: int = field(default=1, repr=False)

    @property
    def estimated_life_years(self) -> Reals:
        """Each battery's life in years as the short run foretold it, which is without fade."""
        assert self.outcome.assessment is not None
        return self.outcome.assessment.life_years

    def figures(self) -> dict[str, Any]:
        """The figures for the whole fleet, as in a row of a sweep.

        Returns
        -------
        dict
            Those of the short run, overlaid by the means over the years. In `cost_per_year`,
            batteries count by the life that was used, whenever they were bought.
        """
        span = float(self.times[-1])
        bought = sum(year.replacement_cost for year in self.years)
        used = (bought + self.value_at_start - self.value_at_end) / span
        losses = sum(year.loss_cost for year in self.years) / span
        figures = self.outcome.figures() | {
            "net_present_value": self.net_present_value,
            "replacements": len(self.replacements),
            "unserved_fraction": self.unserved_fraction,
            "score": self.score,
            "worst_hour_score": float(np.fmin.reduce([y.worst_hour_score for y in self.years])),
            "cost_per_year": used + losses,
            "replacement_cost_per_year": used,
            "loss_cost_per_year": losses,
            "run_seconds": self.run_seconds,
        }
        if (first := self.years[0]).reserve_breach_fraction is not None:
            shares = [year.reserve_breach_fraction or 0 for year in self.years]
            spans = np.clip(span - np.arange(len(shares)), 0, 1)
            figures["reserve_breach_fraction"] = float(np.average(shares, weights=spans))
            figures["first_year_reserve_breach_fraction"] = first.reserve_breach_fraction
            figures["first_year_unserved_fraction"] = first.unserved_fraction
        if "revenue_per_year" in figures:
            revenue, when = sum(year.revenue for year in self.years) / span, self.disqualified_year
            figures |= {"revenue_per_year": revenue, "profit_per_year": revenue - used - losses}
            figures["disqualified_hour"] = None if when is None else round(when * YEAR_HOURS)
        return figures
