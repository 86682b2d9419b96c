"""Chooses the week that stands for a stride, of a signal that repeats.

Always taking the first would, in strides of eight, never run the second of two weeks. So each
stride takes the one of its own weeks that best makes up for what the earlier choices missed.
"""

import math

import numpy as np

from ..._support.checks import Integers, Reals

_WEEK_HOURS = 168
# Wear rises steeply with the size of a request, so the largest ones are traits of their own.
_TAILS = (0.75, 0.9, 0.97)
# Which parts of the signal a week covers counts too. By their traits alone, the same few middling
# weeks would be chosen again and again.
_FEWEST_PARTS, _MOST_PARTS, _PART_WEIGHT = 10, 104, 0.1


class WeekChoice:
    """`week` is in steps."""

    def __init__(self, signal: Integers, week: int) -> None:
        self._period, self._week, self._hour = len(signal), week, max(week // _WEEK_HOURS, 1)
        self._traits = _hourly_traits(signal, self._hour)
        self._parts = min(max(2 * self._period // week, _FEWEST_PARTS), _MOST_PARTS)
        self._missed, self._chosen = np.zeros((2, len(self._traits) + self._parts))
        self._start = 0

    def choose(self, now: int, steps: float) -> tuple[int, float]:
        """For a stride of `steps` from step `now`: where its week starts, and by how much the
        stride's mean squared request exceeds that week's, as a share of the whole signal's."""
        if now > self._start:  # Only now is it known where the last stride stopped.
            length = now - self._start
            self._missed += length * (self._mean(self._start, length) - self._chosen)
        # Weeks of the calendar, so that the time of day goes on across a jump.
        first = round(now / self._week)
        weeks = range(first, first + max(round(steps / self._week), 1))
        traits = np.array([self._mean(week * self._week, self._week) for week in weeks])
        gaps = self._mean(now, math.ceil(steps)) - traits
        best = int(np.argmin(np.square(self._missed + steps * gaps).sum(axis=1)))
        self._start, self._chosen = now, traits[best]
        return weeks[best] * self._week, float(gaps[best, 0])

    def _mean(self, start: int, steps: int) -> Reals:
        places = np.arange(start, start + steps, self._hour) % self._period
        parts = np.bincount(places * self._parts // self._period, minlength=self._parts)
        covered = _PART_WEIGHT * np.sqrt(self._parts) * parts / len(places)
        return np.append(self._traits[:, places // self._hour].mean(axis=1), covered)


def _hourly_traits(signal: Integers, hour: int) -> Reals:
    """A row for each trait, in units of its mean size. The first is the squared request."""

    def hourly(values: Reals) -> Reals:
        return np.add.reduceat(values, np.arange(0, len(values), hour), dtype=np.float64)

    def tails(sizes: Reals) -> list[float]:
        return np.quantile(sizes, _TAILS).tolist()

    requests = signal.astype(np.float64)
    sizes, net = np.abs(requests), hourly(requests)
    changes = hourly(np.abs(requests - np.roll(requests, 1)))
    rows = [hourly(sizes**2), hourly(sizes), net, np.abs(net), changes]
    rows += [hourly(np.maximum(sizes - level, 0)) for level in tails(sizes)]
    rows += [np.maximum(np.abs(net) - level, 0) for level in tails(np.abs(net))]
    return np.array([row / (np.abs(row).mean() or 1) for row in rows])
