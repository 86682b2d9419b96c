"""Prints the tables of wear in docs/results.md.

    python benchmarks/policy_tables.py DATA_FOLDER [regd power rega large hulls]

The folder holds regd_14_days.npy and rega_2017-08.csv: docs/results.md says what they are.
"""

import sys
import time
from pathlib import Path

import numpy as np

import fastfleet as ff
from fastfleet._core.constants import REWARDS
from fastfleet._core.dispatch.cheapest import Cheapest
from fastfleet.model.fleet import subset
from fastfleet.policies.policy import Rule

LEVELS = {"twins": 10, "pair": 10, "eight": 40}


class HullsOnly(Rule):
    def dispatcher(self, fleet, reward):
        return Cheapest(fleet.blueprint, REWARDS["exact"], False)


def regd(folder, step=10):
    return ff.read_signal(folder / "regd_14_days.npy", sample_seconds=2).resample(step)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def relative(result, usual):
    return f"{result.wear / usual.wear:.3f} ({result.unserved_fraction:.1%})"


def compare(name, fleet, signal):
    training, measured = np.array_split(signal, 2)
    start = time.perf_counter()
    tuned = ff.train("tuned", fleet, training)
    seconds = time.perf_counter() - start
    compared = ["balance", "pro-rata", "naive", "greedy", "marginal", tuned]
    usual, *others = (ff.simulate(fleet, measured, policy) for policy in compared)
    first = f"{usual.wear:.3g} ({usual.unserved_fraction:.1%})"
    bound = f"{ff.wear_bound(fleet, measured) / usual.wear:.3f}"
    row(name, first, *(relative(result, usual) for result in others), bound, f"{seconds:.0f} s")


def policies(trace, stress):
    for name, levels in LEVELS.items():
        sizes = ff.scenario(f"{name}-v1").fleet
        fleet = ff.Fleet(sizes.capacity, sizes.charge, weight=sizes.weight, stress=stress)
        compare(name, fleet, trace.quantize(levels))


def hulls(folder):
    eight, trace = ff.scenario("eight-v1").fleet, regd(folder)
    for count in (2, 8, 32):
        fleet = subset(eight, np.arange(count) * (5 if count == 2 else 1) % 8)
        signal = trace.quantize(0.7 * fleet.charge.sum())
        exact, rough = (ff.simulate(fleet, signal, p) for p in ("marginal", HullsOnly()))
        row(count, relative(exact, exact), relative(rough, exact))


def large_fleet():
    random = np.random.default_rng(5)
    rate = random.integers(4, 11, 10_000)
    capacity = rate * random.integers(90, 720, 10_000)
    return ff.Fleet(capacity, rate, weight=capacity / capacity.mean())


def large(folder):
    fleet = large_fleet()
    compare("10,000", fleet, regd(folder).quantize(0.7 * fleet.charge.sum()))


TABLES = {
    "regd": lambda folder: policies(regd(folder), "xu"),
    "power": lambda folder: policies(regd(folder), "power"),
    "rega": lambda folder: policies(
        ff.read_signal(folder / "rega_2017-08.csv", gaps="join").resample(10), "xu"
    ),
    "large": large,
    "hulls": hulls,
}

if __name__ == "__main__":
    for table in sys.argv[2:] or TABLES:
        print(table)
        TABLES[table](Path(sys.argv[1]))
