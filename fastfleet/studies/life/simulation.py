"""The loop of a life, and its totals by the year."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..._support.checks import Integers, Reals
from ..._support.progress import Progress
from ...market.scores import Scorer
from ...market.settlement import YEAR_HOURS
from ...model.lifetime import YEAR_SECONDS
from ...plant.batteries import column
from ..comparison import MOST_PATHS, PATH_QUANTILES, Outcome
from .ageing_fleet import AgeingFleet
from .endless_signal import EndlessSignal
from .result import Life, Replacement, Year
from .revenue import Revenue
from .stages import EveryStep
from .strides import Strides

LONG_SECONDS = 60.0
# A life is timed on its own start. The short run's time can be nearly all set-up.
TIMED_SECONDS = 1.0
_USUAL_STRIDE_WEEKS = 8


class LifeSimulation:
    """Takes a fleet through `years`. `notify` gets a note if that will take over a minute."""

    def __init__(
        self, fleet: AgeingFleet, signal: EndlessSignal, years: float, stride_weeks: int,
        progress: Progress, notify: Callable[[str], None] | None,
    ) -> None:  # fmt: skip
        self._fleet, self._signal, self._stride_weeks = fleet, signal, stride_weeks
        self._progress, self._notify, plan = progress, notify, fleet.plan
        self._names = plan.physical.names
        self._costs = column(plan.physical.batteries, "replacement_cost")
        self._step_years = plan.step_seconds / YEAR_SECONDS
        self._ends = np.minimum(np.arange(1, math.ceil(years - 1e-9) + 1), years)
        self._stops = np.maximum(np.rint(self._ends / self._step_years), 1).astype(int).tolist()
        count = len(self._ends)
        self._revenue = Revenue(plan, len(signal.first), count)
        self._energies, self._bought = np.zeros((count, 6)), np.zeros(count)
        self._capacities: list[list[float]] = []
        self._replacements: list[Replacement] = []
        self._first_lives = np.full(len(self._names), np.nan)
        self._paths: list[Reals] = []
        self._value_at_start, self._now, self._steps_run = self._value(), 0, 0

    def run(self, outcome: Outcome, discount_rate: float) -> Life:
        self._started = time.perf_counter()
        shared = self._fleet, self._run, self._stops[-1]
        weeks = self._stride_weeks
        stages = Strides(*shared, self._signal, weeks) if weeks > 1 else EveryStep(*shared)
        self._trace()
        for year, stop in enumerate(self._stops):
            while self._now < stop:
                stage = stages.next(self._now, stop - self._now, self._replace_spent(year))
                self._now += stage.steps
                self._energies[year] += stage.energies
                self._revenue.add(stage.scores, stage.run_hours)
                self._trace()
            self._capacities.append(self._fleet.capacity.tolist())
        self._progress(1.0)
        return self._life(outcome, discount_rate)

    def _life(self, outcome: Outcome, discount_rate: float) -> Life:
        revenue, plan = self._revenue, self._fleet.plan
        requested, unserved, lost, short, traded, breached = self._energies.T
        breached = np.minimum(breached / np.maximum(np.diff([0, *self._stops]), 1), 1)
        earned = revenue.earned * [plan.sold.paid_share(b) if plan.sold else 1 for b in breached]
        losses = lost * plan.quantum_kwh / 1000 * plan.energy_price
        hours = np.where(revenue.hours > 0, revenue.hours, np.nan)
        columns = [
            unserved / np.maximum(requested, 1),
            revenue.score_sums / hours,
            np.where(revenue.hours > 0, revenue.worst_scores, np.nan),
            earned + traded,
            self._bought + losses,
            self._bought,
            losses,
            traded,
            short,
            *([breached] if plan.rules else []),
        ]
        rows = np.transpose(columns).tolist()
        cash = earned + traded - self._bought - losses
        present_values = np.cumsum(cash / (1 + discount_rate) ** self._ends)
        hour, paths = revenue.disqualified_hour, np.transpose(self._paths)
        return Life(
            years=[Year(k + 1, self._capacities[k], *row) for k, row in enumerate(rows)],
            replacements=self._replacements,
            net_present_value=float(present_values[-1]),
            discount_rate=discount_rate,
            unserved_fraction=float(unserved.sum() / max(requested.sum(), 1)),
            score=float(revenue.score_sums.sum() / (revenue.hours.sum() or np.nan)),
            value_at_start=self._value_at_start,
            value_at_end=self._value(),
            disqualified_year=None if hour is None else hour / YEAR_HOURS,
            steps=self._now,
            run_seconds=time.perf_counter() - self._started,
            outcome=outcome,
            first_life_years=self._first_lives,
            present_values=present_values,
            times=paths[0],
            capacity_paths=paths[1:],
            stride_weeks=self._stride_weeks,
        )

    def _run(self, steps: int, scorer: Scorer) -> tuple[Reals, Reals]:
        def watch(requests: Integers, served: Integers, basepoints: Integers) -> None:
            scorer.watch(requests, served, basepoints)
            self._report(len(requests))

        for requests in self._signal.take(steps):
            self._fleet.serve(requests, watch)
        return self._fleet.take_totals()

    def _report(self, steps: int) -> None:
        self._steps_run += steps
        self._progress(min(max(self._now, self._steps_run) / self._stops[-1], 1))
        if self._notify and (taken := time.perf_counter() - self._started) >= TIMED_SECONDS:
            notify, self._notify, weeks = self._notify, None, self._stride_weeks
            seconds = taken / self._steps_run * self._stops[-1] / weeks
            if seconds > LONG_SECONDS:
                notify(_long_note(seconds, weeks))

    def _replace_spent(self, year: int) -> Integers:
        spent, now = self._fleet.replace_spent(), self._now * self._step_years
        if spent.size:
            self._bought[year] += self._costs[spent].sum()
            self._replacements += [Replacement(self._names[i], now) for i in spent]
            self._first_lives[spent] = np.fmin(self._first_lives[spent], now)
            self._trace()
        return spent

    def _trace(self) -> None:
        shares = self._fleet.capacity
        shown = shares if len(shares) <= MOST_PATHS else np.quantile(shares, PATH_QUANTILES)
        self._paths.append(np.append(self._now * self._step_years, shown))

    def _value(self) -> float:
        return float(self._costs @ np.maximum(1 - self._fleet.life_used, 0))


def _long_note(seconds: float, stride_weeks: int) -> str:
    span = f"{seconds / 60:.1f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
    remedy = f"--stride-weeks {_USUAL_STRIDE_WEEKS} runs one week in {_USUAL_STRIDE_WEEKS}"
    if stride_weeks >= _USUAL_STRIDE_WEEKS:
        remedy = "a larger --stride-weeks or --step runs fewer steps"
    return f"this life will take about {span}: {remedy}"
