"""How time and memory grow with steps and with batteries."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import fastfleet as ff

POLICIES = ["naive", "balance", "pro-rata", "greedy", "marginal", "tuned"]


def unlike_fleet(count):
    """Capacities up to 70,000 quanta, as different from each other as that allows."""
    random = np.random.default_rng(0)
    capacity = random.permutation(np.linspace(1000, 70_000, count).astype(int))
    return ff.Fleet(capacity, np.maximum(capacity // random.integers(90, 720, count), 1))


@pytest.mark.parametrize("name", ["greedy", "marginal", "elm"])
def test_ten_times_the_steps(name, race, figure, regd):
    fleet, signal = ff.Fleet([100, 100], [5, 10]), np.rint(10 * regd).astype(np.int64)
    job = (
        partial(ff.train, name, fleet)
        if name == "elm"
        else partial(ff.simulate, fleet, policy=name)
    )
    short, long = race(partial(job, signal), partial(job, np.tile(signal, 10)), rounds=3)
    figure(f"{name}: time for 10x the steps, as a ratio", long / short, most=12)


@pytest.mark.parametrize("name", POLICIES)
def test_fleet_size(name, race, figure, regd):
    policy, costs = name, {}
    if name == "tuned":
        fleet = unlike_fleet(10_000)
        policy = ff.train(
            name, fleet, np.rint(0.7 * fleet.charge.sum() * regd[:3000]), evaluations=50
        )
    for count in (10, 100, 1000, 10_000, 100_000):
        fleet = unlike_fleet(count)
        signal = np.rint(0.7 * fleet.charge.sum() * regd[:400]).astype(np.int64)
        (seconds,) = race(partial(ff.simulate, fleet, signal, policy), rounds=3)
        costs[count] = seconds / count / len(signal) * 1e9
        figure(f"{name}: ns a battery-step at {count:,} batteries", costs[count])
    figure(f"{name}: 100,000 batteries against 1,000", costs[100_000] / costs[1000], most=2)


def test_memory(peak_megabytes, figure):
    signal = "ff.MarkovSignal.builtin('regd', {}).sample({})"
    pair = "ff.Fleet([100, 100], [5, 10])"
    elm = f"ff.train('elm', {pair}, {signal.format(10, 109_846)}, replay=160_000)"
    figure(
        "MB to train elm at the paper's largest size",
        peak_megabytes(elm) - peak_megabytes(""),
        most=100,
    )
    fleet = "ff.Fleet(np.linspace(1000, 70_000, 100_000).astype(int), 50)"
    large = f"ff.simulate({fleet}, {signal.format(3_500_000, 500)}, 'marginal', jobs=2)"
    figure("MB in all for 100,000 unlike batteries", peak_megabytes(large), most=250)


def test_import(figure):
    def seconds(name):
        script = (
            f"import time; t = time.perf_counter(); import {name}; print(time.perf_counter() - t)"
        )
        return float(subprocess.check_output([sys.executable, "-c", script]))

    ours, numpy = np.min([[seconds("fastfleet"), seconds("numpy")] for _ in range(10)], axis=0)
    figure("import fastfleet against import numpy", ours / numpy, most=2)
