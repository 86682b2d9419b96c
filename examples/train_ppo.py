"""Trains PPO on one fleet, and scores it. It needs `pip install stable-baselines3`.

python train_ppo.py [STEPS]
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

import fastfleet as ff
import fastfleet.gym

SCENARIO = ff.scenario("mixed-four-v1")


def zeros(rows: Any) -> Any:
    return np.zeros(len(rows))


def train(steps: int) -> Any:
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    # Without a price, nothing would keep the agent from leaving requests unserved.
    plan = replace(SCENARIO.plan, price=30)
    env = fastfleet.gym.sb3_env(64, plan=plan, signal=SCENARIO.training_signal, by_battery=True)
    model = PPO(
        "MlpPolicy", VecNormalize(env, norm_obs=False), n_steps=128, batch_size=2048, n_epochs=4,
        learning_rate=1e-3, policy_kwargs={"log_std_init": -1.5}, seed=0,
    )  # fmt: skip
    return model.learn(steps)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    agents = [zeros, train(steps)] if steps else [zeros]
    rows = ff.benchmark(*map(fastfleet.gym.as_policy, agents), scenarios=SCENARIO, against=[])
    print(rows[["policy", "cost_vs_balance", "unserved_fraction", "serves_less"]])
