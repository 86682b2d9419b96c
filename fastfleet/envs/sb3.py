"""The vector form of `Regulation-v1`, behind Stable-Baselines3's own interface."""

from typing import Any

import numpy as np
from gymnasium import spaces

from .rows import COLUMNS
from .v1 import PlanVectorEnv

try:
    from stable_baselines3.common.vec_env import VecEnv
except ImportError:
    raise ImportError("sb3_env needs Stable-Baselines3: pip install stable-baselines3") from None


class Adapter(VecEnv):  # type: ignore[misc]
    """Its environments are the copies, or their batteries. It restarts them as soon as they end."""

    render_mode = None

    def __init__(self, envs: list[PlanVectorEnv], by_battery: bool) -> None:
        sizes = [len(env.plan.fleet) for env in envs]
        if not by_battery and len(set(sizes)) > 1:
            raise ValueError(
                "these plans differ in their number of batteries: pass by_battery=True"
            )
        self._envs, self._seed = envs, None
        self._repeats = sizes if by_battery else [1] * len(envs)
        self._ends = np.cumsum([env.num_envs * n for env, n in zip(envs, self._repeats)])
        observations, actions = envs[0].single_observation_space, envs[0].single_action_space
        if by_battery:
            observations, actions = spaces.Box(-1, 1, (len(COLUMNS),)), spaces.Box(-1, 1, (1,))
        self._shape: Any = observations.shape
        super().__init__(int(self._ends[-1]), observations, actions)

    def seed(self, seed: Any = None) -> list[Any]:
        self._seed = seed
        return [seed] * self.num_envs

    def reset(self) -> Any:
        seed, self._seed = self._seed, None
        starts = [
            env.reset(seed=None if seed is None else seed + k * env.num_envs)[0]
            for k, env in enumerate(self._envs)
        ]
        return np.concatenate([rows.reshape(-1, *self._shape) for rows in starts])

    def step_async(self, actions: Any) -> None:
        self._actions = np.split(np.asarray(actions), self._ends[:-1])

    def step_wait(self) -> tuple[Any, ...]:
        parts, infos = [], []
        for env, repeats, actions in zip(self._envs, self._repeats, self._actions):
            rows, rewards, _, over, info = env.step(actions.reshape(env.num_envs, -1))
            own: list[dict[str, Any]] = [{} for _ in range(env.num_envs * repeats)]
            if over.any():  # The copies of one plan all end together.
                for k, last in enumerate(rows.reshape(-1, *self._shape)):
                    own[k] = {
                        name: info[name][k // repeats] for name in ("wear", "unserved_fraction")
                    }
                    own[k] |= {"terminal_observation": last, "TimeLimit.truncated": True}
                rows = env.reset()[0]
            rewards = rewards.astype(np.float32).repeat(repeats)
            parts.append((rows.reshape(-1, *self._shape), rewards, over.repeat(repeats)))
            infos += own
        return *map(np.concatenate, zip(*parts)), infos

    def close(self) -> None:
        pass

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(env, attr_name) for env in self._owners(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        for env in self._owners(indices):
            setattr(env, attr_name, value)

    def env_method(self, method_name: str, *_: Any, **__: Any) -> list[Any]:
        raise AttributeError(f"the copies step as one, so none has a {method_name} of its own")

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * len(self._owners(indices))

    def _owners(self, indices: Any) -> list[PlanVectorEnv]:
        chosen = np.arange(self.num_envs)[slice(None) if indices is None else np.ravel(indices)]
        return [self._envs[k] for k in np.searchsorted(self._ends, chosen, "right")]
