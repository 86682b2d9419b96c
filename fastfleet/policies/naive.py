"""The paper's baseline: shares by capacity, with the remainder dealt at random."""

from .._core import naive
from .._core.dispatcher import Dispatcher
from ..fleet import Fleet
from ..policy import Policy


class Naive(Policy):
    name = "naive"

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return naive.Naive(fleet._blueprint)
