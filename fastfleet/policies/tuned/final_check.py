"""Holds what a search found against the plain rules, on the whole fleet and signal."""

import math
from collections.abc import Callable

from ...model.rules import MOST_SHORT
from ..scoring import Score
from .parameters import Parameters


def safest(
    scores_of: Callable[[list[Parameters]], list[Score]],
    rules: list[Parameters],
    rounds: list[list[Parameters]],
    margin: Callable[[Score, Score], float],
    loss: Callable[[Parameters, Score], float] = lambda _, score: score.cost,
) -> Parameters:
    """Of those that serve enough, the one of least `loss`, which is infinite to rule one out.

    `rules` begin with balance. The `rounds` are ever more cautious, and end once one serves
    enough. `margin` tells, from a score and balance's, how much more may go unserved.
    """
    scores: dict[Parameters, Score] = {}
    losses: dict[Parameters, float] = {}
    for tries in rounds:
        new = [each for each in (*rules, *tries) if each not in scores]
        scores |= dict(zip(new, scores_of(new)))
        balance = scores[rules[0]]
        # Where balance cannot keep the reserve either, the offer is at fault.
        most_short = MOST_SHORT + (balance.short if balance.short > MOST_SHORT else 0)
        for each in new:
            score = scores[each]
            serves = score.unserved <= balance.unserved + margin(score, balance)
            losses[each] = loss(each, score) if serves and score.short <= most_short else math.inf
        if any(losses[each] < math.inf for each in tries):
            break
    return min(losses, key=losses.__getitem__)
