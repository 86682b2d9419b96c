"""Fits `tuned`'s coefficients by CMA-ES, on a fleet or on a small one that stands for it."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import Integers, Reals
from .._core.balance import Balance
from .._core.dispatcher import Dispatcher
from .._core.engine import Engine
from .._core.merit import Merit
from ..fleet import MAX_CAPACITY, Fleet
from ..policy import LearningCurve, Progress
from ..result import read_result
from ..simulation import new_state
from . import prices

MOST_BATTERIES = 16
MOST_BATTERY_STEPS = 1_000_000  # In one evaluation.
POPULATION = 20
# The search aims at this much more unserved than balance, to leave room on unseen signal.
SERVICE_AIM = 0.0005
_SHORTFALL_PRICE = 20
_FIRST_SPREAD = 1.5
_SAMPLE_RATE = 16
_STRETCH_BATTERY_STEPS = 1_000_000


class Score(NamedTuple):
    wear: float
    unserved: float

    def loss(self, balance: "Score") -> float:
        shortfall = max(self.unserved - balance.unserved - SERVICE_AIM, 0)
        return self.wear / (balance.wear or 1) + _SHORTFALL_PRICE * shortfall


Scorer = Callable[[Fleet, Integers, Iterable[Dispatcher]], list[Score]]


@contextmanager
def scorer(jobs: int) -> Iterator[Scorer]:
    """Yields a function that scores policies side by side, in threads that Ctrl-C stops."""
    stopping = threading.Event()

    def score(fleet: Fleet, signal: Integers, dispatcher: Dispatcher) -> Score:
        state = new_state(fleet, "exact", 0)
        engine = Engine(state, dispatcher, [1, 0, 0, 0])  # None of these draws a random number.
        stretch = 1 + _STRETCH_BATTERY_STEPS // len(fleet)
        for start in range(0, len(signal), stretch):
            if not stopping.is_set():
                engine.run(signal[start : start + stretch])
        result = read_result(fleet, state)
        return Score(result.wear, result.unserved_fraction)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield lambda fleet, signal, all_: list(
                pool.map(lambda d: score(fleet, signal, d), all_)
            )
        finally:
            stopping.set()


@dataclass(frozen=True)
class Problem:
    fleet: Fleet
    signal: Integers
    traits: Reals
    run_steps: float

    def dispatcher(self, coefficients: Reals) -> Merit:
        return Merit(self.fleet._blueprint, coefficients, self.traits, self.run_steps)

    def reduced(self) -> "Problem":
        """One like it that is quick to simulate."""
        steps = MOST_BATTERY_STEPS // min(len(self.fleet), MOST_BATTERIES)
        power = prices.power(self.fleet)
        if len(self.fleet) <= MOST_BATTERIES or power.sum() == 0:
            return Problem(self.fleet, self.signal[:steps], self.traits, self.run_steps)
        # Each battery of the sample stands for an equal share of the fleet's power.
        order = np.lexsort((self.traits[:, 1], np.round(self.traits[:, 2], 1)))
        marks = (np.arange(MOST_BATTERIES) + 0.5) * power.sum() / MOST_BATTERIES
        chosen = order[np.searchsorted(np.cumsum(power[order]), marks)]
        sample = _rescaled(self.fleet._subset(chosen), _SAMPLE_RATE / power[chosen])
        traits = prices.traits(sample)
        traits[:, prices.SIZE_COLUMN] = self.traits[chosen, prices.SIZE_COLUMN]
        signal = np.rint(self.signal[:steps] * (prices.power(sample).sum() / power.sum()))
        return Problem(
            sample, np.clip(signal, -(2**40), 2**40).astype(np.int64), traits, self.run_steps
        )


def _rescaled(fleet: Fleet, factors: Reals) -> Fleet:
    sizes = {
        name: np.clip(np.rint(getattr(fleet, name) * factors), name == "capacity", MAX_CAPACITY)
        for name in ("capacity", "charge", "discharge", "initial", "floor", "ceiling")
    }
    weight = fleet.weight * factors / factors.max()
    return Fleet(**sizes, weight=weight, stress=fleet.stress, efficiency=fleet.efficiency)


def search(
    problem: Problem, evaluations: int, seed: int, score: Scorer, progress: Progress
) -> tuple[list[Reals], LearningCurve]:
    """Coefficients, the most promising first."""
    from cmaes import CMA

    fleet, signal = problem.fleet, problem.signal
    (balance,) = score(fleet, signal, [Balance(fleet._blueprint)])

    def losses(candidates: list[Reals]) -> list[float]:
        return [s.loss(balance) for s in score(fleet, signal, map(problem.dispatcher, candidates))]

    starts = [prices.FITTED, prices.PLAIN]
    first = losses(starts)
    start = best = starts[int(np.argmin(first))]
    history = [min(first)]
    strategy = CMA(start.copy(), _FIRST_SPREAD, seed=seed, population_size=POPULATION)
    generations = evaluations // POPULATION
    for generation in range(generations):
        candidates = [strategy.ask() for _ in range(POPULATION)]
        found = losses(candidates)
        strategy.tell(list(zip(candidates, found)))
        if min(found) < history[-1]:
            best = candidates[int(np.argmin(found))]
        history.append(min(history[-1], *found))
        progress((generation + 1) / generations)
        if len(set(found)) == 1 or strategy.should_stop():  # Nothing is left to choose.
            break
    steps = (len(starts) + POPULATION * np.arange(len(history))) * len(signal)
    curve = LearningCurve("wear relative to balance", steps, np.array(history))
    return [np.array(strategy.mean), best, start], curve
