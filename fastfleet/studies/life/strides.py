"""The stages of a life that runs one week in several, and carries the others forward."""

import math

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.prices import HOUR_SECONDS
from ...market.scores import whole_hours
from ...model.lifetime import YEAR_SECONDS
from .ageing_fleet import AgeingFleet
from .endless_signal import EndlessSignal
from .stages import SHORTEST_STAGE_YEARS, RunSteps, Stage, spans_left

WEEK_SECONDS = 7 * 86400
# A stride stops once this share of the fleet is new. Were it to stop at each replacement, a fleet
# of hundreds would never get beyond the week that it ran.
_STOPPING_SHARE = 0.1
# Past this many batteries, replacements come so often that they are made days apart, not hours.
_MANY_BATTERIES = 100
# The weight of a week's place in the signal, beside what it asks: it parts weeks that look alike.
_PLACE_WEIGHT = 0.05


class Strides:
    """Each stride runs a week at the capacities of its middle. That week's damage, energies and
    scores then recur for up to `weeks`."""

    def __init__(
        self, fleet: AgeingFleet, run: RunSteps, steps: int, signal: EndlessSignal, weeks: int
    ) -> None:
        self._fleet, self._run, self._steps, self._signal = fleet, run, steps, signal
        self._step_seconds, sizes = fleet.plan.step_seconds, fleet.plan.fleet
        self._step_years = self._step_seconds / YEAR_SECONDS
        self._week = min(round(WEEK_SECONDS / self._step_seconds), steps)
        self._longest = weeks * self._week
        shortest = SHORTEST_STAGE_YEARS * (min(weeks, 8) if len(sizes) > _MANY_BATTERIES else 1)
        self._shortest = shortest / self._step_years
        power = sizes.charge + sizes.discharge
        self._shares = np.maximum(sizes.capacity / sizes.capacity.sum(), power / power.sum())
        # A signal of up to a week, or one that is drawn, just goes on from where it stopped.
        is_long = signal.repeats and len(signal.first) > self._week
        self._choice = WeekChoice(signal.first, self._week) if is_long else None
        self._start, self._end, self._replaced_share = 0, 0, 0.0
        self._pilot = fleet.pilot_damage_a_year * self._step_years
        self._set_pace(self._pilot)

    def next(self, now: int, most: int, replaced: Integers) -> Stage:
        """As `EveryStep.next`."""
        self._replaced_share += self._shares[replaced].sum()
        if self._replaced_share >= _STOPPING_SHARE:
            self._end = min(self._end, self._start + self._week)
        if now >= self._end:
            self._start_stride(now)
        left = max(spans_left(self._fleet.life_used, self._pace).min(), self._shortest)
        steps = math.ceil(min(left, most, self._end - now))
        self._fleet.age(self._damage * steps, steps * self._step_years)
        hours = np.arange(*(whole_hours(step, self._step_seconds) for step in (now, now + steps)))
        hours %= len(self._scores)
        return Stage(steps, self._energies * steps, self._scores[hours], self._first_hour + hours)

    def _start_stride(self, now: int) -> None:
        # The first strides are short, since the SoCs are still on their way from where they began.
        longest = min(self._longest, max(now, self._week), self._steps - now)
        self._start, self._end, self._replaced_share = now, now + longest, 0.0
        expected = min(max(self._steps_to_stop(), self._week), longest)
        half = expected / 2
        capacity, used = self._fleet.after(self._damage * half, half * self._step_years)
        self._fleet.resize(np.where(used < 1, capacity, 1))
        harder = 0.0
        if self._choice:
            position, harder = self._choice.choose(now, expected)
            self._signal.seek(position)
        self._first_hour = round(self._signal.position * self._step_seconds / HOUR_SECONDS)
        scorer = self._fleet.plan.market.scorer(self._step_seconds, self._fleet.plan.levels)
        damage, energies = self._run(self._week, scorer)
        self._energies, self._scores = energies / self._week, scorer.scores()
        # Cycling goes roughly with the square of the requests. The choices cancel what is added
        # here over time, so a poor guess leaves no lasting error, as a factor would.
        damage[1] += harder * self._pilot[1] * self._week
        self._set_pace(np.maximum(damage, 0) / self._week)

    def _set_pace(self, damage: Reals) -> None:
        """From a step's damage, the share of each battery's life that a step takes."""
        fleet, steps = self._fleet, self._longest
        used = fleet.after(damage * steps, steps * self._step_years)[1]
        self._damage, self._pace = damage, (used - fleet.life_used) / steps

    def _steps_to_stop(self) -> float:
        left = spans_left(self._fleet.life_used, self._pace)
        order = np.argsort(left)
        return float(left[order[np.argmax(np.cumsum(self._shares[order]) >= _STOPPING_SHARE)]])


class WeekChoice:
    """Chooses the week that stands for a stride, of a signal that repeats.

    Always taking the first would, in strides of eight, never run the second of two weeks. So each
    stride takes the one of its own weeks that best makes up for what the earlier choices missed.
    """

    def __init__(self, signal: Integers, week: int) -> None:
        self._signal, self._week, self._missed = signal, week, 0.0
        self._hour = max(week // 168, 1)
        starts, requests = np.arange(0, len(signal), self._hour), signal.astype(np.float64)
        net, moved, squares, changes = (
            np.add.reduceat(trait(requests), starts)
            for trait in (np.asarray, np.abs, np.square, lambda x: np.abs(x - np.roll(x, 1)))
        )
        traits = np.array([squares, moved, net, np.abs(net), changes])
        traits /= np.maximum(np.abs(traits).mean(axis=1, keepdims=True), 1e-300)
        angle = 2 * np.pi * starts / len(signal)
        self._traits = np.vstack([traits, _PLACE_WEIGHT * np.array([np.cos(angle), np.sin(angle)])])

    def choose(self, now: int, steps: float) -> tuple[int, float]:
        """For a stride of `steps` from step `now`: where its week starts, and by how much the
        stride's mean squared request exceeds that week's, as a share of the whole signal's."""
        # Weeks of the calendar, so that the time of day goes on across a jump.
        weeks = round(now / self._week) + np.arange(max(round(steps / self._week), 1))
        offsets = np.arange(0, self._week, self._hour)
        hours = (weeks[:, None] * self._week + offsets) % len(self._signal) // self._hour
        traits = self._traits[:, hours].mean(axis=2).T
        gaps = traits.mean(axis=0) - traits
        missed = self._missed + steps * gaps
        best = np.argmin(np.square(missed).sum(axis=1))
        self._missed = missed[best]
        return int(weeks[best]) * self._week, float(gaps[best, 0])
