"""Fits `tuned`'s coefficients by CMA-ES, on a fleet or on a small one that stands for it."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import MAX_REQUEST, Integers, Reals
from .._core.balance import Balance
from .._core.dispatcher import Dispatcher
from .._core.engine import Engine
from .._core.merit import Merit
from ..fleet import MAX_CAPACITY, Fleet
from ..policy import LearningCurve
from ..result import read_result
from ..simulation import new_state
from . import prices

MOST_BATTERIES = 16
MOST_BATTERY_STEPS = 1_000_000  # In one evaluation.
POPULATION = 20
# The search aims at this much more unserved than balance, to leave room on unseen signal.
SERVICE_AIM = 0.0005
_SHORTFALL_PRICE = 20
_REPORT_SECONDS = 0.25
# For the start, the search's mean and its best draw: small gains on one signal are often luck.
_HANDICAPS = (0, 0.002, 0.005)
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
def scorer(jobs: int, report: Callable[[int], None] = lambda _: None) -> Iterator[Scorer]:
    """Yields a function that scores policies side by side, in threads that Ctrl-C stops.

    `report` is called in the caller's thread, with the battery-steps simulated so far.
    """
    stopping, counting, work = threading.Event(), threading.Lock(), 0

    def score_one(fleet: Fleet, signal: Integers, dispatcher: Dispatcher) -> Score:
        nonlocal work
        state = new_state(fleet, "exact", 0)
        engine = Engine(state, dispatcher, [1, 0, 0, 0])  # None of these draws a random number.
        stretch = 1 + _STRETCH_BATTERY_STEPS // len(fleet)
        for start in range(0, len(signal), stretch):
            if stopping.is_set():
                break
            engine.run(chunk := signal[start : start + stretch])
            with counting:
                work += len(chunk) * len(fleet)
        result = read_result(fleet, state)
        return Score(result.wear, result.unserved_fraction)

    def score(fleet: Fleet, signal: Integers, dispatchers: Iterable[Dispatcher]) -> list[Score]:
        futures = [pool.submit(score_one, fleet, signal, each) for each in dispatchers]
        while wait(futures, _REPORT_SECONDS).not_done:
            report(work)
        report(work)
        return [future.result() for future in futures]

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield score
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

    @property
    def battery_steps(self) -> int:
        return len(self.fleet) * len(self.signal)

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
            sample,
            np.clip(signal, -MAX_REQUEST, MAX_REQUEST).astype(np.int64),
            traits,
            self.run_steps,
        )


def _rescaled(fleet: Fleet, factors: Reals) -> Fleet:
    sizes = {
        name: np.clip(np.rint(getattr(fleet, name) * factors), name == "capacity", MAX_CAPACITY)
        for name in ("capacity", "charge", "discharge", "initial", "floor", "ceiling")
    }
    weight = fleet.weight * factors / factors.max()
    return Fleet(**sizes, weight=weight, stress=fleet.stress, efficiency=fleet.efficiency)


def search(
    problem: Problem, evaluations: int, seed: int, score: Scorer
) -> tuple[Reals, LearningCurve]:
    from cmaes import CMA

    fleet, signal = problem.fleet, problem.signal
    (balance,) = score(fleet, signal, [Balance(fleet._blueprint)])

    def losses(candidates: list[Reals]) -> list[float]:
        return [s.loss(balance) for s in score(fleet, signal, map(problem.dispatcher, candidates))]

    starts = [prices.FITTED, prices.PLAIN]
    first = losses(starts)
    start = best = starts[int(np.argmin(first))]
    history = [min(first)]
    generations = evaluations // POPULATION
    spread = min(max(generations / 15, 1.5), 3.5)  # A short search cannot afford to roam.
    strategy = CMA(start.copy(), spread, seed=seed, population_size=POPULATION)
    for _ in range(generations):
        candidates = [strategy.ask() for _ in range(POPULATION)]
        found = losses(candidates)
        strategy.tell(list(zip(candidates, found)))
        if min(found) < history[-1]:
            best = candidates[int(np.argmin(found))]
        history.append(min(history[-1], *found))
        if len(set(found)) == 1 or strategy.should_stop():  # Nothing is left to choose.
            break
    steps = (len(starts) + POPULATION * np.arange(len(history))) * len(signal)
    curve = LearningCurve("wear relative to balance", steps, np.array(history))
    mean = np.array(strategy.mean)
    judged = np.add([history[0], *losses([mean]), history[-1]], _HANDICAPS)
    return [start, mean, best][int(np.argmin(judged))], curve
