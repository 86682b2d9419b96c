"""Learned prices, fitted to the true wear, cost or profit."""

import os
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._core.fleet.dispatcher import Dispatcher
from .._support import seeds
from .._support.checks import Reals, whole_number
from .._support.files import Saved
from .._support.progress import Progress, part
from ..model.fleet import Fleet, economics_of, equipment_of
from . import prices
from .cost_training import EQUAL_SERVICE, train_on_cost
from .learner import Learner, Lesson
from .policy import LearningCurve
from .recipe import FALLBACKS, Recipe
from .search import Problem, Score, Scorer, scorer, search

# The default effort is counted in work and not in time, so that a seed gives one result.
BUDGET_BATTERY_STEPS = 220_000_000
MOST_DEFAULT_EVALUATIONS = 900
# Added to the pull toward half full, if a policy serves too little on the whole fleet.
_STIFFENING = ((3, 8), (20, 50))


@dataclass(frozen=True)
class TunedOptions:
    evaluations: int | None = None
    jobs: int | None = None

    def __post_init__(self) -> None:
        if self.evaluations is not None:
            whole_number(self.evaluations, "evaluations", 0, 10**7)
        if self.jobs is not None:
            whole_number(self.jobs, "jobs", 1, 1024)


class Tuned(Learner):
    name = "tuned"
    Options = TunedOptions
    learns_target, reads_weights = True, False
    work = float("inf")  # Its effort is a budget, however small the run.
    keyed_options = ("evaluations",)

    def __init__(self, *recipe: Any) -> None:
        """Takes the fields of a Recipe."""
        self._recipe = Recipe(*recipe)

    def __repr__(self) -> str:
        rule = self._recipe.rule
        details = [rule] if rule in FALLBACKS else []
        details += [] if self.target_soc is None else [f"target SoC {self.target_soc:.0%}"]
        return f"<tuned policy: {', '.join(details)}>" if details else super().__repr__()

    @property
    def target_soc(self) -> float | None:
        """What it has a fleet recharged to, unless that fleet was given a target."""
        return self._recipe.target_soc

    @classmethod
    def train(cls, lesson: Lesson, options: TunedOptions) -> Self:
        fleet, recipe = lesson.fleet, None
        seed = int(seeds.sequence(lesson.seed, seeds.Stream.TRAINING).generate_state(1)[0])
        jobs = int(options.jobs or os.cpu_count() or 1)
        evaluations = None if options.evaluations is None else int(options.evaluations)
        # A plain fleet with a price is fitted to its wear first, and from there to its profit.
        plain = 1.0 if not economics_of(fleet) else 0.0 if equipment_of(fleet) else 0.3
        if plain:
            recipe, curve = _train_on_wear(
                lesson, evaluations, seed, jobs, part(lesson.progress, 0, plain)
            )
        if recipe is None or plain < 1:
            recipe, curve = train_on_cost(
                fleet, lesson.signal, recipe, evaluations=evaluations, seed=seed, jobs=jobs,
                progress=part(lesson.progress, plain, 1),
            )  # fmt: skip
        lesson.progress(1)
        policy = cls(*recipe)
        policy.learning_curve = curve
        return policy

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return self._recipe.dispatcher(fleet)

    def format_version(self) -> int:
        return self._recipe.format_version

    def contents(self) -> Saved:
        return self._recipe.saved()

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        return cls(*Recipe.restored(saved))


def _train_on_wear(
    lesson: Lesson, evaluations: int | None, seed: int, jobs: int, progress: Progress
) -> tuple[Recipe, LearningCurve]:
    fleet, signal = lesson.fleet, lesson.signal
    whole = Problem(fleet, signal, prices.traits(fleet), prices.run_steps(signal))
    small = whole.reduced()
    if evaluations is None:
        evaluations = min(BUDGET_BATTERY_STEPS // small.battery_steps, MOST_DEFAULT_EVALUATIONS)
    work = (evaluations + 4) * small.battery_steps + 3 * whole.battery_steps
    with scorer(jobs, lambda done: progress(min(done / work, 0.99))) as score:
        found, curve = search(small, evaluations, seed, score)
        return _safest(whole, found, score), curve


def _safest(problem: Problem, found: Reals, score: Scorer) -> Recipe:
    """What wears least on the whole fleet and signal, at equal service to balance."""
    fleet, steps = problem.fleet, problem.run_steps
    pull = np.array([name == "fullness" for name in prices.TERMS])
    rounds = [[Recipe(rule, found, steps) for rule in (*FALLBACKS, "prices")]]
    rounds += [[Recipe("prices", found + k * pull, steps) for k in ks] for ks in _STIFFENING]
    scores: dict[Recipe, Score] = {}
    for recipes in rounds:
        dispatchers = [recipe.dispatcher(fleet) for recipe in recipes]
        scores |= dict(zip(recipes, score(fleet, problem.signal, dispatchers)))
        limit = scores[rounds[0][0]].unserved + EQUAL_SERVICE
        eligible = [recipe for recipe in scores if scores[recipe].unserved <= limit]
        if any(recipe.rule == "prices" for recipe in eligible):
            break
    return min(eligible, key=lambda recipe: scores[recipe].wear)
