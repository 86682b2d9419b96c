"""The paper's greedy policy: the best reward of this one step."""

from .._core.cheapest import Cheapest
from .._core.constants import REWARDS
from .._core.dispatcher import Dispatcher
from ..fleet import Fleet
from ..policy import Policy


class Greedy(Policy):
    name = "greedy"

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return Cheapest(fleet._blueprint, REWARDS[reward])
