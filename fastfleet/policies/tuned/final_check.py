"""Holds what a search found against the plain rules, on the whole fleet and signal."""

from collections.abc import Callable

from ..._support.checks import Integers
from ...model.fleet import Fleet
from ..scoring import Evaluator, Score
from .parameters import Parameters


def safest(
    evaluator: Evaluator,
    fleet: Fleet,
    signal: Integers,
    rules: list[Parameters],
    rounds: list[list[Parameters]],
    margin: Callable[[Score, Score], float],
) -> Parameters:
    """The cheapest that serves enough. `rules` begin with balance. The `rounds` are ever more
    cautious, and end once one serves enough. `margin` tells, from a score and balance's, how much
    more may go unserved."""
    scores: dict[Parameters, Score] = {}
    for tries in rounds:
        new = [each for each in (*rules, *tries) if each not in scores]
        dispatchers = [each.dispatcher(fleet) for each in new]
        scores |= dict(zip(new, evaluator.scores(fleet, signal, dispatchers, evaluator.by_cost)))
        balance = scores[rules[0]]
        eligible = [
            each
            for each, score in scores.items()
            if score.unserved <= balance.unserved + margin(score, balance)
        ]
        if any(each in eligible for each in tries):
            break
    return min(eligible, key=lambda each: scores[each].cost)
