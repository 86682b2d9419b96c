"""What `pretrained` costs to set up, and to run beside `tuned`."""

import math
from functools import partial

import pytest

import fastfleet as ff


def plan_of(count):
    return ff.PhysicalFleet.random(count).quantize(10, recharge_minutes=60)


def test_set_up(race, figure):
    counts = (100, 10_000, 100_000)
    jobs = (partial(ff.Simulator, plan_of(count).fleet, "pretrained") for count in counts)
    small, middle, large = race(*jobs, rounds=3)
    figure("pretrained, ms to set up 100 batteries", small * 1e3, most=20)
    figure("pretrained, ms to set up 100,000 batteries", large * 1e3)
    growth = large / middle / (10 * math.log(counts[2], counts[1]))
    figure("pretrained, growth of set-up from 10,000 to 100,000, over n log n", growth, most=1)


@pytest.mark.parametrize("count", [4, 64, 1000])
def test_a_step(count, race, figure, regd):
    plan = plan_of(count)
    signal = ff.Trace(regd[: min(4_000_000 // count, 60_480)]).quantize(plan.levels)
    tuned = ff.train("tuned", plan.fleet, signal, evaluations=200)
    simulators = (ff.Simulator(plan.fleet, policy) for policy in ("pretrained", tuned))
    ours, theirs = race(*(partial(simulator.run, signal) for simulator in simulators))
    figure(f"pretrained on {count:,}: a step's time over tuned's", ours / theirs, most=1.2)
