"""A life's scores and revenue, by the year."""

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.prices import HOUR_SECONDS
from ...market.scores import whole_hours
from ...market.settlement import DISQUALIFYING_HOURS, YEAR_HOURS, offered_hours
from ...plant.plan import Plan


class Revenue:
    """The market's prices repeat with the signal, every `period_steps`."""

    def __init__(self, plan: Plan, period_steps: int, years: int) -> None:
        self._market, self._megawatts = plan.market, plan.offer_kw / 1000
        self._timetable = plan.fleet.plant.timetable
        self._period_seconds = period_steps * plan.step_seconds
        self._prices = plan.market.hourly_prices(max(whole_hours(1, self._period_seconds), 1))
        self._hours, self._paid_sum, self._latest = 0, 0.0, np.empty(0)
        self._offered = 0.0  # The sum of the hours' shares of the full offer.
        self.hours, self.score_sums, self.earned = np.zeros((3, years))
        self.worst_scores = np.full(years, np.inf)
        self.disqualified_hour: int | None = None

    def add(self, scores: Reals, run_hours: Integers | None = None) -> None:
        """Those of the next hours, which may have been carried forward from `run_hours`."""
        hours = self._hours + np.arange(len(scores))
        years = np.minimum(hours // round(YEAR_HOURS), len(self.hours) - 1)
        # An hour that was carried from one with no offer has no score to go by.
        carried = np.nan_to_num(scores, nan=self.score_sums.sum() / max(self.hours.sum(), 1) or 1)
        scores, shares = offered_hours(carried, hours, self._timetable)
        paid, offered = self._market.paid_shares(carried) * shares, shares > 0
        self._paid_sum += paid.sum()
        self._offered += shares.sum()
        if run_hours is None or not len(scores):
            earned = self._rates(hours) * paid
        else:
            # Each hour meets its own price, at the mean score so far. What a score gains or loses
            # beside that counts at the price that it was made at, as hard hours tend to be dear.
            mean = shares * (self._paid_sum / (self._offered or 1))
            earned = self._rates(hours) * mean + self._rates(run_hours) * (paid - mean)
        np.add.at(self.hours, years[offered], 1.0)
        np.add.at(self.score_sums, years[offered], scores[offered])
        np.add.at(self.earned, years, earned)
        np.minimum.at(self.worst_scores, years[offered], scores[offered])

        recent = np.concatenate([self._latest, scores])
        if self.disqualified_hour is None and (hour := self._market.disqualified_hour(recent)):
            self.disqualified_hour = self._hours - len(self._latest) + hour
        kept = np.flatnonzero(~np.isnan(recent))[-DISQUALIFYING_HOURS:]
        self._hours, self._latest = self._hours + len(scores), recent[kept]

    def _rates(self, hours: Integers) -> Reals:
        """What each of these hours of the life earns at a perfect score."""
        places = (hours * HOUR_SECONDS % self._period_seconds // HOUR_SECONDS).astype(np.int64)
        return self._megawatts * self._prices[np.minimum(places, len(self._prices) - 1)]
