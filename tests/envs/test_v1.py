import pickle
import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test
from strategies import fleets, signals

import fastfleet as ff
from fastfleet.gym import COLUMNS, PlanEnv, PlanVectorEnv, as_policy, parallel_env

NAME = "fastfleet/Regulation-v1"
PLAIN = ff.PhysicalFleet([ff.Battery("a", 20, 100, efficiency=0.9), ff.Battery("b", 90, 40, 60)])
PLANS = {
    "cells": lambda: ff.PhysicalFleet.random(5, hours=0.1).quantize(
        10, recharge_minutes=5, price=30
    ),
    "many": lambda: ff.PhysicalFleet.random(37, hours=0.2).quantize(10),
    "plain": lambda: PLAIN.quantize(10, price=30),
    "depot": lambda: depot(ff.PhysicalFleet.random(3, hours=0.5)),
    "plain depot": lambda: depot(PLAIN),
    "lossless": lambda: ff.PhysicalFleet([ff.Battery("a", 20, 100, count=3)]).quantize(10),
}
WEIGHTS = np.random.default_rng(0).normal(size=len(COLUMNS)).astype(np.float32)


def depot(fleet):
    trip = ff.Absence(fleet.names[0], "00:20", "00:40", leave_soc=0.9, used_kwh=5)
    return fleet.quantize(10, absences=[trip], offer_share=0.9, recharge_minutes=5, price=30)


@pytest.fixture(scope="module", params=PLANS)
def plan(request):
    return PLANS[request.param]()


def act(rows):
    """It reads every column, and each row alone."""
    return np.tanh((rows * WEIGHTS).sum(axis=-1))


def requests(plan, steps=400):
    return ff.MarkovSignal.builtin("regd", plan.levels).sample(steps, seed=5)


def column(rows, name):
    return rows[..., COLUMNS.index(name)]


def test_check_env(plan):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(NAME, plan=plan, episode_steps=5).unwrapped)


def test_pettingzoos_own_tests(plan):
    with warnings.catch_warnings(action="error"):
        parallel_api_test(parallel_env(plan=plan, episode_steps=20))
        parallel_seed_test(lambda: parallel_env(plan=plan, episode_steps=20))


def test_the_parallel_form_is_the_environment_by_name():
    plan = ff.PhysicalFleet([ff.Battery("twin", 20, 100), ff.Battery("twin", 50, 30)]).quantize(10)
    parallel, env = parallel_env(plan=plan), PlanEnv(plan=plan)
    parallel.reset(seed=1), env.reset(seed=1)
    seen, rewards, *_ = parallel.step(dict(zip(parallel.agents, ([1.0], -0.5), strict=True)))
    rows, *_, info = env.step([1, -0.5])
    assert np.array_equal(list(seen.values()), rows)
    assert list(rewards.values()) == info["rewards"].tolist()
    with pytest.raises(ValueError, match="one action"):
        parallel.step({parallel.agents[0]: 0})


@pytest.mark.parametrize("copies", [3, 19])
def test_the_vector_form_matches_sync_vector_env(plan, copies):
    settings = {"plan": plan, "signal": requests(plan), "episode_steps": 25}
    native, sync = (gymnasium.make_vec(NAME, copies, mode, **settings) for mode in (None, "sync"))
    assert type(native) is PlanVectorEnv
    assert data_equivalence(native.reset(seed=3), sync.reset(seed=3), exact=True)
    native.action_space.seed(0)
    for step in range(40):
        if step == 10:
            masks = [{"reset_mask": np.arange(copies) % 2 == 0} for _ in range(2)]
            assert data_equivalence(native.reset(options=masks[0]), sync.reset(options=masks[1]))
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), sync.step(actions)
        assert np.array_equal(ours[0], theirs[0])
        assert data_equivalence(ours, theirs)


def test_an_agent_moves_alike_as_a_policy_and_is_rewarded_by_its_cost(plan, simd):
    signal = requests(plan)
    env = PlanEnv(plan=plan, signal=signal)
    (rows, _), moves, total = env.reset(), [], 0
    for _ in signal:
        rows, reward, _, over, info = env.step(act(rows))
        assert rows in env.observation_space
        assert info["rewards"].sum() == pytest.approx(reward)
        moves.append(info["moves"])
        total += reward
    result = plan.assess(signal, as_policy(act), record=True).result
    assert over and np.array_equal(moves, result.moves)
    assert result.unserved > 0 or len(plan.fleet) == 2
    lost = result.unserved * plan.shortfall_penalty(signal)
    assert -total * env.reward_scale == pytest.approx(result.wear + lost, rel=1e-5)
    assert info["wear"] == pytest.approx(result.wear, rel=1e-5)


@given(fleets(most=20), signals(longest=12), st.integers(0, 99))
def test_the_moves_are_a_common_share_of_the_power_plus_each_ones_lead(fleet, signal, seed):
    random, seen = np.random.default_rng(seed), []

    def any_action(rows):
        seen[:] = rows, random.uniform(-1.5, 1.5, len(rows)) * random.choice([0, 0.1, 1])
        return seen[1]

    simulator = ff.Simulator(fleet, as_policy(any_action))
    for request in signal:
        (low, high), served, soc = simulator.bounds, simulator.served(request), simulator.soc
        moves = simulator.step(request)  # It refuses an infeasible one.
        power, room = (fleet.charge, high) if served > 0 else (fleet.discharge, -low)
        power = np.minimum(power, fleet.capacity)
        level = (2 * soc - fleet.floor - fleet.ceiling) / np.maximum(fleet.ceiling - fleet.floor, 1)
        np.testing.assert_allclose(column(seen[0], "level"), level, atol=1e-5)
        cost = column(seen[0], "charge_cost" if served > 0 else "discharge_cost").clip(0)
        lead = 2 * (seen[1].clip(-1, 1) - cost) - np.sign(served) * level
        shares = np.linspace(-3, 6, 9001)[:, None]
        wished = (power * (shares + lead)).clip(0, room)
        whole = np.rint(wished).sum(axis=1)
        near = wished[np.searchsorted(whole, abs(served))]
        assert np.abs(np.abs(moves) - near).max() <= 1


def test_the_costs_in_a_row_foretell_the_reward():
    battery = ff.Battery("one", 2000, 1000, chemistry="nmc-50ah", converter="notton-2")
    plan = ff.PhysicalFleet([battery]).quantize(10, offer_kw=500)
    signal = np.repeat([1, -1, 1, -1], [300, 200, 100, 300]) * round(plan.levels)
    env, idle = (PlanEnv(plan=plan, signal=each) for each in (signal, 0 * signal))
    rows, told, paid = env.reset()[0], [], []
    idle.reset()
    waiting = idle.step([0])[1]
    for request in signal:
        cost = column(rows, "charge_cost" if request > 0 else "discharge_cost")[0]
        rows, reward, *_ = env.step([0])
        told.append(cost / (1 - cost)), paid.append(waiting - reward)
    assert np.corrcoef(told, paid)[0, 1] > 0.9
    assert 0.5 < np.mean(told) < 2


def test_zeros_are_a_sound_policy_whose_reward_is_about_one():
    plan = ff.PhysicalFleet.random(6, seed=7).quantize(10, recharge_minutes=60)
    signal = requests(plan, 6000)
    zeros = plan.assess(signal, as_policy(lambda rows: np.zeros(len(rows))))
    usual = plan.assess(signal, "balance")
    assert zeros.cost_per_year < 0.9 * usual.cost_per_year
    assert zeros.unserved_fraction < usual.unserved_fraction + 0.005
    assert 0.5 < zeros.result.wear / len(signal) / PlanEnv(plan=plan).reward_scale < 2


def test_no_scale_depends_on_the_signal(plan):
    calm, wild = (PlanEnv(plan=plan, signal=[3, 0, peak]) for peak in (1, 10**6))
    assert np.array_equal(calm.reset()[0], wild.reset()[0])
    assert calm.reward_scale == wild.reward_scale


def test_an_hours_price_sets_what_a_shortfall_loses():
    plan = PLAIN.quantize(600, price=ff.Prices([10, 40], 7200))
    env = PlanEnv(plan=plan, signal=np.full(24, round(plan.levels)))
    env.reset()
    rewards = [env.step([0, 0])[1] for _ in range(24)]  # It is full within two hours.
    assert rewards[23] == pytest.approx(4 * rewards[11]) and rewards[11] < 0
    assert PlanEnv(plan=plan).reset()[0].shape == (2, 16)


def test_a_row_counts_down_to_a_departure():
    env = PlanEnv(plan=depot(PLAIN), signal=np.zeros(300, int))
    rows = np.array([env.reset()[0]] + [env.step([0, 0])[0] for _ in range(299)])
    hours = (120 - np.arange(120)) / 360
    np.testing.assert_allclose(column(rows, "stay")[:120, 0], hours / (1 + hours), rtol=1e-5)
    assert not column(rows, "stay")[120:240, 0].any() and not column(rows, "high")[120:240, 0].any()
    assert column(rows, "level")[120, 0] >= 0.8 and (column(rows, "stay")[:, 1] > 0.999).all()


def test_a_trace_is_put_at_the_plans_step_and_offer():
    plan = PLAIN.quantize(10, offer_kw=70)
    env = PlanEnv(plan=plan, signal=ff.Trace([0.2, 0.8], step_seconds=5))
    env.reset()
    *_, over, info = env.step([0, 0])
    assert over and info["moves"].sum() == round(plan.levels / 2)


def test_a_pickled_copy_goes_on_alike(plan):
    env = PlanVectorEnv(3, plan=plan, signal=requests(plan), episode_steps=60)
    rows = env.reset(seed=1)[0]
    for _ in range(40):
        rows = env.step(act(rows))[0]
    twin = pickle.loads(pickle.dumps(env))
    for _ in range(40):
        ours, theirs = env.step(act(rows)), twin.step(act(rows))
        assert data_equivalence(ours, theirs)
        rows = ours[0]


class Model:
    def predict(self, rows, deterministic=False):
        assert deterministic
        return act(rows)[:, None], None


@pytest.mark.slow
def test_an_agent_runs_wherever_a_policy_does(tmp_path):
    plan = PLANS["cells"]()
    signal = requests(plan)
    wear = plan.assess(signal, as_policy(act)).result.wear
    simulator = ff.Simulator(plan.fleet, as_policy(Model()))
    simulator.run(signal[:200])
    twin = simulator.copy()
    twin.run(signal[200:])
    assert twin.result().wear == pytest.approx(wear)
    study = {"capacities": [[90, 360]], "rate": 5, "steps": 50, "policies": [as_policy(act)]}
    assert ff.sweep(study, out=tmp_path, jobs=1)["policy"].tolist() == ["act"]


def test_misuse():
    plan = PLANS["plain"]()
    env = PlanEnv(plan=plan)
    env.reset(seed=0)
    for action in ([np.nan, 0], np.float32([0, np.inf]), [0, 0, 0], "go"):
        with pytest.raises(ValueError, match="action"):
            env.step(action)
    moves = env.step([1e300, -1e300])[4]["moves"]
    env.reset(seed=0)
    assert np.array_equal(env.step([1, -1])[4]["moves"], moves)
    with pytest.raises(ValueError, match="quantize"):
        PlanEnv(plan=plan.fleet)
    with pytest.raises(ValueError, match="setting"):
        PlanEnv(levels=10)
    with pytest.raises(ValueError, match="larger quantum"):
        PlanEnv(plan=replace(plan, quantum_kwh=1e-10))
    with pytest.raises(ValueError, match="predict"):
        as_policy(3)
