"""What operators run: keep the states of charge level."""

from .._core.dispatch import balance
from .._core.fleet.dispatcher import Dispatcher
from ..model.fleet import Fleet
from .policy import Rule


class Balance(Rule):
    name = "balance"
    reads_weights = False

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return balance.Balance(fleet.blueprint)
