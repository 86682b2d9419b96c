"""What many operators run: share each request by power."""

from .._core.dispatch import pro_rata
from .._core.fleet.dispatcher import Dispatcher
from ..model.fleet import Fleet
from .policy import Rule


class ProRata(Rule):
    name = "pro-rata"
    reads_weights = False

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return pro_rata.ProRata(fleet.blueprint)
