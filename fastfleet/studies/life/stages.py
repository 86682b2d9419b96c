"""The stages in which a life ages its fleet, when every step is run."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.scores import Scorer
from ...market.settlement import YEAR_HOURS
from ...model.lifetime import YEAR_SECONDS
from .ageing_fleet import AgeingFleet

# Ageing is added up every two weeks, and sooner when a battery is about to be spent.
LONGEST_STAGE_YEARS, SHORTEST_STAGE_YEARS = 1 / 26, 6 / YEAR_HOURS

# Runs so many steps of the signal, and gives `AgeingFleet.take_totals`.
RunSteps = Callable[[int, Scorer], tuple[Reals, Reals]]


class Stage(NamedTuple):
    """`energies` are as `AgeingFleet.take_totals` gives them. `scores` are those of the life's
    next hours. Where they were carried forward, `run_hours` says in which hours they were made."""

    steps: int
    energies: Reals
    scores: Reals
    run_hours: Integers | None = None


class EveryStep:
    """Takes a fleet through a life of `steps`."""

    def __init__(self, fleet: AgeingFleet, run: RunSteps, steps: int) -> None:
        self._fleet, self._run, self._steps, plan = fleet, run, steps, fleet.plan
        self._step_years = plan.step_seconds / YEAR_SECONDS
        self._scorer = plan.market.scorer(
            plan.step_seconds, plan.levels, plan.fleet.plant.timetable
        )
        self._next_years = SHORTEST_STAGE_YEARS

    def next(self, now: int, most: int, replaced: Integers) -> Stage:
        """Ages the fleet by up to `most` steps from step `now`, at which some batteries were
        `replaced`. It stops where the next one is spent."""
        fleet, steps = self._fleet, min(math.ceil(self._next_years / self._step_years), most)
        used, years = fleet.life_used, steps * self._step_years
        fleet.follow_fade()
        damage, energies = self._run(steps, self._scorer)
        fleet.age(damage, years)
        left = (spans_left(fleet.life_used, fleet.life_used - used) * years).min()
        self._next_years = float(np.clip(left, SHORTEST_STAGE_YEARS, LONGEST_STAGE_YEARS))
        is_last = now + steps == self._steps
        return Stage(steps, energies, self._scorer.scores() if is_last else self._scorer.take())


def spans_left(used: Reals, pace: Reals) -> Reals:
    """Until each battery is spent, or its successor if it is spent now. `pace` is the share of
    its life that a span of time takes."""
    return np.where(used < 1, 1 - used, 1) / np.maximum(pace, 1e-300)
