"""Chooses how the cheapest action of a step is found."""

from .._core.constants import REWARDS
from .._core.dispatch.auction import Auction
from .._core.dispatch.balance import ProxyBalance
from .._core.dispatch.cheapest import Cheapest
from .._core.dispatch.merit_order import MeritOrder, chords_fit_lanes
from .._core.fleet.dispatcher import Dispatcher
from ..model.fleet import Fleet
from . import prices
from .bids import marginal_auction


def least_cost(fleet: Fleet, reward: str) -> Dispatcher:
    """A small fleet is solved exactly, and a large one on hulls: in lanes, where they apply."""
    blueprint = fleet.blueprint
    if len(fleet) > prices.MOST_SCALAR_BATTERIES:
        if reward == "proxy" and not fleet.plant.equipment:
            return ProxyBalance(blueprint)
        if reward == "exact" and chords_fit_lanes(blueprint):
            return MeritOrder(blueprint, None, prices.traits(fleet), 0)
        if reward == "exact" and (bids := auction_for(fleet)):
            return bids[0]
    return Cheapest(blueprint, REWARDS[reward])


def auction_for(fleet: Fleet) -> tuple[Auction, float] | None:
    """`marginal_auction`, for a fleet that is large and has cells."""
    equipment = fleet.plant.equipment
    if equipment is None or len(fleet) <= prices.MOST_SCALAR_BATTERIES:
        return None
    return marginal_auction(fleet, equipment)
