import copy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given
from hypothesis import strategies as st
from strategies import fleets, rewards, signals

import fastfleet as ff
import fastfleet.gym

NAME = "fastfleet/Regulation-v0"
THREE = {
    "fleet": ff.Fleet([20, 30, 9], [2, 3, 1], efficiency=0.9),
    "signal": "toy",
    "episode_steps": 7,
}
SETTINGS = [{}, {"episode_steps": 5}, THREE, THREE | {"action": "discrete", "reward": "exact"}]


@pytest.mark.parametrize("settings", SETTINGS)
def test_check_env(settings):
    with warnings.catch_warnings(action="error"):
        check_env(gymnasium.make(NAME, **settings).unwrapped)


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_vector_environment_matches_sync_vector_env(settings):
    native, sync = (gymnasium.make_vec(NAME, 4, mode, **settings) for mode in (None, "sync"))
    assert type(native) is fastfleet.gym.RegulationVectorEnv
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    assert data_equivalence(native.reset(seed=3), sync.reset(seed=3), exact=True)
    native.action_space.seed(0)
    for step in range(60):
        if step == 10:
            masks = [{"reset_mask": np.array([True, False, True, False])} for _ in range(2)]
            assert data_equivalence(
                native.reset(options=masks[0]), sync.reset(options=masks[1]), exact=True
            )
        actions = native.action_space.sample()
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)


@given(fleets(most=5, rate=3), signals(longest=12), rewards, st.integers(0, 99))
def test_a_box_action_goes_to_the_nearest_feasible_one(fleet, signal, reward, seed):
    env = fastfleet.gym.RegulationEnv(fleet=fleet, signal=signal, reward=reward)
    simulator, random = ff.Simulator(fleet, reward=reward), np.random.default_rng(seed)
    env.reset()
    for request in signal:
        action = random.uniform(-1.5, 1.5, len(fleet))
        desired = action * np.where(
            action > 0, *np.minimum([fleet.charge, fleet.discharge], fleet.capacity)
        )
        options = ff.feasible_actions(fleet, simulator.soc, request)
        distances = ((options - desired) ** 2).sum(axis=1)
        observation, earned, _, over, info = env.step(action)
        twins = [simulator.copy() for _ in range((distances < distances.min() + 1e-9).sum())]
        for twin, moves in zip(twins, options[np.argsort(distances)]):
            twin.step(request, moves)
        seen = (observation[: len(fleet)] + 1) / 2 * fleet.capacity
        simulator = next(twin for twin in twins if np.allclose(twin.soc, seen, atol=1e-3))
        assert earned == pytest.approx(simulator.last_reward)
    assert over
    assert info["wear"] == pytest.approx(simulator.result().wear)


def test_the_mask_marks_the_feasible_actions():
    fleet = ff.Fleet([4, 5, 3], [2, 3, 1])
    env = gymnasium.make(NAME, fleet=fleet, signal=[5, -2], action="discrete")
    mask = env.reset()[1]["action_mask"]
    feasible = ff.feasible_actions(fleet, fleet.initial, 5)
    assert np.flatnonzero(mask).tolist() == [(a + 2) * 7 + b + 3 for a, b, _ in feasible]
    observation = env.step(np.flatnonzero(mask)[0])[0]
    np.testing.assert_allclose(
        (observation[:3] + 1) / 2 * fleet.capacity, fleet.initial + feasible[0], atol=1e-5
    )


def test_a_copy_goes_on_alike():
    env = gymnasium.make(NAME, **THREE)
    env.reset(seed=1)
    env.step([1, -1, 0])
    twin = copy.deepcopy(env)
    for _ in range(6):
        assert data_equivalence(env.step([0, 1, -1]), twin.step([0, 1, -1]), exact=True)


def test_deep_stacks_grow():
    swings = [(-1) ** k * (100 - k) for k in range(100)]
    env = gymnasium.make(NAME, fleet=ff.Fleet([400], 100), signal=swings)
    env.reset()
    info = [env.step([0]) for _ in swings][-1][-1]
    assert info["wear"] == pytest.approx(ff.simulate(ff.Fleet([400], 100), swings, "naive").wear)


def test_misuse():
    env = fastfleet.gym.RegulationEnv()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0])
    env.reset()
    for action in ([np.nan, 0], [0, 0, 0], "go"):
        with pytest.raises(ValueError, match="action"):
            env.step(action)
    with pytest.raises(ValueError, match="discrete actions"):
        gymnasium.make(NAME, fleet=ff.Fleet([99] * 9, 5), action="discrete")


@pytest.mark.parametrize("chemistry", [None, "lfp"])
def test_a_signal_that_does_not_suit_the_plan_gets_a_warning(chemistry):
    plan = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, chemistry=chemistry)]).quantize(10)
    trace = ff.Trace(np.sin(np.arange(100) / 20), step_seconds=2)
    with pytest.warns(UserWarning, match="5.0% of its offer"):
        gymnasium.make(NAME, fleet=plan.fleet)
    with pytest.warns(UserWarning, match="step of 2 s"):
        gymnasium.make(NAME, fleet=plan.fleet, signal=trace, levels=plan.levels)
    with warnings.catch_warnings(action="error"):
        gymnasium.make(NAME, fleet=plan.fleet, signal=trace.resample(10), levels=plan.levels)
        gymnasium.make(NAME, fleet=plan.fleet, signal=[3, -3])
