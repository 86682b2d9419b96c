"""`Regulation-v0`: a fleet in quanta, seen as one flat vector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .bases import SingleBase, VectorBase, checked_settings
from .episodes import Episodes

_SETTINGS = ("fleet", "signal", "levels", "episode_steps", "reward", "shortfall_penalty", "action")


class RegulationEnv(SingleBase):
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

    def __init__(self, *, render_mode: str | None = None, **settings: Any) -> None:
        self._episodes = Episodes(1, **checked_settings(render_mode, settings, _SETTINGS))
        super().__init__(self._episodes)

    def action_masks(self) -> NDArray[np.bool_]:
        """Give the discrete action's mask, under the name that maskable PPO looks for.

        Returns
        -------
        ndarray of bool
            Which actions are feasible as they stand.
        """
        return self._episodes.masks()[0].astype(bool)


class RegulationVectorEnv(VectorBase):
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

    def __init__(
        self, num_envs: int = 1, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        super().__init__(Episodes(num_envs, **checked_settings(render_mode, settings, _SETTINGS)))
