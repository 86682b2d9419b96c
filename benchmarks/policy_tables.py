"""Prints the tables of wear in docs/policies.md and docs/fleets.md.

    python benchmarks/policy_tables.py DATA_FOLDER [regd power rega large floor hulls resolution]

The folder holds regd_14_days.npy and rega_2017-08.csv: docs/policies.md says what they are.
"""

import sys
import time
from pathlib import Path

import numpy as np

import fastfleet as ff
from fastfleet._core.cheapest import Cheapest
from fastfleet._core.constants import REWARDS

LEVELS = {"twins": 10, "pair": 10, "eight": 40}


class HullsOnly(ff.Policy):
    def _dispatcher(self, fleet, reward):
        return Cheapest(fleet._blueprint, REWARDS["exact"], False)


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
    rivals = ["balance", "naive", "greedy", "marginal", tuned]
    usual, *others = (ff.simulate(fleet, measured, policy) for policy in rivals)
    first = f"{usual.wear:.3g} ({usual.unserved_fraction:.1%})"
    row(name, first, *(relative(result, usual) for result in others), f"{seconds:.0f} s")


def policies(trace, stress):
    for name, levels in LEVELS.items():
        sizes = ff.scenario(f"{name}-v1").fleet
        fleet = ff.Fleet(sizes.capacity, sizes.charge, weight=sizes.weight, stress=stress)
        compare(name, fleet, trace.quantize(levels))


def hulls(folder):
    eight, trace = ff.scenario("eight-v1").fleet, regd(folder)
    for count in (2, 8, 32):
        fleet = eight._subset(np.arange(count) * (5 if count == 2 else 1) % 8)
        signal = trace.quantize(0.7 * fleet.charge.sum())
        exact, rough = (ff.simulate(fleet, signal, p) for p in ("marginal", HullsOnly()))
        row(count, relative(exact, exact), relative(rough, exact))


def floor(folder):
    """One battery of the whole fleet's size, under the convex hull of its curve, on balance's path.

    Damage under a convex curve is convex in the path, so no split of that path can do better.
    """
    depths = np.linspace(1e-4, 1, 10_000)
    curve = ff.StressCurve.named("xu")
    knee = depths[np.argmin(curve(depths) / depths)]
    for name, levels in LEVELS.items():
        fleet, measured = (
            ff.scenario(f"{name}-v1").fleet,
            np.split(regd(folder).quantize(levels), 2)[1],
        )
        usual = ff.simulate(fleet, measured, "balance", record=True)
        cycles = ff.count_cycles(usual.soc.sum(axis=1) / fleet.capacity.sum())
        damage = np.where(
            cycles.ranges < knee, cycles.ranges * curve(knee) / knee, curve(cycles.ranges)
        )
        row(name, f"{fleet.weight.sum() * (cycles.counts @ damage) / usual.wear:.3f}")


def large(folder):
    random = np.random.default_rng(5)
    rate = random.integers(4, 11, 10_000)
    capacity = rate * random.integers(90, 720, 10_000)
    fleet = ff.Fleet(capacity, rate, weight=capacity / capacity.mean())
    compare("10,000", fleet, regd(folder).quantize(0.7 * rate.sum()))


def resolution(folder):
    fleet = ff.read_fleet(Path(__file__).parents[1] / "examples/fleet.csv")
    for step, factor in [
        (2, 1),
        (4, 1),
        (10, 1),
        (30, 1),
        (60, 1),
        *((10, k) for k in (10, 3, 1 / 3, 0.1)),
    ]:
        plan = fleet.quantize(step, quantum_kwh=factor * fleet.quantize(step).quantum_kwh)
        signal = regd(folder, step).quantize(plan.levels)
        outcomes = [plan.assess(signal, policy) for policy in ("balance", "marginal")]
        costs = [f"{o.wear_cost_per_year:,.0f} ({o.unserved_fraction:.1%})" for o in outcomes]
        row(f"{step} s", f"{factor:.2g}x", *costs, f"{outcomes[0].served_kwh:,.0f}")


TABLES = {
    "regd": lambda folder: policies(regd(folder), "xu"),
    "power": lambda folder: policies(regd(folder), "power"),
    "rega": lambda folder: policies(
        ff.read_signal(folder / "rega_2017-08.csv", gaps="join").resample(10), "xu"
    ),
    "large": large,
    "floor": floor,
    "hulls": hulls,
    "resolution": resolution,
}

if __name__ == "__main__":
    for table in sys.argv[2:] or TABLES:
        print(table)
        TABLES[table](Path(sys.argv[1]))
