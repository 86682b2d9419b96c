"""The least added wear of this one step."""

from .._core.cheapest import Cheapest
from .._core.constants import REWARDS
from .._core.dispatcher import Dispatcher
from ..fleet import Fleet
from ..policy import Policy


class Marginal(Policy):
    name = "marginal"

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return Cheapest(fleet._blueprint, REWARDS["exact"])
