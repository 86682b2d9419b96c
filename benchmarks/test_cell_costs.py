"""What a fleet with chemistries, converters and recharging costs to run and to train."""

from dataclasses import replace
from functools import cache, partial

import gymnasium
import numpy as np
import pytest

import fastfleet as ff
import fastfleet.gym
from fastfleet._core.kernels import vector


@cache
def plan_of(count):
    """Every battery has a temperature of its own."""
    batteries = ff.PhysicalFleet.random(count, spread=0.3).batteries
    celsius = np.random.default_rng(0).uniform(-5, 45, count).tolist()
    fleet = ff.PhysicalFleet(replace(b, temperature_c=t) for b, t in zip(batteries, celsius))
    return fleet.quantize(10, recharge_minutes=60)


def requests(plan, regd, steps=None):
    return ff.Trace(regd[:steps]).quantize(plan.levels)


@pytest.fixture(scope="module")
def tuned(regd):
    return ff.train(
        "tuned", plan_of(64).fleet, requests(plan_of(64), regd, 20_000), evaluations=200
    )


@pytest.mark.parametrize("count", [4, 8, 64, 1000, 100_000])
def test_a_step(count, tuned, race, figure, regd):
    plan, policies = plan_of(count), {"balance": "balance", "marginal": "marginal", "tuned": tuned}
    signal = requests(plan, regd, np.clip(2_000_000 // count, 400, 20_000))
    runs = (partial(ff.simulate, plan.fleet, signal, policy) for policy in policies.values())
    for name, seconds in zip(policies, race(*runs, rounds=3)):
        figure(
            f"cells, {name} on {count:,}: ns a battery-step", seconds / len(signal) / count * 1e9
        )


@pytest.mark.parametrize("count", [4, 1000])
@pytest.mark.parametrize("name", ["balance", "marginal"])
def test_heat(count, name, race, figure, regd):
    cold, heat = plan_of(count), {"loss_at_1c": 0.03, "heating_at_1c": 6, "standby_kw": 0.5}
    warm = ff.PhysicalFleet(replace(battery, **heat) for battery in cold.physical.batteries)
    plans = cold, warm.quantize(10, recharge_minutes=60)
    signal = requests(cold, regd, np.clip(2_000_000 // count, 400, 20_000))
    without, heated = race(*(partial(ff.simulate, plan.fleet, signal, name) for plan in plans))
    figure(f"cells, {name} on {count:,}: with heat against without", heated / without, most=1.3)


@pytest.mark.parametrize("name", ["balance", "tuned"])
def test_widths(name, tuned, race, figure, regd, monkeypatch):
    plan = plan_of(1000)
    signal = requests(plan, regd, 2000)

    def run(version):
        monkeypatch.setenv("FASTFLEET_SIMD", version)
        ff.simulate(plan.fleet, signal, tuned if name == "tuned" else name)

    versions = vector.available()
    for version, seconds in zip(versions, race(*(partial(run, each) for each in versions))):
        figure(f"cells, {name} on 1,000, {version}: ns a battery-step", seconds / 2e6 * 1e9)


@pytest.mark.parametrize("count", [4, 8, 1000])
def test_training(count, race, figure, regd):
    plan = plan_of(count)
    train = partial(ff.train, "tuned", plan.fleet, requests(plan, regd, 60_480), jobs=1)
    figure(f"cells, seconds to train tuned on a week of {count:,}", *race(train, rounds=1))


def test_the_least_squares_elm(race, figure, regd):
    plan = plan_of(1000)
    signal = requests(plan, regd, 1000)
    policy = ff.train("elm", plan.fleet, signal, solver="least-squares", episodes=1)
    (seconds,) = race(partial(ff.simulate, plan.fleet, signal, policy), rounds=3)
    figure("cells, least-squares elm on 1,000: ns a battery-step", seconds / 1e6 * 1e9)


def test_environments(race, figure, regd):
    plan = plan_of(4)
    settings = {"fleet": plan.fleet, "signal": requests(plan, regd), "reward": "exact"}
    envs = gymnasium.make_vec("fastfleet/Regulation-v0", 1024, **settings)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-1, 1, (300, 1024, 4)).astype(np.float32)
    (seconds,) = race(lambda: [envs.step(action)[1] for action in actions])
    figure("cells, 1,024 environments of four: ns a battery-step", seconds / actions.size * 1e9)


def test_memory(peak_megabytes, figure):
    code = (
        "plan = ff.PhysicalFleet.random(100_000, spread=0.3).quantize(10, recharge_minutes=60)\n"
        "signal = ff.MarkovSignal.builtin('regd', plan.levels).sample(400)\n"
        "ff.simulate(plan.fleet, signal, 'marginal')"
    )
    figure("cells, MB in all for 100,000 unlike batteries", peak_megabytes(code), most=300)
