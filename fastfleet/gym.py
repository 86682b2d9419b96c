"""Environments for agents. Importing this registers `fastfleet/Regulation-v0` and `-v1`."""

from typing import Any

try:
    import gymnasium
except ImportError:
    raise ImportError("fastfleet.gym needs Gymnasium: pip install 'fastfleet[gym]'") from None

from .envs.agent import as_policy
from .envs.rows import COLUMNS
from .envs.v0 import RegulationEnv, RegulationVectorEnv
from .envs.v1 import PlanEnv, PlanVectorEnv

__all__ = [
    "COLUMNS",
    "PlanEnv",
    "PlanVectorEnv",
    "RegulationEnv",
    "RegulationVectorEnv",
    "as_policy",
    "parallel_env",
    "sb3_env",
]


def parallel_env(**settings: Any) -> Any:
    """Make ``Regulation-v1`` in PettingZoo's parallel form. It needs the ``pettingzoo`` extra.

    Parameters
    ----------
    **settings
        Those of `PlanEnv`.

    Returns
    -------
    pettingzoo.ParallelEnv
        Each battery is an agent of its name, with its own row, action and reward.
    """
    from .envs.parallel import ParallelPlanEnv

    return ParallelPlanEnv(**settings)


def sb3_env(
    num_envs: int = 1, *, plan: Any = None, by_battery: bool = False, **settings: Any
) -> Any:
    """Make the vector form of ``Regulation-v1`` for Stable-Baselines3, which you install yourself.

    Parameters
    ----------
    num_envs : int, default 1
        How many copies of each plan.
    plan : Plan or list of Plan, optional
        Default: that of `PlanEnv`.
    by_battery : bool, default False
        Make each battery an environment, with its own row and action and its fleet's reward. One
        network then learns for all batteries, and runs on a fleet of any size.
    **settings
        The others of `PlanEnv`.

    Returns
    -------
    stable_baselines3.common.vec_env.VecEnv
        Each plan's copies are stepped in one call.
    """
    from .envs.sb3 import Adapter

    plans = plan if isinstance(plan, list | tuple) and plan else [plan]
    return Adapter([PlanVectorEnv(num_envs, plan=each, **settings) for each in plans], by_battery)


gymnasium.register(
    "fastfleet/Regulation-v0",
    entry_point="fastfleet.gym:RegulationEnv",
    vector_entry_point="fastfleet.gym:RegulationVectorEnv",
)
gymnasium.register(
    "fastfleet/Regulation-v1",
    entry_point="fastfleet.gym:PlanEnv",
    vector_entry_point="fastfleet.gym:PlanVectorEnv",
)
# Gymnasium takes a higher version to replace a lower one. It would call -v0 out of date, and give
# -v1 to a program that asks for "fastfleet/Regulation". But only -v0 takes a fleet in quanta.
gymnasium.spec("fastfleet/Regulation-v1").version = None
