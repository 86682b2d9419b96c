"""The paper's baseline: shares by capacity, with the remainder dealt at random."""

from .._core.dispatch import naive
from .._core.fleet.dispatcher import Dispatcher
from ..model.fleet import Fleet
from .policy import Rule


class Naive(Rule):
    name = "naive"
    reads_weights = False

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return naive.Naive(fleet.blueprint)
