"""Trains PPO with one network for all batteries, and keeps its weights for suite_table.py.

It needs `pip install stable-baselines3`. It sees none of the suite's fleets or signals.

python benchmarks/ppo.py [STEPS]
"""

import sys
import time
from pathlib import Path

import numpy as np

import fastfleet as ff
import fastfleet.gym

WEIGHTS = Path(__file__).with_name("ppo.npz")
STEPS = 20_000_000  # Of one battery each.
PRICE = 30  # So that unserved energy loses revenue.


class Network:
    """The trained mean action, in NumPy."""

    def __init__(self):
        with np.load(WEIGHTS) as saved:
            self.layers = [(saved[f"weight{k}"].T, saved[f"bias{k}"]) for k in range(3)]

    def __call__(self, rows):
        for weight, bias in self.layers[:-1]:
            rows = np.tanh(rows @ weight + bias)
        weight, bias = self.layers[-1]
        return (rows @ weight + bias)[:, 0]


def training_plans():
    """Twelve random fleets of three to six, of one to four hours. In three, a battery leaves."""
    for seed in range(12):
        fleet = ff.PhysicalFleet.random(3 + seed % 4, hours=2 ** (seed % 3), spread=0.7, seed=seed)
        used = 0.4 * fleet.batteries[0].capacity_kwh
        trip = ff.Absence(fleet.names[0], "08:00", "14:00", leave_soc=0.8, used_kwh=used)
        away = {"absences": [trip], "offer_share": 0.7} if seed >= 9 else {}
        plan = fleet.quantize(10, recharge_minutes=60, price=PRICE, **away)
        yield plan.priced(ff.MarkovSignal.builtin("regd", plan.levels).sample(20_000, seed=2**32))


def train(steps):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecNormalize

    torch.set_num_threads(1)
    env = fastfleet.gym.sb3_env(16, plan=list(training_plans()), by_battery=True)
    model = PPO(
        "MlpPolicy", VecNormalize(env, norm_obs=False, gamma=0.99), n_steps=128, batch_size=4096,
        n_epochs=4, gamma=0.99, gae_lambda=0.9, learning_rate=lambda left: 2e-3 * left,
        policy_kwargs={"net_arch": [32, 32], "log_std_init": -1.5}, seed=0,
    )  # fmt: skip
    model.learn(steps)
    layers = [*model.policy.mlp_extractor.policy_net[::2], model.policy.action_net]
    np.savez(
        WEIGHTS,
        **{
            f"{name}{k}": getattr(layer, name).detach().numpy()
            for k, layer in enumerate(layers)
            for name in ("weight", "bias")
        },
    )
    rows = env.reset()
    theirs = model.predict(rows, deterministic=True)[0][:, 0]
    np.testing.assert_allclose(Network()(rows).clip(-1, 1), theirs, atol=1e-4)


if __name__ == "__main__":
    train(int(sys.argv[1]) if sys.argv[1:] else STEPS)
    print(f"wrote {WEIGHTS.name} after {time.process_time():.0f} CPU seconds")
