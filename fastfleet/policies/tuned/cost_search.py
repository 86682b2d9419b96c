"""Fits a policy to a fleet's true cost a year, or to its profit, by an evolution strategy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.settlement import QUALIFYING_SCORE, Market
from ...model.fleet import Fleet
from ...model.margins import BY_COST
from .. import kinds
from ..policy import LearningCurve
from ..scoring import Score
from .candidates import Candidates
from .parameters import BALANCE, Parameters
from .service import RULE_SHARE, HarderDuty, allowed

PAIRS = 4
# In units of a family's spread: how far draws lie from the mean, and how far that moves at first.
_RADIUS, _STRIDE = 0.6, 0.5
_SLOWING = 0.8
_MEMORY = 30  # Generations over which the size of the differences is averaged.
_WINDOW_SECONDS = 20 * 3600
_WINDOW_STEPS = (2_000, 12_000)
_MOST_WINDOWS = 10
# The share of balance's cost that the search would give to serve all of the signal and not none.
_FIRST_SHORTFALL_PRICE = 15.0
_HARDER_PRICE = 5.0  # The same on the harder duty, so that caution is bought where it is cheap.
_PRICE_RATE = 0.04
_MOST_MIRRORED_BIAS = 0.25
# Pairs of how far to go from the start to what was found, and how much caution to add.
# Where caution cannot mend a shortfall, part of the way there keeps most of the gain.
# The second group is tried if none of the first serves enough.
_CALIBRATIONS = (
    ((1, -0.8), (1, -0.4), (1, 0), (1, 0.25), (1, 0.5), (1, 0.9), (1, 1.4), (0, 0)),
    ((1, 1.8), (1, 2.3), (1, 3), (1, 4), (1, 6), (0, 1), (0, 2), (0, 4)),
)
_STEPS_TO_SAFE = 6
# Runs over all the windows, beside the search's own.
CALIBRATIONS = 2 * len(_CALIBRATIONS[0]) + 3
# A robust search weighs the judges that lie within about this of the worst,
_LIKE_JUDGES = 0.02
_OWN_SHARE = 0.2  # and gives this much weight to the fleet's own models.


@dataclass(frozen=True)
class Family:
    """The policies among which to search, as vectors."""

    start: Reals
    spread: Reals  # Times its transpose, the first covariance.
    caution: Reals  # A step this way serves more, at some cost.
    safe: Reals  # Caution also draws these entries to their values. The others are NaN.
    parameters: Callable[[Reals], Parameters]

    def cautious(self, vector: Reals, steps: float) -> Reals:
        drawn = np.nan_to_num(self.safe - vector) * min(steps / _STEPS_TO_SAFE, 1)
        return vector + steps * self.caution + drawn


class Window(NamedTuple):
    signal: Integers
    times: list[int]  # Where it starts in the fleet's timetable, if there is one.


def windows_of(fleet: Fleet, signal: Integers) -> list[Window]:
    """Stretches of about a day, from all over the signal.

    A week seldom holds the worst swing in both directions, and a fleet that keeps its charge low
    is caught out by the first one that it has not seen. So each stretch is also served upside down.
    Under a timetable they make up whole days, so that each starts at the time of day at which the
    last one left the fleet.
    """
    steps = np.clip(_WINDOW_SECONDS / kinds.economics(fleet).step_seconds, *_WINDOW_STEPS)
    count = max(round(len(signal) / steps), 1)
    size = len(signal) // count
    starts = np.linspace(0, len(signal) - size, min(count, _MOST_WINDOWS)).astype(int)
    if (table := fleet.plant.timetable) and len(signal) >= table.day:
        days, pieces = max(round(steps / table.day), 1), math.ceil(table.day / _WINDOW_STEPS[1])
        size = min(int(days * table.day / pieces), len(signal))
        whole = int(len(signal) // table.day)
        count = max(min(whole // days, _MOST_WINDOWS // pieces), 1)
        firsts = np.linspace(0, max(whole - days, 0), count).astype(int) * table.day
        starts = np.add.outer(firsts.astype(int), np.arange(pieces) * size).ravel()
    windows = [
        Window(signal[start : start + size], [table.start + start] if table else [])
        for start in starts.tolist()
    ]
    return [Window(sign * each.signal, each.times) for sign in signs(signal) for each in windows]


def signs(signal: Integers) -> tuple[int, ...]:
    """An unbiased signal is as likely upside down."""
    return (1, -1) if abs(signal.mean()) < _MOST_MIRRORED_BIAS * np.abs(signal).mean() else (1,)


def judges_ratios(score: Score, balance: Score) -> Reals:
    """Each judge's cost, and any revenue that is lost, over its cost under balance."""
    costs, balanced = _costs(score), _costs(balance)
    lost_revenue = (score.cost - costs[0]) - (balance.cost - balanced[0])
    return (costs + lost_revenue) / np.maximum(balanced, 1e-200)


def robust_loss(ratios: Reals) -> float:
    """Mostly the worst. The ratio under the fleet's own models decides between like ones."""
    return float((1 - _OWN_SHARE) * ratios.max() + _OWN_SHARE * ratios[0])


class CostSearch:
    """If `robust`, it goes by the worst of the fleet's sibling judges."""

    def __init__(
        self, candidates: Candidates, windows: list[Window], family: Family, robust: bool
    ) -> None:
        self._candidates, self._windows, self._family = candidates, windows, family
        self._money, self._robust = kinds.economics(candidates.fleet), robust
        self._whole = Window(
            np.concatenate([each.signal for each in windows]),
            [time for each in windows for time in each.times],
        )
        self.harder = HarderDuty(candidates, *self._whole)
        self._balanced: list[Score] = []
        start = self._settled(BALANCE)
        for signal, times in windows:
            self._balanced += candidates.scores(signal, [BALANCE], start, times, judged=robust)
            start = self._balanced[-1].final_soc
        self._units = np.maximum(np.mean(list(map(_costs, self._balanced)), axis=0), 1e-200)
        self._earning, self._allowed = self._worth_of_service()

    def _worth_of_service(self) -> tuple[float, float]:
        """What serving all and not none earns, over balance's cost, and how much more than under
        balance may go unserved."""
        money, earning, margin = self._money, 0.0, BY_COST.aim
        unserved = float(np.mean([score.unserved for score in self._balanced]))
        if money.revenue is not None:
            request = float(np.abs(self._whole.signal).mean()) / money.levels
            # At a price of 1 for a kW and an hour, revenue is the score.
            slope = request * Market(1000, money.score_rule).shortfall_cost_per_kwh(request, 0)
            # However low the price, the score keeps half of its margin over what qualifies.
            most = (1 - QUALIFYING_SCORE) / 2 / max(slope, 0.25)
            earning, margin = money.revenue * slope / self._units[0], max(most - unserved, margin)
        balance = self._balanced[0]._replace(unserved=unserved)
        return earning, max(allowed(self._candidates.fleet, balance, margin, RULE_SHARE), 1e-6)

    def run(self, evaluations: int, seed: int) -> tuple[Reals, LearningCurve]:
        """Each generation serves the next window, from where the last one left the fleet.

        The gradient comes from opposite pairs of draws. CMA-ES does worse here: it goes by ranks,
        so the rare window with a costly shortfall counts for no more than any other.
        """
        family, turn = self._family, len(self._windows)
        start, ratios = self._settled(family.parameters(family.start)), np.ones(len(self._units))
        random, generations = np.random.default_rng(seed), evaluations // (2 * PAIRS)
        price = 0.1 if self._allowed > BY_COST.limit else _FIRST_SHORTFALL_PRICE
        mean, variance = np.zeros(len(family.start)), 0.0
        means, history = [mean], np.zeros((generations, 3))
        for k in range(generations):
            draws = random.normal(0, _RADIUS, (PAIRS, len(mean)))
            vectors = family.start + (mean + np.vstack([draws, -draws])) @ family.spread.T
            tried = [family.parameters(vector) for vector in vectors]
            signal, times = self._windows[k % turn]
            scores = self._candidates.scores(signal, tried, start, times, judged=self._robust)
            start = scores[0].final_soc
            balanced = self._balanced[k % turn]
            costs = np.array([_costs(each) for each in (*scores, balanced)]) / self._units
            # One window does not tell which judge is the worst, so their ratios are averaged.
            ratios += (1 + costs[:-1].mean(axis=0) - costs[-1] - ratios) / min(k + 1, turn)
            weights = np.exp((ratios - ratios.max()) / _LIKE_JUDGES)
            costs = (1 - _OWN_SHARE) * costs @ weights / weights.sum() + _OWN_SHARE * costs[:, 0]
            unserved = np.array([each.unserved for each in scores])
            losses = costs[:-1] + self._earning * unserved
            rises = np.subtract(*np.split(losses + price * unserved, 2))
            variance += (np.mean(rises**2) - variance) / min(k + 1, _MEMORY)
            stride = _STRIDE * (1 - _SLOWING * k / generations) / np.sqrt(variance + 1e-30)
            means.append(mean := mean - stride * rises @ draws / PAIRS / _RADIUS)
            shortfall = np.median(unserved) - balanced.unserved
            history[k] = losses.mean(), costs[-1] + self._earning * balanced.unserved, shortfall
            # A Lagrange multiplier: it rises while too much goes unserved, and falls otherwise.
            excess = history[max(k + 1 - turn, 0) : k + 1, 2].mean() / self._allowed - 1
            price *= np.exp(_PRICE_RATE * np.clip(excess, -1, 1))
        # The last means wander with their windows, and their average does not.
        found = family.start + family.spread @ np.mean(means[-1 - generations // 5 :], axis=0)
        best, ratio = self._calibrated(found)
        return best, self._curve(history, ratio)

    def _curve(self, history: Reals, last_ratio: float) -> LearningCurve:
        """A point for each pass over the windows, and one for the outcome."""
        turn = min(len(self._windows), max(len(history), 1))
        passes = history[: len(history) // turn * turn].reshape(-1, turn, 3).sum(axis=1)
        steps = (1 + np.arange(len(passes) + 1)) * turn * 2 * PAIRS * len(self._windows[0].signal)
        measure = "cost" if self._money.revenue is None else "cost and lost revenue"
        ratios = np.append(passes[:, 0] / passes[:, 1].clip(1e-200), last_ratio)
        return LearningCurve(f"{measure} relative to balance", steps, ratios)

    def _calibrated(self, found: Reals) -> tuple[Reals, float]:
        """The best near it that serves enough, on all the windows and on the harder duty, and
        its loss over balance's."""
        family, (signal, times) = self._family, self._whole
        run = partial(self._candidates.settled_scores, signal, times=times, judged=self._robust)
        (balanced,) = run([BALANCE])

        def loss(score: Score) -> float:
            return robust_loss(judges_ratios(score, balanced)) + self._earning * score.unserved

        ranks: list[tuple[float, float, float, list[float]]] = []
        for group in _CALIBRATIONS:
            vectors = [
                family.cautious(family.start + way * (found - family.start), steps)
                for way, steps in group
            ]
            tried = list(map(family.parameters, vectors))
            for score, extra, vector in zip(run(tried), self.harder.extras(tried), vectors):
                excess = max(score.unserved - balanced.unserved - self._allowed, 0)
                excess += max(extra - self.harder.margin, 0)
                own = loss(score)
                ranks.append((excess, own + _HARDER_PRICE * max(extra, 0), own, vector.tolist()))
            if not min(ranks)[0]:
                break
        *_, least, best = min(ranks)
        return np.array(best), least / max(loss(balanced), 1e-200)

    def _settled(self, candidate: Parameters) -> Integers | None:
        return self._candidates.settled(self._whole.signal, [candidate], self._whole.times)


def _costs(score: Score) -> Reals:
    return np.array([score.cost]) if score.judged is None else score.judged
