"""Stable-Baselines3 brings PyTorch, so a bare base class stands in for its VecEnv."""

import sys
from types import SimpleNamespace

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.gym import PlanVectorEnv, sb3_env


class VecEnv:
    def __init__(self, num_envs, observation_space, action_space):
        self.num_envs, self.observation_space = num_envs, observation_space


@pytest.fixture(autouse=True)
def library(monkeypatch):
    name = "stable_baselines3.common.vec_env"
    monkeypatch.setitem(sys.modules, name, SimpleNamespace(VecEnv=VecEnv))
    yield
    sys.modules.pop("fastfleet.envs.sb3", None)


@pytest.mark.parametrize(("by_battery", "count"), [(False, 2), (True, 6)])
def test_it_restarts_in_the_step_that_ends(by_battery, count):
    settings = {"plan": ff.PhysicalFleet.random(3).quantize(10), "episode_steps": 1}
    adapter, env = sb3_env(2, by_battery=by_battery, **settings), PlanVectorEnv(2, **settings)
    adapter.seed(4)
    assert np.array_equal(adapter.reset().ravel(), env.reset(seed=4)[0].ravel())
    actions = np.linspace(-1, 1, 6)
    adapter.step_async(actions.reshape(count, -1))
    rows, rewards, over, infos = adapter.step_wait()
    last, earned, *_ = env.step(actions.reshape(2, 3))
    assert rows.shape == (adapter.num_envs, *adapter.observation_space.shape) and over.all()
    assert np.array_equal(rows.ravel(), env.reset()[0].ravel())
    assert np.array_equal(np.ravel([info["terminal_observation"] for info in infos]), last.ravel())
    assert rewards == pytest.approx(earned.repeat(count // 2))


def test_fleets_of_unlike_sizes_train_together_by_battery():
    plans = [ff.PhysicalFleet.random(size).quantize(10) for size in (2, 3)]
    adapter = sb3_env(2, plan=plans, by_battery=True)
    assert adapter.reset().shape == (10, 16)
    assert adapter.get_attr("plan", [3, 4]) == plans
    with pytest.raises(ValueError, match="by_battery"):
        sb3_env(2, plan=plans)
