"""`Regulation-v0`: a fleet in quanta, seen as one flat vector."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from .._support.checks import one_of, whole_number
from .episodes import Episodes

Info = dict[str, Any]
Array = NDArray[Any]


def _episodes(count: int, render_mode: str | None, settings: dict[str, Any]) -> Episodes:
    if render_mode is not None:
        raise ValueError("this environment does not render: leave render_mode out")
    if (limit := settings.pop("max_episode_steps", None)) is not None:  # Gymnasium's own name.
        limit = whole_number(limit, "max_episode_steps", 1, 2**62)
        settings["episode_steps"] = min(settings.get("episode_steps") or limit, limit)
    known = ("fleet", "signal", "levels", "episode_steps", "reward", "shortfall_penalty", "action")
    return Episodes(count, **{one_of(key, "setting", known): v for key, v in settings.items()})


class RegulationEnv(gymnasium.Env[Array, Any]):
    """``fastfleet/Regulation-v0``: one fleet in quanta, on random stretches of a signal.

    Parameters
    ----------
    render_mode : None, default None
        It does not render.
    **settings
        ``fleet``, ``signal``, ``levels``, ``episode_steps``, ``reward``, ``shortfall_penalty`` and
        ``action``. The manual's page on benchmarks and environments gives their defaults.

    Examples
    --------
    >>> import gymnasium, fastfleet.gym
    >>> env = gymnasium.make("fastfleet/Regulation-v0", reward="exact")
    >>> observation, info = env.reset(seed=0)
    >>> observation.shape
    (5,)
    """

    metadata = {"render_modes": []}  # noqa: RUF012

    def __init__(self, *, render_mode: str | None = None, **settings: Any) -> None:
        self._episodes = _episodes(1, render_mode, settings)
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
        self._episodes.restart(0, self.np_random)
        return self._episodes.core.observations()[0], self._with_mask({})

    def step(self, action: Any) -> tuple[Array, float, bool, bool, Info]:
        """Serve the next request.

        Parameters
        ----------
        action : array_like or int
            One of ``action_space``. The feasible moves nearest to it are made.

        Returns
        -------
        tuple
            The observation, the reward, False, whether the episode has ended, and the info.
        """
        if self._episodes.core.ended:
            raise ResetNeeded("no episode is under way: call reset()")
        observations, rewards, over, unserved = self._episodes.step(action, ())
        info: Info = {"unserved": int(unserved[0])}
        if over[0]:
            info["wear"], info["unserved_fraction"] = self._episodes.totals(over)[:, 0].tolist()
        return observations[0], float(rewards[0]), False, bool(over[0]), self._with_mask(info)

    def action_masks(self) -> NDArray[np.bool_]:
        """Give the discrete action's mask, under the name that maskable PPO looks for.

        Returns
        -------
        ndarray of bool
            Which actions are feasible as they stand.
        """
        return self._episodes.masks()[0].astype(bool)

    def _with_mask(self, info: Info) -> Info:
        if self._episodes.discrete:
            info["action_mask"] = self._episodes.masks()[0]
        return info


class RegulationVectorEnv(VectorEnv[Array, Any, Array]):
    """Copies of `RegulationEnv`, stepped in one call. An ended copy restarts on its next step.

    Parameters
    ----------
    num_envs : int, default 1
        How many copies. They may have 2,000,000 batteries in all.
    render_mode : None, default None
        It does not render.
    **settings
        Those of `RegulationEnv`.
    """

    metadata = {"render_modes": [], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self, num_envs: int = 1, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        self._episodes = _episodes(num_envs, render_mode, settings)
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
        self._randoms |= {k: np.random.Generator(np.random.PCG64(s)) for k, s in fresh.items()}
        for k in copies:
            self._episodes.restart(k, self._randoms[k])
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
        observations, rewards, over, unserved = episodes.step(actions, (count,))
        if restarting:
            for k in np.flatnonzero(self._over).tolist():
                episodes.restart(k, self._randoms[k])
            observations = episodes.core.observations()
            over &= stepped
        info: Info = {"unserved": unserved, "_unserved": stepped} if restarting < count else {}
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
