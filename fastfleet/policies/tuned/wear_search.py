"""Fits `tuned`'s prices to a fleet's wear by CMA-ES, on that fleet or on a stand-in."""

from functools import partial

import numpy as np

from ..._support.checks import Integers, Reals
from ..._support.progress import Progress
from ...model.fleet import Fleet
from ...model.margins import BY_WEAR
from .. import prices, stand_in
from ..policy import LearningCurve
from ..scoring import Evaluator
from .candidates import Candidates
from .evolution import optimiser_class
from .final_check import safest
from .parameters import BALANCE, FALLBACKS, Parameters
from .service import allowed

# The default effort is counted in work and not in time, so that a seed gives one result.
BUDGET_BATTERY_STEPS = 220_000_000
MOST_DEFAULT_EVALUATIONS = 900
POPULATION = 16  # It fills whole lanes at every width.
# For the start, the search's mean and its best draw: small gains on one signal are often luck.
_HANDICAPS = (0, 0.002, 0.005)
# Added to the pull toward half full, if a policy serves too little on the whole fleet.
_STIFFENING = ((3, 8), (20, 50))


def train_on_wear(
    fleet: Fleet, signal: Integers, *, evaluations: int | None, seed: int, jobs: int,
    progress: Progress,
) -> tuple[Parameters, LearningCurve]:  # fmt: skip
    small = stand_in.by_power(fleet, signal[: stand_in.most_steps(fleet)])
    traits, steps = prices.traits(small.fleet), prices.run_steps(signal)
    traits["size"] = prices.traits(fleet)["size"][small.chosen]
    size = len(small.fleet) * len(small.signal)
    if evaluations is None:
        evaluations = min(BUDGET_BATTERY_STEPS // size, MOST_DEFAULT_EVALUATIONS)
    work = (evaluations + 4) * size + 3 * len(fleet) * len(signal)
    with Evaluator(jobs, False, lambda done: progress(min(done / work, 0.99))) as evaluator:
        candidates = Candidates(small.fleet, evaluator, traits=traits)
        found, curve = _search(candidates, small.signal, steps, evaluations, seed)
        pull = np.array([name == "fullness" for name in prices.TERMS])
        rounds = [[Parameters("prices", found + k * pull, steps) for k in ks] for ks in _STIFFENING]
        best = safest(
            partial(Candidates(fleet, evaluator).scores, signal),
            [Parameters(rule, found, steps) for rule in FALLBACKS],
            [[Parameters("prices", found, steps)], *rounds],
            lambda _, balance: allowed(fleet, balance, BY_WEAR.limit),
        )
    return best, curve


def _search(
    candidates: Candidates, signal: Integers, run_steps: float, evaluations: int, seed: int
) -> tuple[Reals, LearningCurve]:
    (balance,) = candidates.scores(signal, [BALANCE])

    def losses(vectors: list[Reals]) -> list[float]:
        tried = [Parameters("prices", vector, run_steps) for vector in vectors]
        return [score.loss(balance) for score in candidates.scores(signal, tried)]

    starts = [prices.FITTED, prices.PLAIN]
    first = losses(starts)
    start = best = starts[int(np.argmin(first))]
    history = [min(first)]
    generations = evaluations // POPULATION
    spread = min(max(generations / 15, 1.5), 3.5)  # A short search cannot afford to roam.
    strategy = optimiser_class()(start.copy(), spread, seed=seed, population_size=POPULATION)
    for _ in range(generations):
        draws = [strategy.ask() for _ in range(POPULATION)]
        found = losses(draws)
        strategy.tell(list(zip(draws, found)))
        if min(found) < history[-1]:
            best = draws[int(np.argmin(found))]
        history.append(min(history[-1], *found))
        if len(set(found)) == 1 or strategy.should_stop():  # Nothing is left to choose.
            break
    steps = (len(starts) + POPULATION * np.arange(len(history))) * len(signal)
    curve = LearningCurve("wear relative to balance", steps, np.array(history))
    mean = np.array(strategy.mean)
    judged = np.add([history[0], *losses([mean]), history[-1]], _HANDICAPS)
    return [start, mean, best][int(np.argmin(judged))], curve
