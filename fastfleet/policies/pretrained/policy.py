"""`tuned`'s auction, with terms that need no training."""

from ..._core.dispatch.auction import Auction
from ..._core.fleet.dispatcher import Dispatcher
from ..._support.checks import Integers, Reals
from ...model.fleet import Fleet
from ..policy import Rule
from ..tuned.bid_terms import Bidding
from .network import pretrained_terms, target_of


class Pretrained(Rule):
    name = "pretrained"
    reads_weights, needs_cells = False, True

    @classmethod
    def why_left_out(cls, fleet: Fleet, signal: Integers) -> str | None:
        return None if fleet.plant.equipment else "it needs a fleet with cells"

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return auction(fleet, pretrained_terms(fleet))


def auction(fleet: Fleet, terms: Reals) -> Auction:
    """`terms` has a row for each battery."""
    bidders = Bidding(fleet).bidders(terms, target_of(fleet))
    return Auction(fleet.blueprint, bidders, bidders, False)
