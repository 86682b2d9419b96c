"""Prints the tables of how safe `tuned` is, in docs/results.md.

    python benchmarks/service_table.py DATA_FOLDER service [FIRST_SEED]
    python benchmarks/service_table.py DATA_FOLDER robust FLEET_FILE ...

The folder holds regd_14_days.npy. For service, ten random fleets train in turn on its first week,
and on the mildest of eight synthetic weeks. Each then serves four stretches that it has not
seen.
"""

import sys
import time
from pathlib import Path

import numpy as np

import fastfleet as ff
from fastfleet.model.margins import BY_COST, BY_WEAR
from fastfleet.plant.fade import Fading

WEEK, HOUR, FADED = 60_480, 360, 0.8


def synthetic(levels, seed):
    return ff.MarkovSignal.builtin("regd", levels).sample(WEEK, seed)


def swing(signal):
    """The spread of the energy that an hour asks for."""
    return signal.reshape(-1, HOUR).sum(axis=1).std()


def against_balance(plan, signal, policy):
    tuned, balance = (plan.assess(signal, each) for each in (policy, "balance"))
    extra = tuned.unserved_fraction - balance.unserved_fraction
    return tuned.cost_per_year / balance.cost_per_year, extra


def robust(trace, *files):
    print("| fleet | `robust` | own models | worst judge | unserved |\n|---|---|---|---|---|")
    for file in files:
        plan = ff.read_fleet(file).quantize(10, recharge_minutes=60)
        first, second = np.split(trace.quantize(plan.levels), 2)
        costs = plan.fleet.judges.costs
        balance = costs(ff.simulate(plan.fleet, second, "balance", record=True))
        for option in (False, True):
            policy = ff.train("tuned", plan.fleet, first, robust=option, jobs=1)
            result = ff.simulate(plan.fleet, second, policy, record=True)
            ratios = costs(result) / balance
            print(
                f"| `{Path(file).stem}` | {'yes' if option else 'no'} | {ratios[0]:.3f} | "
                f"{ratios.max():.3f} | {result.unserved_fraction:.2%} |"
            )


def service(trace, first_seed=0):
    print("| batteries | hours | trained on | target | cost | points more unserved | at 80% |")
    print("|---|---|---|---|---|---|---|")
    runs, faded, seconds = [], [], 0.0
    for k in range(10):
        seed, count, hours = int(first_seed) + k, (2, 3, 4, 6, 8)[k % 5], (1, 2, 4, 0.7, 2)[k // 2]
        physical = ff.PhysicalFleet.random(count, hours=hours, seed=seed)
        plan = physical.quantize(10, recharge_minutes=60)
        first, second = np.split(trace.quantize(plan.levels), 2)
        mild = min((synthetic(plan.levels, 100 * seed + i) for i in range(8)), key=swing)
        started = time.process_time()
        policy = ff.train("tuned", plan.fleet, mild if k % 2 else first, jobs=1)
        seconds += time.process_time() - started
        unseen = [*np.split(second, 2), *(synthetic(plan.levels, 100 * seed + i) for i in (8, 9))]
        runs.append([against_balance(plan, signal, policy) for signal in unseen])
        old = Fading(plan).fleet(np.full(count, FADED))
        tuned, balance = (ff.simulate(old, second, each) for each in (policy, "balance"))
        faded.append(tuned.unserved_fraction - balance.unserved_fraction)
        costs, extra = np.transpose(runs[-1])
        cells = [count, hours, "a mild week" if k % 2 else "RegD", policy.target_soc]
        cells += [f"{costs.mean():.3f}", ", ".join(f"{100 * each:.2f}" for each in extra)]
        print("|", " | ".join(map(str, cells)), f"| {100 * faded[-1]:.2f} |", flush=True)
    costs, extra = np.reshape(runs, (-1, 2)).T
    print(f"\nmean cost against balance {costs.mean():.3f}; training took {seconds:.0f} s")
    for limit in (BY_COST.limit, BY_WEAR.limit):
        print(
            f"over {100 * limit:g} points: {(extra > limit).sum()} of {len(extra)} runs, and "
            f"{sum(each > limit for each in faded)} of {len(faded)} at {FADED:.0%} of the capacity"
        )


if __name__ == "__main__":
    folder, table, *rest = sys.argv[1:]
    regd = ff.Trace(-np.load(Path(folder, "regd_14_days.npy")).astype(float), 2).resample(10)
    {"service": service, "robust": robust}[table](regd, *rest)
