"""What `tuned` must serve: its margin over `balance`, a market's rules, and a harder duty."""

import math

import numpy as np

from ..._support.checks import MAX_REQUEST, Integers
from ...model.equipment import LEAST_TARGET, MOST_TARGET
from ...model.fleet import Fleet, resized
from ...model.margins import BY_COST
from ...model.rules import MOST_SHORT, Targets, rules_of, target_range
from .. import kinds
from ..scoring import Evaluator, Score
from .candidates import Candidates
from .parameters import BALANCE, Parameters

HARDER, FADED = 1.15, 0.85  # Factors on the requests, and on the capacities.
# What a choice may use of a market's limit. The rest is for signal that it has not seen.
RULE_SHARE = 0.6
_HALVINGS = 5


def allowed(fleet: Fleet, balance: Score, margin: float, share: float = 1.0) -> float:
    """How much more than under `balance` may go unserved: `margin`, or less by the fleet's rules.
    Where `balance` breaks those too, the offer is at fault, and a policy need only match it."""
    if (rules := rules_of(fleet)) is None or rules.max_unserved >= 1:
        return margin
    if (room := rules.max_unserved - balance.unserved) < 0:
        room = BY_COST.aim
    return min(margin, share * room)


def faded(fleet: Fleet) -> Fleet:
    """Its costs are rough, since its cells are not tabulated anew."""
    names = "capacity", "floor", "ceiling", "initial"
    sizes = {name: np.ceil(getattr(fleet, name) * FADED).astype(np.int64) for name in names}
    charge, discharge = np.minimum([fleet.charge, fleet.discharge], sizes["capacity"])
    return resized(fleet, **sizes, charge=charge, discharge=discharge)


class HarderDuty:
    """Larger requests, within the offer, on faded cells. `margin` is how much more than under
    `balance` may go unserved."""

    def __init__(self, usual: Candidates, signal: Integers, times: list[int]) -> None:
        fleet, money = usual.fleet, kinds.economics(usual.fleet)
        most = min(max(money.levels, np.abs(signal).max()), MAX_REQUEST)
        self._signal = np.rint((HARDER * signal).clip(-most, most)).astype(np.int64)
        self._candidates, self._times = usual.on(faded(fleet)), times
        self.margin, rules = BY_COST.limit, rules_of(fleet)
        if rules and money.revenue is not None:  # Service has its price, within the rules.
            self.margin = max(rules.max_unserved, self.margin)
        self._unserved: dict[Parameters, float] = {}

    def extras(self, tried: list[Parameters]) -> list[float]:
        """The share that each leaves unserved, beyond `balance`'s."""
        known = self._unserved
        if self.margin >= 1:
            return [0.0] * len(tried)
        for group in [BALANCE], tried:
            new = [each for each in group if each not in known]
            scores = self._candidates.settled_scores(self._signal, new, self._times)
            known |= {each: score.unserved for each, score in zip(new, scores)}
        return [known[each] - known[BALANCE] for each in tried]


def safe_targets(fleet: Fleet, evaluator: Evaluator, signals: list[Integers]) -> Targets:
    """Those that keep the reserve through these signals on faded cells, or the middle if none do.
    A policy hardly changes what the fleet holds in all, so `balance` stands for any."""
    rules, old = rules_of(fleet), faded(fleet)
    least, most = target_range(fleet)
    if rules and rules.reserve:
        candidates, width = Candidates(old, evaluator), float((old.ceiling - old.floor).sum())

        def keeps(margin: float) -> bool:
            tried = [BALANCE.aimed_at(target_range(old, margin).least)]
            scores = (candidates.settled_scores(each, tried, final=True)[0] for each in signals)
            return all(score.short <= RULE_SHARE * MOST_SHORT for score in scores)

        low, high = min(rules.reserve, width / 2), width / 2
        for _ in range(_HALVINGS if low < high else 0):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if keeps(middle) else (middle, high)
        least, most = sorted(target_range(old, high))
    low = max(least, min(LEAST_TARGET, most))
    return Targets(low, max(min(most, MOST_TARGET), low))
