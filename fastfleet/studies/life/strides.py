"""The stages of a life that runs one week in several, and carries the others forward."""

import math

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.prices import HOUR_SECONDS
from ...market.scores import whole_hours
from ...market.settlement import offered_hours
from ...model.lifetime import YEAR_SECONDS
from .ageing_fleet import AgeingFleet
from .endless_signal import EndlessSignal
from .stages import SHORTEST_STAGE_YEARS, RunSteps, Stage, spans_left
from .week_choice import WeekChoice

WEEK_SECONDS = 7 * 86400
# A stride stops once this share of the fleet is new. Were it to stop at each replacement, a fleet
# of hundreds would never get beyond the week that it ran.
_STOPPING_SHARE = 0.1
# Past this many batteries, replacements come so often that they are made days apart, not hours.
_MANY_BATTERIES = 100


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
        if now > self._start + self._week:  # Those due sooner were already run as new.
            self._replaced_share += self._shares[replaced].sum()
        if now >= self._end or self._replaced_share >= _STOPPING_SHARE:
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
        left = spans_left(self._fleet.life_used, self._pace)
        order = np.argsort(left)
        order = order[left[order] > self._week]
        stops = left[order][np.cumsum(self._shares[order]) >= _STOPPING_SHARE]
        expected = float(stops.min(initial=longest))
        half = expected / 2
        capacity, used = self._fleet.after(self._damage * half, half * self._step_years)
        self._fleet.resize(np.where(used < 1, capacity, 1))
        harder = 0.0
        if self._choice:
            position, harder = self._choice.choose(now, expected)
            self._signal.seek(position)
        self._first_hour = round(self._signal.position * self._step_seconds / HOUR_SECONDS)
        plan, week = self._fleet.plan, self._signal.position
        if not self._choice:  # The signal falls behind the life, and keeps its time of day.
            week += round((now - week) / self._week) * self._week
        self._fleet.seek(week)
        table = plan.fleet.plant.timetable
        scorer = plan.market.scorer(
            self._step_seconds, plan.levels, table and table.at(table.start + week)
        )
        first = round(week * self._step_seconds / HOUR_SECONDS)
        damage, energies = self._run(self._week, scorer)
        self._energies, scores = energies / self._week, scorer.scores()
        self._scores = offered_hours(scores, first + np.arange(len(scores)), table)[0]
        # Cycling goes roughly with the square of the requests. The choices cancel what is added
        # here over time, so a poor guess leaves no lasting error, as a factor would.
        damage[1] += harder * self._pilot[1] * self._week
        self._set_pace(np.maximum(damage, 0) / self._week)

    def _set_pace(self, damage: Reals) -> None:
        """From a step's damage, the share of each battery's life that a step takes."""
        fleet, steps = self._fleet, self._longest
        used = fleet.after(damage * steps, steps * self._step_years)[1]
        self._damage, self._pace = damage, (used - fleet.life_used) / steps
