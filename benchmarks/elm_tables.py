"""Prints the tables of learners in docs/results.md.

    python benchmarks/elm_tables.py DATA_FOLDER [TABLE ...]

The folder holds regd_14_days.npy. Learners train on its first week, and are measured on the second.
A table is `standard`, `others`, `large`, `cells`, or `ablation`; `ablation:3` is one row of that.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from policy_tables import LEVELS, large_fleet, regd, row

import fastfleet as ff
from fastfleet._core.learning.values import ValueDispatcher
from fastfleet._support.progress import unreported
from fastfleet.policies.elm.least_squares import Fit
from fastfleet.policies.elm.policy import Elm
from fastfleet.policies.elm.value_network import INPUTS, ValueNetwork
from fastfleet.policies.learner import TrainingData
from fastfleet.policies.policy import Rule

SEEDS = (0, 1, 2)
AHEAD = ("near_with", "near_against", "far_with", "far_against")


class OneRun(Fit):
    def experience(self, network, signal):
        return self.explore(network, signal)


class Rewarded(Rule):
    def __init__(self, network, reward):
        self.network, self.reward = network, reward

    def dispatcher(self, fleet, reward):
        return ValueDispatcher(*self.network.core_arguments(fleet, self.reward))


def least_squares(fleet, signal, seed):
    return ff.train("elm", fleet, signal, seed=seed, solver="least-squares")


def tuned(fleet, signal, seed):
    return ff.train("tuned", fleet, signal, seed=seed)


def gradient(reward):
    return lambda fleet, signal, seed: ff.train("elm", fleet, signal, seed=seed, reward=reward)


def varied(fit=Fit, reward="exact", without=()):
    def train(fleet, signal, seed):
        options = Elm.checked_options({"solver": "least-squares"})
        start = ValueNetwork.drawn(options.activation, options.hidden, seed)
        kept = np.array([True, *(name not in without for name in INPUTS)])
        start = replace(start, weights=start.weights * kept[:, None])
        fitting = fit(TrainingData(fleet, signal, seed, reward, 0, unreported), reward)
        return Rewarded(fitting.best_network(start, options.episodes, options.discount)[0], reward)

    return train


ABLATION = {
    "the paper's: gradient steps, `proxy`": gradient("proxy"),
    "gradient steps, `exact`": gradient("exact"),
    "no learning, `exact` (`marginal`)": lambda *_: "marginal",
    "least squares on two runs, `proxy`": varied(reward="proxy"),
    "least squares on one run, `exact`": varied(OneRun),
    "least squares on two runs, `exact`": least_squares,
    "the same, without the wear ahead": varied(without=AHEAD),
    "without the wear ahead or the heading": varied(without=(*AHEAD, "heading")),
    "without the SoC against the fleet's": varied(without=["lead"]),
}


def measure(train, fleet, signal, seeds=SEEDS):
    """Wear against balance's and points more unserved, as means, and the longest training."""
    training, measured = np.array_split(signal, 2)
    usual, found = ff.simulate(fleet, measured, "balance"), []
    for seed in seeds:
        start = time.perf_counter()
        policy = train(fleet, training, seed)
        seconds = time.perf_counter() - start
        result = ff.simulate(fleet, measured, policy)
        more = 100 * (result.unserved_fraction - usual.unserved_fraction)
        found.append((result.wear / usual.wear, more, seconds))
    wear, more, _ = np.mean(found, axis=0)
    return f"{wear:.3f} ({more:+.2f})", f"{np.max(found, axis=0)[2]:.1f} s"


def bound(fleet, signal):
    measured = np.array_split(signal, 2)[1]
    return f"{ff.wear_bound(fleet, measured) / ff.simulate(fleet, measured, 'balance').wear:.3f}"


def standard_cases(trace):
    return {
        name: (ff.scenario(f"{name}-v1").fleet, trace.quantize(k)) for name, k in LEVELS.items()
    }


def other_cases(trace):
    """Random fleets, which had no part in choosing any setting."""
    cases = {}
    kinds = [(3, "xu", 1), (6, "xu", 0.88), (12, "xu", 1), (40, "xu", 1), (6, "power", 1)]
    for count, stress, efficiency in kinds:
        random = np.random.default_rng([count, 2020])
        rate = random.integers(4, 13, count)
        capacity = rate * random.integers(90, 720, count)
        weight = capacity * random.lognormal(0, 0.2, count)
        fleet = ff.Fleet(capacity, rate, weight=weight, stress=stress, efficiency=efficiency)
        cases[f"{count}, `{stress}`, {efficiency:.0%}"] = fleet, trace.quantize(0.7 * rate.sum())
    return cases


def large_case(trace):
    fleet = large_fleet()
    return {"10,000": (fleet, trace.quantize(0.7 * fleet.charge.sum()), [0])}


def cell_cases(trace):
    mixes = ("lfp lfp lfp lfp", "lfp lfp lfp nmc", "nmc-50ah lto lto lfp-250ah")
    return {mix: (mix.split(), trace) for mix in mixes}


def ablation_cases(trace):
    return {name: (train, trace) for name, train in ABLATION.items()}


def beside_rivals(fleet, signal, seeds=SEEDS):
    marginal = measure(lambda *_: "marginal", fleet, signal, [0])[0]
    ours, seconds = measure(least_squares, fleet, signal, seeds)
    return marginal, ours, measure(tuned, fleet, signal, [0])[0], bound(fleet, signal), seconds


def costs(chemistries, trace):
    """Of one plant with these cells, and hourly recharging."""
    sizes = [(1500, 750), (300, 450), (300, 450), (1000, 250)]
    batteries = [
        ff.Battery(
            f"b{i}", kwh, kw, replacement_cost=200 * kwh + 100 * kw, chemistry=chemistry,
            converter="notton-2",
        )
        for i, (chemistry, (kwh, kw)) in enumerate(zip(chemistries, sizes))
    ]  # fmt: skip
    plan = ff.PhysicalFleet(batteries).quantize(10, recharge_minutes=60)
    training, measured = np.array_split(trace.quantize(plan.levels), 2)
    plan = plan.priced(training)
    learned = [train(plan.fleet, training, 0) for train in (least_squares, tuned)]
    usual = plan.assess(measured, "balance")
    for policy in ("marginal", *learned):
        found = plan.assess(measured, policy)
        more = 100 * (found.unserved_fraction - usual.unserved_fraction)
        yield f"{found.cost_per_year / usual.cost_per_year:.3f} ({more:+.2f})"


def on_standard_cases(train, trace):
    return [measure(train, *case)[0] for case in standard_cases(trace).values()]


# For each table, what gives its rows' names and arguments, and what turns those into figures.
TABLES = {
    "standard": (standard_cases, beside_rivals),
    "others": (other_cases, beside_rivals),
    "large": (large_case, beside_rivals),
    "cells": (cell_cases, costs),
    "ablation": (ablation_cases, on_standard_cases),
}

if __name__ == "__main__":
    for wanted in sys.argv[2:] or TABLES:
        table, _, number = wanted.partition(":")
        cases, figures = TABLES[table]
        for index, (name, arguments) in enumerate(cases(regd(Path(sys.argv[1]))).items(), 1):
            if number in ("", str(index)):
                row(name, *figures(*arguments))
