"""A merit order on learned prices, fitted to the true wear at `balance`'s service."""

import os
from dataclasses import dataclass
from typing import Self

import numpy as np

from .. import _seeds
from .._checks import Reals, one_of, real_number, real_numbers, whole_number
from .._core.dispatcher import Dispatcher
from .._core.merit import Merit
from .._files import Saved
from ..fleet import Fleet
from . import prices
from .balance import Balance
from .learner import Learner, Lesson
from .marginal import Marginal
from .search import Problem, Score, Scorer, scorer, search

# Unserved shares this close count as equal service.
EQUAL_SERVICE = 0.002
# The default effort is counted in work and not in time, so that a seed gives one result.
BUDGET_BATTERY_STEPS = 220_000_000
MOST_DEFAULT_EVALUATIONS = 900
_FALLBACKS = {"balance": Balance, "marginal": Marginal}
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
    _Options = TunedOptions

    def __init__(self, rule: str, coefficients: Reals, run_steps: float) -> None:
        """`rule` is "prices", or the name of a plain policy that no prices could beat."""
        self._rule, self._coefficients, self._run_steps = rule, coefficients, run_steps

    def __repr__(self) -> str:
        return super().__repr__() if self._rule == "prices" else f"<tuned policy: {self._rule}>"

    @classmethod
    def _train(cls, lesson: Lesson, options: TunedOptions) -> Self:
        fleet, signal = lesson.fleet, lesson.signal
        whole = Problem(fleet, signal, prices.traits(fleet), prices.run_steps(signal))
        small = whole.reduced()
        affordable = BUDGET_BATTERY_STEPS // small.battery_steps
        evaluations = options.evaluations
        if evaluations is None:
            evaluations = min(affordable, MOST_DEFAULT_EVALUATIONS)
        seed = int(_seeds.sequence(lesson.seed, _seeds.Stream.TRAINING).generate_state(1)[0])
        work = (evaluations + 4) * small.battery_steps + 3 * whole.battery_steps
        jobs = int(options.jobs or os.cpu_count() or 1)
        with scorer(jobs, lambda done: lesson.progress(min(done / work, 0.99))) as score:
            found, curve = search(small, int(evaluations), seed, score)
            policy = cls._safest(whole, found, score)
        lesson.progress(1)
        policy.learning_curve = curve
        return policy

    @classmethod
    def _safest(cls, problem: Problem, found: Reals, score: Scorer) -> Self:
        """What wears least on the whole fleet and signal, at equal service to balance."""
        fleet, steps = problem.fleet, problem.run_steps
        pull = np.array([name == "fullness" for name in prices.TERMS])
        rounds = [[cls(rule, found, steps) for rule in (*_FALLBACKS, "prices")]]
        rounds += [[cls("prices", found + k * pull, steps) for k in ks] for ks in _STIFFENING]
        scores: dict[Self, Score] = {}
        for policies in rounds:
            dispatchers = [policy._dispatcher(fleet, "exact") for policy in policies]
            scores |= dict(zip(policies, score(fleet, problem.signal, dispatchers)))
            limit = scores[rounds[0][0]].unserved + EQUAL_SERVICE
            eligible = [policy for policy in scores if scores[policy].unserved <= limit]
            if any(policy._rule == "prices" for policy in eligible):
                break
        return min(eligible, key=lambda policy: scores[policy].wear)

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        if self._rule in _FALLBACKS:
            return _FALLBACKS[self._rule]()._dispatcher(fleet, reward)
        return Merit(fleet._blueprint, self._coefficients, prices.traits(fleet), self._run_steps)

    def _contents(self) -> Saved:
        named = dict(zip(prices.TERMS, self._coefficients.tolist()))
        return Saved({"rule": self._rule, "coefficients": named, "run_steps": self._run_steps}, {})

    @classmethod
    def _from_contents(cls, saved: Saved) -> Self:
        named = saved.fields["coefficients"]
        return cls(
            one_of(saved.fields["rule"], "rule", ["prices", *_FALLBACKS]),
            real_numbers(
                [float(named[name]) for name in prices.TERMS], "coefficients", -1e30, 1e30
            ),
            real_number(saved.fields["run_steps"], "run_steps", 0, prices.LONGEST_RUN_STEPS),
        )
