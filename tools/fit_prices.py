"""Refit the coefficients that `tuned` starts from, and print them for policies/prices.py.

    python tools/fit_prices.py regd_14_days.npy

It sees only the first six days, so every later day is fair to measure on. Each generation meets
new random fleets.
"""

import sys

import numpy as np
from cmaes import CMA
from numpy.typing import NDArray

import fastfleet as ff
from fastfleet._support.cores import usable_cores
from fastfleet.policies import prices
from fastfleet.policies.balance import Balance
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.parameters import Parameters

DAY = 8640
GENERATIONS = 250


def random_problem(
    random: np.random.Generator, size: int, days: NDArray[np.float64]
) -> tuple[ff.Fleet, NDArray[np.int64]]:
    rate = random.integers(4, 13, size)
    capacity = (rate * np.exp(random.uniform(np.log(80), np.log(900), size))).astype(int)
    price = np.exp(random.normal(0, random.choice([0, 0.3]), size))
    efficiency = random.uniform(0.85, 0.95, size) if random.random() < 0.25 else 1.0
    fleet = ff.Fleet(capacity, rate, weight=capacity * price, efficiency=efficiency)
    start = random.integers(4 * DAY)
    levels = random.uniform(0.45, 0.8) * rate.sum()
    signal = np.rint(levels * days[start : start + 2 * DAY]).astype(np.int64)
    return fleet, signal


def main(path: str) -> None:
    days = ff.read_signal(path, sample_seconds=2).resample(10).values[: 6 * DAY]
    random, means = np.random.default_rng(0), []
    strategy = CMA(prices.FITTED.copy(), 1.0, seed=1, population_size=24)
    with Evaluator(usable_cores(), False) as evaluator:
        for _ in range(GENERATIONS):
            candidates = [strategy.ask() for _ in range(strategy.population_size)]
            # Prices mean the same at any scale, so a small penalty keeps theirs from drifting.
            losses = 1e-5 * np.square(candidates).sum(axis=1)
            for size in (2, 2, 2, 3, 4, 5, 6, 8, 10):
                fleet, signal = random_problem(random, size, days)
                (balance,) = evaluator.scores(fleet, signal, [Balance().dispatcher(fleet, "exact")])
                tried = [Parameters("prices", c, prices.run_steps(signal)) for c in candidates]
                scores = Candidates(fleet, evaluator).scores(signal, tried)
                losses += [found.loss(balance) for found in scores]
            strategy.tell(list(zip(candidates, losses)))
            means.append(strategy.mean.copy())
    for name, value in zip(prices.TERMS, np.mean(means[GENERATIONS // 2 :], axis=0)):
        print(f'    "{name}": {value:.1f},')


if __name__ == "__main__":
    main(sys.argv[1])
