"""Runs an agent of `Regulation-v1` wherever a policy runs."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

from numpy.typing import ArrayLike, NDArray

from .._core.learning.rows import Rows
from .._support.checks import MAX_REQUEST, Integers, shown, whole_number
from ..policies.simulator import Simulator, run_of
from .rows import checked_actions, rows_of

# Kept apart from the policy, which then pickles, and may serve many simulators at once.
_ROWS: WeakKeyDictionary[Simulator, Rows] = WeakKeyDictionary()


class AgentPolicy:
    def __init__(self, agent: Any) -> None:
        self.__name__ = getattr(agent, "__name__", type(agent).__name__)
        # Such a model also holds its environments and its logs, which need not pickle.
        is_model = any(kind.__name__ == "BaseAlgorithm" for kind in type(agent).__mro__)
        self.agent = agent.policy if is_model else agent

    def __call__(self, simulator: Simulator, request: int) -> Integers:
        run = run_of(simulator)
        request = whole_number(request, "request", -MAX_REQUEST, MAX_REQUEST)
        with run.lock:
            if (rows := _ROWS.get(simulator)) is None:
                rows = _ROWS[simulator] = rows_of(run.fleet)
            return rows.decide(run.state, request, self._act)

    def _act(self, observation: NDArray[Any]) -> NDArray[Any]:
        if hasattr(self.agent, "predict"):
            kind: Any = type(self.agent)
            action = self.agent.predict(observation, **_deterministic(kind))
        else:
            action = self.agent(observation)
        if isinstance(action, tuple) and len(action) == 2 and hasattr(action[0], "__len__"):
            action = action[0]  # Stable-Baselines3 gives a recurrent state beside it.
        if getattr(action, "shape", None) == (len(observation), 1):
            action = action[:, 0]  # One network for all took the rows as a batch.
        return checked_actions(action, observation.shape[:1])


def as_policy(
    act: Callable[[NDArray[Any]], ArrayLike] | Any,
) -> Callable[[Simulator, int], Integers]:
    """Make a policy of an agent. It makes the moves that it makes in ``Regulation-v1``.

    Parameters
    ----------
    act : callable or object with ``predict``
        Takes the observation, and gives the action. A ``predict`` that takes ``deterministic``,
        as in Stable-Baselines3, is given True. A model trained by battery takes any fleet.

    Returns
    -------
    callable
        For `benchmark`, `simulate`, `Plan.assess`, `life` and sweeps. It has the name of `act`.

    Examples
    --------
    >>> import fastfleet as ff, fastfleet.gym
    >>> def thrifty(rows):
    ...     return -rows[:, fastfleet.gym.COLUMNS.index("dearness")]
    >>> policy = fastfleet.gym.as_policy(thrifty)
    >>> ff.Simulator(ff.Fleet([900, 900], 5, weight=[1, 9]), policy).step(4).tolist()
    [4, 0]
    """
    if not (callable(act) or hasattr(act, "predict")):
        raise ValueError(f"an agent is a function or has a predict method, and {shown(act)} is not")
    return AgentPolicy(act)


@lru_cache(maxsize=16)
def _deterministic(kind: type[Any]) -> dict[str, bool]:
    with suppress(AttributeError, ValueError):
        if "deterministic" in inspect.signature(kind.predict).parameters:
            return {"deterministic": True}
    return {}
