"""A small fleet that stands for a large one, so that a search is quick."""

from dataclasses import dataclass, replace

import numpy as np

from .._support.checks import MAX_REQUEST, Integers, Reals
from ..model.fleet import MAX_CAPACITY, Fleet, equipped, resized, ruled, subset
from . import kinds, prices

MOST_BY_KIND, MOST_BY_POWER = 12, 16
_MOST_BATTERY_STEPS = 1_000_000
# Quanta a step, so that a stand-in's sizes round well.
_LEAST_RATE_BY_KIND, _RATE_BY_POWER = 32, 16


@dataclass(frozen=True)
class StandIn:
    """`chosen` says which of the whole fleet's batteries each of `fleet`'s was made from."""

    fleet: Fleet
    signal: Integers
    chosen: Integers


def most_steps(fleet: Fleet, most_batteries: int = MOST_BY_POWER) -> int:
    """As much signal as is quick to run on its stand-in."""
    return _MOST_BATTERY_STEPS // min(len(fleet), most_batteries)


def by_kind(fleet: Fleet, signal: Integers, known_kinds: Reals) -> StandIn:
    """For a fleet with its costs: each battery stands for some of one kind."""
    if len(fleet) <= MOST_BY_KIND:
        return StandIn(fleet, signal, np.arange(len(fleet)))
    rows, rate = kinds.features(fleet), prices.nonzero_power(fleet)
    which = kinds.nearest(rows, known_kinds)
    chosen, shares = [], []
    for kind in np.unique(which):
        members = np.flatnonzero(which == kind)
        members = members[np.lexsort((rows[members, 0], _departures(fleet)[members]))]
        totals = np.cumsum(rate[members]) / rate.sum()
        count = 1 + int((MOST_BY_KIND - len(known_kinds)) * totals[-1] + 0.5)
        chosen += [*members[np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])]]
        shares += [totals[-1] / count] * count
    rates = np.array(shares) * (_LEAST_RATE_BY_KIND / max(min(shares), 1e-3))
    small = _resized(fleet, np.array(chosen), rates / rate[chosen])
    return _with_costs(
        small, signal, np.array(chosen), rates / rate[chosen], rates.sum() / rate.sum()
    )


def by_power(fleet: Fleet, signal: Integers) -> StandIn:
    """For a fleet that is judged by wear: each battery stands for an equal share of its power."""
    power = prices.power(fleet)
    if len(fleet) <= MOST_BY_POWER or power.sum() == 0:
        return StandIn(fleet, signal, np.arange(len(fleet)))
    traits = prices.traits(fleet)
    order = np.lexsort((traits["dearness"], np.round(traits["hours"], 1), _departures(fleet)))
    marks = (np.arange(MOST_BY_POWER) + 0.5) * power.sum() / MOST_BY_POWER
    chosen = order[np.searchsorted(np.cumsum(power[order]), marks)]
    factors = _RATE_BY_POWER / power[chosen]
    small = _resized(fleet, chosen, factors)
    return _with_costs(small, signal, chosen, factors, prices.power(small).sum() / power.sum())


def _departures(fleet: Fleet) -> Reals:
    """To sort by, so that those that are chosen come and go as the whole fleet does."""
    table = fleet.plant.timetable
    return table.first_departures if table else np.zeros(len(fleet))


def _resized(fleet: Fleet, chosen: Integers, factors: Reals) -> Fleet:
    sizes = {
        name: np.rint(getattr(fleet, name)[chosen] * factors).clip(name == "capacity", MAX_CAPACITY)
        for name in ("capacity", "charge", "discharge", "initial", "floor", "ceiling")
    }
    small = resized(subset(fleet, chosen), **{k: v.astype(np.int64) for k, v in sizes.items()})
    return equipped(small, recharging=fleet.plant.recharging)


def _with_costs(
    fleet: Fleet, signal: Integers, chosen: Integers, factors: Reals, scale: float
) -> StandIn:
    """Each battery is its original times its factor, in quanta that are 1 / `scale` of theirs."""
    (equipment, recharging, money, timetable), more = fleet.plant, factors / scale
    recharging = recharging and replace(
        recharging, limit=min(round(recharging.limit * scale), MAX_REQUEST)
    )
    money = money and replace(
        money,
        replacement_cost=money.replacement_cost * more,
        loss_price=money.loss_price / scale,
        levels=money.levels * scale,
    )
    equipment = equipment and replace(
        equipment,
        calendar_weight=equipment.calendar_weight * more,
        loss_weight=equipment.loss_weight / scale,
    )
    small = equipped(
        fleet, equipment=equipment, recharging=recharging, economics=money,
        timetable=timetable and timetable.scaled(factors, scale), weight=fleet.weight * more,
    )  # fmt: skip
    small = ruled(small, fleet.rules and fleet.rules._replace(reserve=fleet.rules.reserve * scale))
    requests = np.rint(signal * scale).clip(-MAX_REQUEST, MAX_REQUEST).astype(np.int64)
    return StandIn(small, requests, chosen)
