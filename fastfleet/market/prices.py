"""What a MW offered for an hour earns, as it changes over time."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from .._support.checks import Reals, check_period, numeric_array, read_only, real_numbers

MAX_PRICE = 1e9
HOUR_SECONDS = 3600


@dataclass(frozen=True, eq=False)
class Prices:
    """What a MW offered for an hour earns, period by period.

    Parameters
    ----------
    values : array_like
        Money for a MW and an hour. `values[k]` is in force for the k-th period, and NaN marks a
        missing one.
    step_seconds : float, default 3600
        The length of each period, in seconds.
    start_utc : numpy.datetime64, optional
        When the first period starts.
    local_times : array_like of numpy.datetime64, optional
        What the market's own clock shows as each period starts, so they may skip or repeat an
        hour.
    notes : tuple of str, default ()
        What was assumed in reading them.
    """

    values: Reals
    step_seconds: float = HOUR_SECONDS
    _: KW_ONLY
    start_utc: np.datetime64 | None = None
    local_times: NDArray[np.datetime64] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        values = np.array(numeric_array(self.values, "prices"), np.float64)
        if values.ndim != 1 or np.isnan(values).all():
            raise ValueError("prices must be a flat list with at least one price")
        real_numbers(np.where(np.isnan(values), 0, values), "prices", -MAX_PRICE, MAX_PRICE)
        object.__setattr__(self, "values", read_only(values))
        object.__setattr__(self, "step_seconds", check_period(self.step_seconds, "step_seconds"))
        object.__setattr__(self, "notes", tuple(self.notes))
        if self.start_utc is not None:
            object.__setattr__(self, "start_utc", np.array(self.start_utc, "datetime64[s]")[()])
        if self.local_times is not None:
            times = np.array(self.local_times, "datetime64[s]")
            if times.shape != values.shape:
                raise ValueError(f"there are {len(values):,} prices and {times.size:,} local times")
            object.__setattr__(self, "local_times", read_only(times))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{len(self):,} prices, one every {self.step_seconds:g} s>"

    @property
    def seconds(self) -> float:
        """How long all the periods last together."""
        return len(self) * self.step_seconds

    def seconds_until(self, moment: np.datetime64, *, is_utc: bool) -> float:
        """Place a moment among the periods. Of a local time that occurs twice, the first counts.

        Parameters
        ----------
        moment : numpy.datetime64
            Such as a signal's start.
        is_utc : bool
            Whether it is in UTC, rather than on the market's own clock.

        Returns
        -------
        float
            The seconds from the first period's start, or 0 if the prices have no times.
        """
        second = np.timedelta64(1, "s")
        if self.start_utc is not None and (is_utc or self.local_times is None):
            return float((moment - self.start_utc) / second)
        if self.local_times is None:
            return 0.0
        into = (moment - self.local_times) / second
        inside = np.flatnonzero((into >= 0) & (into < self.step_seconds))
        period = int(inside[0] if inside.size else np.nanargmin(np.abs(into)))
        return period * self.step_seconds + float(into[period])

    def hourly(self, start_seconds: float, hours: int) -> Reals:
        """The mean price in each of some hours. Hours that lack a price are refused.

        Parameters
        ----------
        start_seconds : float
            From the first period's start to the first hour's.
        hours : int
            How many.

        Returns
        -------
        numpy.ndarray
            Money for a MW, in each hour.
        """
        edges = np.round(
            (start_seconds + HOUR_SECONDS * np.arange(hours + 1)) / self.step_seconds, 9
        )
        if edges[0] < 0 or edges[-1] > len(self):
            raise ValueError(
                f"the prices do not cover the signal: they run from {self._when(0)} to "
                f"{self._when(len(self))}, and it needs them from {self._when(edges[0])} to "
                f"{self._when(edges[-1])}"
            )
        first = math.floor(edges[0])
        needed = self.values[first : math.ceil(edges[-1])]
        if np.isnan(needed).any():
            missing = self._when(first + int(np.argmax(np.isnan(needed))))
            raise ValueError(f"the prices do not cover the signal: there is none for {missing}")
        paid = np.concatenate([[0], np.cumsum(needed)])
        paid_by_edge = np.interp(edges - first, np.arange(len(paid)), paid)
        return np.diff(paid_by_edge) * self.step_seconds / HOUR_SECONDS

    def _when(self, period: float) -> str:
        if self.local_times is not None:
            nearest = int(np.clip(period, 0, len(self) - 1))
            start, period, zone = self.local_times[nearest], period - nearest, ""
        elif self.start_utc is not None:
            start, zone = self.start_utc, " UTC"
        else:
            return f"hour {period * self.step_seconds / HOUR_SECONDS:,.6g}"
        moment = start + np.timedelta64(round(period * self.step_seconds), "s")
        return np.datetime_as_string(moment, "m").replace("T", " ") + zone
