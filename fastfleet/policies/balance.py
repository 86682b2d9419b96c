"""What operators run: keep the states of charge level."""

from .._core import balance
from .._core.dispatcher import Dispatcher
from ..fleet import Fleet
from ..policy import Policy


class Balance(Policy):
    name = "balance"

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return balance.Balance(fleet._blueprint)
