"""From hourly scores to money."""

import hashlib
import math
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Self

import numpy as np

from .._support.checks import Integers, Reals, one_of, real_number
from ..model.lifetime import YEAR_SECONDS
from ..model.timetable import Timetable
from .prices import HOUR_SECONDS, MAX_PRICE, Prices
from .scores import RULES, Scorer

YEAR_HOURS = YEAR_SECONDS / HOUR_SECONDS
LEAST_PAID_SCORE = 0.25
QUALIFYING_SCORE = 0.75
DISQUALIFYING_SCORE, DISQUALIFYING_HOURS = 0.40, 100
# FCR pays for the offer, however it is followed. Its runs still show `pjm`'s score.
MARKET_RULES = (*RULES, "fcr")


def offered_hours(
    scores: Reals, hours: Integers, timetable: Timetable | None
) -> tuple[Reals, Reals]:
    """The scores of these hours of a run, NaN where nothing was offered, and the offers' shares."""
    if timetable is None:
        return scores, np.ones(len(scores))
    shares = timetable.mean_offers(hours * (timetable.day / 24), timetable.day / 24)
    # An unserved basepoint may dwarf a small offer.
    return np.where(shares > 0, np.maximum(scores, 0), np.nan), shares


@dataclass(frozen=True)
class Settlement:
    """A run with no whole hour has NaN for its scores and revenue. Without a price, revenue is
    None. `disqualified_hour` counts the hours run until then."""

    score: float
    worst_hour_score: float
    revenue_per_year: float | None
    disqualified_hour: int | None


@dataclass(frozen=True)
class Market:
    """`price` is for a MW and an hour. A run starts `start_seconds` into its Prices."""

    price: float | Prices | None = None
    rule: str = "pjm"
    start_seconds: float = 0.0

    def __post_init__(self) -> None:
        one_of(self.rule, "score rule", MARKET_RULES)
        if not isinstance(self.price, Prices | None):
            object.__setattr__(self, "price", real_number(self.price, "price", 0, MAX_PRICE))

    @property
    def pays_by_score(self) -> bool:
        return self.price is not None and self.rule != "fcr"

    @property
    def digest(self) -> str:
        """Of all that a settlement depends on."""
        if not isinstance(self.price, Prices):
            return f"{self.rule} {self.price}"
        values = hashlib.sha256(self.price.values.tobytes()).hexdigest()
        return f"{self.rule} {values} {self.price.step_seconds} {float(self.start_seconds)}"

    def starting_at(self, start: datetime | None) -> Self:
        """For a signal whose first sample is at `start`. Undated, it meets the first price."""
        if start is None or not isinstance(self.price, Prices):
            return self
        # Prices without a zone are taken to be on the signal's clock.
        is_utc = start.tzinfo is not None and self.price.start_utc is not None
        moment = np.datetime64((start.astimezone(UTC) if is_utc else start).replace(tzinfo=None))
        return replace(self, start_seconds=self.price.seconds_until(moment, is_utc=is_utc))

    def after(self, seconds: float) -> Self:
        """For a run that starts this much later."""
        return replace(self, start_seconds=self.start_seconds + seconds)

    def scorer(
        self, step_seconds: float, levels: float, timetable: Timetable | None = None
    ) -> Scorer:
        return Scorer(step_seconds, levels, self.rule if self.rule in RULES else "pjm", timetable)

    def hourly_prices(self, hours: int) -> Reals:
        if isinstance(self.price, Prices):
            return self.price.hourly(self.start_seconds, hours)
        return np.full(hours, self.price or 0.0)

    def paid_shares(self, scores: Reals) -> Reals:
        """The share of its price that each hour earns."""
        if self.rule == "fcr":
            return np.ones(len(scores))
        return np.where(scores >= LEAST_PAID_SCORE, scores, 0)

    def disqualified_hour(self, scores: Reals) -> int | None:
        if self.rule == "fcr" or len(scores) < DISQUALIFYING_HOURS:
            return None
        hours = np.flatnonzero(~np.isnan(scores))
        totals = np.concatenate([[0], np.cumsum(scores[hours])])
        means = (totals[DISQUALIFYING_HOURS:] - totals[:-DISQUALIFYING_HOURS]) / DISQUALIFYING_HOURS
        failed = means < DISQUALIFYING_SCORE - 1e-9
        return int(hours[np.argmax(failed) + DISQUALIFYING_HOURS - 1]) + 1 if failed.any() else None

    def settle(self, scores: Reals, offer_kw: float, shares: Reals | float = 1.0) -> Settlement:
        """Each hour offers its `shares` of `offer_kw`. One that offers none has a score of NaN."""
        if len(scores) == 0:
            return Settlement(math.nan, math.nan, None if self.price is None else math.nan, None)
        earned = self.paid_shares(scores) * self.hourly_prices(len(scores)) * shares
        revenue = (
            None if self.price is None else offer_kw / 1000 * float(earned.mean()) * YEAR_HOURS
        )
        known = scores if np.isnan(scores).all() else scores[~np.isnan(scores)]
        return Settlement(
            float(known.mean()), float(known.min()), revenue, self.disqualified_hour(scores)
        )

    def shortfall_cost_per_kwh(self, mean_request: float, seconds: float) -> float:
        """The revenue that an unserved kWh loses, on a signal of this length whose mean size is
        `mean_request` of the offer. It is the slope of `pjm`, or of `pjm-old`'s precision."""
        if not self.pays_by_score:
            return 0.0
        price = max(float(self.hourly_prices(max(int(seconds // HOUR_SECONDS), 1)).mean()), 0)
        scale = 0.5 * mean_request + 0.5 if self.rule == "pjm" else 3 * max(mean_request, 0.01)
        return price / 1000 / scale
