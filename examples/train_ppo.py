"""Trains PPO on the environment. It needs `pip install stable-baselines3`.

python train_ppo.py [STEPS]
"""

import sys
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

import fastfleet as ff
import fastfleet.gym

FLEET = ff.Fleet([900, 3600], [5, 10])
# Steps to train on, then other steps to measure on.
TRAINING, MEASURED = np.split(ff.MarkovSignal.builtin("regd").sample(120_000, seed=1), 2)


def make(signal: Any) -> gymnasium.Env[Any, Any]:
    return gymnasium.make("fastfleet/Regulation-v0", fleet=FLEET, signal=signal, reward="exact")


def score(name: str, act: Callable[[Any], Any]) -> None:
    env, totals = make(MEASURED), []
    for episode in range(10):
        (observation, info), over = env.reset(seed=episode), False
        while not over:
            observation, _, _, over, info = env.step(act(observation))
        totals.append([info["wear"], info["unserved_fraction"]])
    print("{}: wear {:.3g} an episode, {:.1%} unserved".format(name, *np.mean(totals, axis=0)))


def train(steps: int) -> Any:
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

    # A step's wear is about 1e-7, so rewards are scaled up before they are normalised.
    copies = [lambda: gymnasium.wrappers.TransformReward(make(TRAINING), lambda r: 1e6 * r)] * 8
    env = VecNormalize(DummyVecEnv(copies), norm_obs=False)
    return PPO("MlpPolicy", env, n_steps=512, batch_size=256, seed=0).learn(steps)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    score("random", lambda _: random.uniform(-1, 1, len(FLEET)))
    if steps := int(sys.argv[1]) if sys.argv[1:] else 200_000:
        model = train(steps)
        score("PPO", lambda observation: model.predict(observation, deterministic=True)[0])
