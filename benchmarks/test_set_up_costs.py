"""What it takes to describe a large fleet, before any step is run."""

import time

import numpy as np

import fastfleet as ff

COUNT = 100_000
CHEMISTRIES = ["lfp", "nmc", "lfp-250ah", "nmc-50ah", "lto"]


def test_a_plan_of_unlike_batteries(regd, figure):
    powers = np.random.default_rng(0).uniform(5, 50, COUNT).tolist()
    start = time.perf_counter()
    fleet = ff.PhysicalFleet(
        ff.Battery(
            f"battery {k}", 2 * kw, kw, chemistry=CHEMISTRIES[k % 5], converter="notton-2",
            efficiency=0.96, replacement_cost=300 * kw,
        )
        for k, kw in enumerate(powers)
    )  # fmt: skip
    plan = fleet.quantize(10, recharge_minutes=60)
    made = time.perf_counter()
    ff.simulate(plan.fleet, ff.Trace(regd[:360]).quantize(plan.levels), "balance")
    hour = time.perf_counter() - made
    figure("seconds to make a plan of 100,000 unlike batteries", made - start)
    figure("that, against an hour's run of it", (made - start) / hour)
