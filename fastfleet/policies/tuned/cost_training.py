"""Trains `tuned` for a fleet that carries its economics: searches, then checks on the whole."""

import math
from dataclasses import replace

import numpy as np

from ..._support.checks import Integers, Reals
from ..._support.progress import Progress
from ...model.equipment import LEAST_TARGET, MOST_TARGET
from ...model.fleet import Fleet
from ...model.margins import BY_COST, BY_WEAR
from .. import kinds, prices, stand_in
from ..policy import LearningCurve
from ..scoring import Evaluator, Score
from . import bid_terms
from .candidates import Candidates
from .cost_search import CALIBRATIONS, CostSearch, Family, windows_of
from .final_check import safest
from .parameters import Parameters

# The default effort is counted in work and not in time, so that a seed gives one result.
BUDGET_BATTERY_STEPS = 80_000_000
MOST_DEFAULT_EVALUATIONS = 1600
_FIRST_TARGET, _TARGET_SPREAD, _TARGET_CAUTION = 0.32, 0.02, 0.04
_PRICE_SPREAD = 1.5
_LIKE_KINDS = 2.0
_MORE_CAUTION = (0, 1, 4)


def train_on_cost(
    fleet: Fleet,
    signal: Integers,
    plain: Parameters | None,
    *,
    evaluations: int | None,
    seed: int,
    jobs: int,
    progress: Progress,
) -> tuple[Parameters, LearningCurve]:
    """`plain` is what wears least, for a fleet that has a price but no equipment."""
    known = kinds.find_kinds(fleet)
    small = stand_in.by_kind(fleet, signal, known)
    windows = windows_of(small.fleet, small.signal)
    size = len(small.fleet) * len(windows[0].signal)
    if evaluations is None:
        evaluations = min(BUDGET_BATTERY_STEPS // size, MOST_DEFAULT_EVALUATIONS)
    work = size * (1.1 * evaluations + CALIBRATIONS * len(windows)) + 2 * len(fleet) * len(signal)
    family, rules = _family(fleet, known, plain), [Parameters("balance", prices.FITTED)]
    if plain or len(fleet) <= stand_in.MOST_BY_KIND:
        rules.append(plain or Parameters("marginal", prices.FITTED))

    def margin(score: Score, balance: Score) -> float:
        if kinds.economics(fleet).revenue is not None:  # Service has its price.
            return math.inf
        # A full fleet makes room by its losses, so each quantum saved is one more refused.
        saved = 0 if fleet.plant.recharging else max(balance.lost - score.lost, 0)
        return min(BY_WEAR.limit + saved, BY_COST.limit)

    with Evaluator(jobs, True, lambda done: progress(min(done / work, 0.99))) as evaluator:
        candidates = Candidates(small.fleet, evaluator, None if plain else known)
        found, curve = CostSearch(candidates, windows, family).run(evaluations, seed)
        rounds = [[family.parameters(found + more * family.caution)] for more in _MORE_CAUTION]
        return safest(evaluator, fleet, signal, rules, rounds, margin), curve


def _family(fleet: Fleet, known: Reals, plain: Parameters | None) -> Family:
    """A vector is a target SoC, and then the coefficients."""
    learns_target = bool(fleet.plant.recharging and not fleet.plant.recharging.fixed)
    if plain:
        base = replace(plain, rule="prices")
        covariance = _PRICE_SPREAD**2 * np.eye(len(prices.TERMS))
        caution = 3.0 * np.array([name == "fullness" for name in prices.TERMS])
    else:
        count = len(known)
        start, together, alone, careful = np.transpose(list(bid_terms.TERMS.values()))
        base = Parameters("bids", np.tile(start, (count, 1)), kinds=known)
        covariance = np.kron(np.ones((count, count)), np.diag(together**2))
        # Like kinds move together, so that a fleet of many is no harder to search than one of few.
        distances = np.square(known[:, None] - known).sum(axis=-1)
        likeness = 0.9 * np.exp(-distances / _LIKE_KINDS**2) + 0.1 * np.eye(count)
        covariance += np.kron(likeness, np.diag(alone**2))
        caution = np.tile(careful, count)
    spread = np.pad(np.linalg.cholesky(covariance), (1, 0))
    spread[0, 0] = _TARGET_SPREAD

    def parameters(vector: Reals) -> Parameters:
        share = float(np.clip(vector[0], LEAST_TARGET, MOST_TARGET))
        target = round(share, 3) if learns_target else None
        coefficients = vector[1:].reshape(base.coefficients.shape)
        if not plain:
            coefficients = np.maximum(coefficients, bid_terms.LEAST_TERMS)
        return replace(base, coefficients=coefficients, target_soc=target)

    start = np.append(_FIRST_TARGET, base.coefficients)
    return Family(start, spread, np.append(_TARGET_CAUTION, caution), parameters)
