"""Gymnasium's two interfaces, over the episodes of either version."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from .._support.checks import one_of, whole_number

Info = dict[str, Any]
Array = NDArray[Any]


def checked_settings(render_mode: str | None, settings: Info, known: tuple[str, ...]) -> Info:
    if render_mode is not None:
        raise ValueError("this environment does not render: leave render_mode out")
    if (limit := settings.pop("max_episode_steps", None)) is not None:  # Gymnasium's own name.
        limit = whole_number(limit, "max_episode_steps", 1, 2**62)
        settings["episode_steps"] = min(settings.get("episode_steps") or limit, limit)
    return {one_of(key, "setting", known): value for key, value in settings.items()}


class SingleBase(gymnasium.Env[Array, Any]):
    metadata = {"render_modes": []}  # noqa: RUF012

    def __init__(self, episodes: Any) -> None:
        self._episodes = episodes
        self.observation_space = self._episodes.observation_space
        self.action_space = self._episodes.action_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        """Start an episode at a random place in the signal.

        Parameters
        ----------
        seed : int, optional
            For the places of this and later episodes. Default: go on drawing.
        options : dict, optional
            Unused.

        Returns
        -------
        tuple
            The observation and the info.
        """
        super().reset(seed=seed)
        self._episodes.core.start_episode(0, self.np_random)
        return self._episodes.core.observations()[0], self._with_mask({})

    def step(self, action: Any) -> tuple[Array, float, bool, bool, Info]:
        """Serve the next request.

        Parameters
        ----------
        action : array_like or int
            One of ``action_space``. Whatever it is, the moves are feasible.

        Returns
        -------
        tuple
            The observation, the reward, False, whether the episode has ended, and the info.
        """
        if self._episodes.core.ended:
            raise ResetNeeded("no episode is under way: call reset()")
        observations, rewards, over, unserved, *by_battery = self._episodes.step(action, ())
        info: Info = {"unserved": int(unserved[0])}
        if by_battery:
            info["moves"], info["rewards"] = by_battery[0][0], by_battery[1][0]
        if over[0]:
            info["wear"], info["unserved_fraction"] = self._episodes.totals(over)[:, 0].tolist()
        return observations[0], float(rewards[0]), False, bool(over[0]), self._with_mask(info)

    def _with_mask(self, info: Info) -> Info:
        if self._episodes.discrete:
            info["action_mask"] = self._episodes.masks()[0]
        return info


class VectorBase(VectorEnv[Array, Any, Array]):
    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, episodes: Any) -> None:
        self._episodes = episodes
        self.num_envs = count = self._episodes.count
        self.single_observation_space = self._episodes.observation_space
        self.single_action_space = self._episodes.action_space
        self.observation_space = batch_space(self.single_observation_space, count)
        self.action_space = batch_space(self.single_action_space, count)
        self._randoms: dict[int, np.random.Generator] = {}
        self._over = np.zeros(count, bool)

    def reset(
        self, *, seed: int | list[int | None] | None = None, options: Info | None = None
    ) -> tuple[Array, Info]:
        """Start an episode in each copy.

        Parameters
        ----------
        seed : int or list of int, optional
            One for each copy, or else copy k gets ``seed + k``. Default: go on drawing.
        options : dict, optional
            ``{"reset_mask": mask}`` resets only some copies.

        Returns
        -------
        tuple
            The observations and the infos.
        """
        count = self.num_envs
        if not isinstance(seed, list | tuple):
            super().reset(seed=seed)
            seed = [None if seed is None else seed + k for k in range(count)]
        chosen = np.array((options or {}).get("reset_mask", np.ones(count, bool)), bool)
        if len(seed) != count or chosen.shape != (count,):
            raise ValueError(f"seeds and reset_mask need an entry for each of {count} copies")
        copies = np.flatnonzero(chosen).tolist()
        fresh = {k: seed[k] for k in copies if seed[k] is not None or k not in self._randoms}
        for each in fresh.values():
            if not (type(each) is int and each >= 0):
                np_random(each)  # It refuses a bad seed in Gymnasium's own words.
        for k in copies:
            if k in fresh:  # Replaced one by one, they never pile up for the garbage collector.
                self._randoms[k] = np.random.Generator(np.random.PCG64(fresh[k]))
            self._episodes.core.start_episode(k, self._randoms[k])
        self._over[chosen] = False
        return self._episodes.core.observations(), self._with_masks({}, chosen)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, Info]:
        """Serve each copy's next request.

        Parameters
        ----------
        actions : array_like
            An action for each copy.

        Returns
        -------
        tuple
            Observations, rewards, terminations (never), truncations and infos.
        """
        count, episodes = self.num_envs, self._episodes
        if len(self._randoms) < count:
            raise ResetNeeded("no episode is under way: call reset()")
        stepped, restarting = ~self._over, episodes.core.ended
        observations, rewards, over, unserved, *by_battery = episodes.step(actions, (count,))
        if restarting:
            for k in np.flatnonzero(self._over).tolist():
                episodes.core.start_episode(k, self._randoms[k])
            observations = episodes.core.observations()
            over &= stepped
        info: Info = {"unserved": unserved, "_unserved": stepped} if restarting < count else {}
        if by_battery and info:
            info["moves"], info["rewards"] = by_battery
            info["_moves"], info["_rewards"] = stepped.copy(), stepped.copy()
        if episodes.core.ended:
            info["wear"], info["unserved_fraction"] = episodes.totals(over)
            info["_wear"], info["_unserved_fraction"] = over.copy(), over.copy()
        if restarting or episodes.core.ended:
            self._over = over.copy()
        if episodes.discrete:
            self._with_masks(info, np.ones(count, bool))
        return observations, rewards, np.zeros(count, bool), over, info

    def _with_masks(self, info: Info, chosen: NDArray[np.bool_]) -> Info:
        if self._episodes.discrete:
            info["action_mask"] = self._episodes.masks() * chosen[:, None]
            info["_action_mask"] = chosen
        return info
