"""Trains `tuned` for a fleet that carries its economics: searches, then checks on the whole."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ..._support.checks import Integers, Reals
from ..._support.progress import Progress
from ...model.fleet import Fleet
from ...model.margins import BY_COST, BY_WEAR
from ...model.rules import Targets, target_range
from .. import kinds, prices, stand_in
from ..policy import LearningCurve
from ..pretrained.network import pretrained_terms
from ..scoring import Evaluator, Score
from . import bid_terms
from .candidates import Candidates
from .cost_search import (
    CALIBRATIONS,
    CostSearch,
    Family,
    judges_ratios,
    robust_loss,
    signs,
    windows_of,
)
from .final_check import safest
from .parameters import BALANCE, Parameters
from .service import allowed, safe_targets

# The default effort is counted in work and not in time, so that a seed gives one result.
BUDGET_BATTERY_STEPS = 54_000_000
MOST_DEFAULT_EVALUATIONS = 880
# As shares of the fleet's window.
_FIRST_TARGET, _TARGET_SPREAD = 0.32, 0.02
_PRICE_SPREAD = 1.5
_LIKE_KINDS = 2.0
_ROBUST_RATIO = 0.99  # Under every judge. The rest is for signal that it has not seen.
_MORE_CAUTION = (0, 1, 3)


def train_on_cost(
    fleet: Fleet,
    signal: Integers,
    plain: Parameters | None,
    *,
    evaluations: int | None,
    seed: int,
    jobs: int,
    robust: bool,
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
    rules, start = [BALANCE], small.signal[: stand_in.most_steps(fleet, stand_in.MOST_BY_KIND)]
    rules += [plain] if plain else []

    def margin(score: Score, balance: Score) -> float:
        if kinds.economics(fleet).revenue is not None:  # Service has its price.
            return allowed(fleet, balance, math.inf)
        # A full fleet makes room by its losses, so each quantum saved is one more refused.
        saved = 0 if fleet.plant.recharging else max(balance.lost - score.lost, 0)
        return allowed(fleet, balance, min(BY_WEAR.limit + saved, BY_COST.limit))

    @cache
    def judged(each: Parameters) -> list[Score]:
        """Settled, and from the SoCs at which the commands start."""
        runs = candidates.settled_scores, candidates.scores
        return [run(start, [each], final=True, judged=True)[0] for run in runs]

    def loss(each: Parameters, score: Score) -> float:
        if search.harder.extras([each])[0] > search.harder.margin:
            return math.inf
        if not robust:
            return score.cost
        ratios = np.array(list(map(judges_ratios, judged(each), judged(BALANCE))))
        is_safe = each is BALANCE or (ratios.max(axis=1) <= (_ROBUST_RATIO, 1)).all()
        return robust_loss(ratios[0]) if is_safe else math.inf

    with Evaluator(jobs, True, lambda done: progress(min(done / work, 0.99))) as evaluator:
        candidates, targets = Candidates(small.fleet, evaluator, None if plain else known), None
        if fleet.plant.recharging and not fleet.plant.recharging.fixed:
            targets = safe_targets(small.fleet, evaluator, [k * start for k in signs(start)])
        family = _family(fleet, known, plain, targets)
        search = CostSearch(candidates, windows, family, robust)
        found, curve = search.run(evaluations, seed)
        rounds = [[family.parameters(family.cautious(found, more))] for more in _MORE_CAUTION]
        if robust and targets:
            rules.append(BALANCE.aimed_at(rounds[0][0].target_soc))
        scores_of = partial(candidates.on(fleet).settled_scores, signal, final=True)
        return safest(scores_of, rules, rounds, margin, loss), curve


def _family(
    fleet: Fleet, known: Reals, plain: Parameters | None, targets: Targets | None = None
) -> Family:
    """A vector is a target SoC, and then the coefficients. It is learned if it has `targets`."""
    floor, ceiling = target_range(fleet)
    first, width = floor + _FIRST_TARGET * (ceiling - floor), ceiling - floor
    first = float(np.clip(first, *targets)) if targets else first
    if plain:
        base = replace(plain, rule="prices")
        covariance = _PRICE_SPREAD**2 * np.eye(len(prices.TERMS))
        caution = 3.0 * np.array([name == "fullness" for name in prices.TERMS])
        safe = np.full(len(caution), np.nan)
    else:
        count = len(known)
        together, alone, careful = np.transpose(list(bid_terms.TERMS.values()))
        terms = pretrained_terms(fleet, first if targets else None)
        members = kinds.nearest(kinds.features(fleet), known) == np.arange(count)[:, None]
        weights = members * prices.nonzero_power(fleet) + 1e-100
        means = weights @ terms / weights.sum(axis=1)[:, None]
        for name, value in bid_terms.UNPARKED.items():
            means[:, list(bid_terms.TERMS).index(name)] = value
        base = Parameters("bids", means, kinds=known)
        covariance = np.kron(np.ones((count, count)), np.diag(together**2))
        # Like kinds move together, so that a fleet of many is no harder to search than one of few.
        distances = np.square(known[:, None] - known).sum(axis=-1)
        likeness = 0.9 * np.exp(-distances / _LIKE_KINDS**2) + 0.1 * np.eye(count)
        covariance += np.kron(likeness, np.diag(alone**2))
        caution = np.tile(careful, count)
        safe = np.tile([bid_terms.LEVEL.get(name, np.nan) for name in bid_terms.TERMS], count)
    spread = np.pad(np.linalg.cholesky(covariance), (1, 0))
    spread[0, 0] = _TARGET_SPREAD * width

    def parameters(vector: Reals) -> Parameters:
        target = targets and round(float(np.clip(vector[0], *targets)), 3)
        coefficients = vector[1:].reshape(base.coefficients.shape)
        if not plain:
            coefficients = coefficients.clip(bid_terms.LEAST_TERMS)
        return replace(base, coefficients=coefficients, target_soc=target)

    start = np.append(first, base.coefficients)
    safe = np.append((floor + ceiling) / 2, safe)
    return Family(start, spread, np.append(0, caution), safe, parameters)
