"""`Regulation-v1`: a plan, seen as a row for each battery."""

from typing import Any

from .bases import SingleBase, VectorBase, checked_settings
from .plan_episodes import PlanEpisodes

_SETTINGS = ("plan", "signal", "episode_steps")


class PlanEnv(SingleBase):
    """``fastfleet/Regulation-v1``: a plan on random stretches of a signal, with a row a battery.

    Parameters
    ----------
    render_mode : None, default None
        It does not render.
    plan : Plan, optional
        It gives the step, the offer, the absences and the prices. Default: ``mixed-four-v1``'s.
    signal : str, path, Trace or array_like of int, default "regd"
        Whole numbers are the plan's quanta. Any other is put at its step and its offer.
    episode_steps : int, optional
        An episode's length. Default: six hours.

    Attributes
    ----------
    plan : Plan
        The one that it runs.
    reward_scale : float
        The money that a reward of -1 stands for: about a usual step's cost.

    Examples
    --------
    >>> import gymnasium, numpy as np, fastfleet as ff, fastfleet.gym
    >>> plan = ff.PhysicalFleet.random(3).quantize(10, recharge_minutes=60, price=30)
    >>> env = gymnasium.make("fastfleet/Regulation-v1", plan=plan)
    >>> rows, info = env.reset(seed=0)
    >>> rows, reward, terminated, truncated, info = env.step(np.zeros(3))
    >>> rows.shape, bool(np.isclose(info["rewards"].sum(), reward))
    ((3, 16), True)
    """

    def __init__(self, *, render_mode: str | None = None, **settings: Any) -> None:
        episodes = PlanEpisodes(1, **checked_settings(render_mode, settings, _SETTINGS))
        self.plan, self.reward_scale = episodes.plan, episodes.reward_scale
        super().__init__(episodes)


class PlanVectorEnv(VectorBase):
    """Copies of `PlanEnv`, stepped in one call. An ended copy restarts on its next step.

    Parameters
    ----------
    num_envs : int, default 1
        How many copies. They may have 2,000,000 batteries in all.
    render_mode : None, default None
        It does not render.
    **settings
        Those of `PlanEnv`, whose attributes it has too.
    """

    def __init__(
        self, num_envs: int = 1, *, render_mode: str | None = None, **settings: Any
    ) -> None:
        episodes = PlanEpisodes(num_envs, **checked_settings(render_mode, settings, _SETTINGS))
        self.plan, self.reward_scale = episodes.plan, episodes.reward_scale
        super().__init__(episodes)
