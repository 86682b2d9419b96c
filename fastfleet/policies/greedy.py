"""The paper's greedy policy: the best reward of this one step."""

from .._core.fleet.dispatcher import Dispatcher
from ..model.fleet import Fleet
from .least_cost import least_cost
from .policy import Rule


class Greedy(Rule):
    name = "greedy"

    @classmethod
    def same_as(cls, reward: str) -> str | None:
        return "marginal" if reward == "exact" else None

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return least_cost(fleet, reward)
