"""Fits a policy to a fleet's true cost a year, or to its profit, by an evolution strategy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.checks import Integers, Reals
from ...market.settlement import QUALIFYING_SCORE, Market
from ...model.fleet import Fleet, started_at
from ...model.margins import BY_COST
from .. import kinds
from ..balance import Balance
from ..policy import LearningCurve
from ..scoring import Score
from .candidates import Candidates
from .parameters import Parameters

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
_PRICE_RATE = 0.04
_MOST_MIRRORED_BIAS = 0.25
_WAYS = (1, 0.75, 0.5, 0)
_CAUTIONS = (-1, -0.5, 0, 0.5, 1, 2, 4)
_REFINEMENTS = 2
# Runs over all the windows, beside the search's own: the candidates', and two of balance.
CALIBRATIONS = len(_WAYS) * len(_CAUTIONS) + 2 * _REFINEMENTS + 2


@dataclass(frozen=True)
class Family:
    """The policies among which to search, as vectors."""

    start: Reals
    spread: Reals  # Times its transpose, the first covariance.
    caution: Reals  # A step this way serves more, at some cost.
    parameters: Callable[[Reals], Parameters]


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
    if abs(signal.mean()) < _MOST_MIRRORED_BIAS * np.abs(signal).mean():
        return windows + [Window(-window.signal, window.times) for window in windows]
    return windows


class CostSearch:
    def __init__(self, candidates: Candidates, windows: list[Window], family: Family) -> None:
        self._candidates, self._windows, self._family = candidates, windows, family
        self._money = kinds.economics(candidates.fleet)
        self._whole = Window(
            np.concatenate([each.signal for each in windows]),
            [time for each in windows for time in each.times],
        )
        self._balanced: list[Score] = []
        start = candidates.fleet.initial
        for window in windows:
            self._balanced.append(self._balance(window, start))
            start = self._balanced[-1].final_soc
        self._unit = max(float(np.mean([score.cost for score in self._balanced])), 1e-200)
        self._earning, self._allowed = self._worth_of_service()

    def _worth_of_service(self) -> tuple[float, float]:
        """What serving all and not none earns, over balance's cost, and how much more than under
        balance may go unserved."""
        money = self._money
        if money.revenue is None:
            return 0.0, BY_COST.aim
        request = float(np.abs(self._whole.signal).mean()) / money.levels
        # At a price of 1 for a kW and an hour, revenue is the score.
        score_slope = request * Market(1000, money.score_rule).shortfall_cost_per_kwh(request, 0)
        # However low the price, the score keeps half of its margin over what qualifies.
        most = (1 - QUALIFYING_SCORE) / 2 / max(score_slope, 0.25)
        unserved = float(np.mean([score.unserved for score in self._balanced]))
        return money.revenue * score_slope / self._unit, max(most - unserved, BY_COST.aim)

    def run(self, evaluations: int, seed: int) -> tuple[Reals, LearningCurve]:
        """Each generation serves the next window, from where the last one left the fleet.

        The gradient comes from opposite pairs of draws. CMA-ES does worse here: it goes by ranks,
        so the rare window with a costly shortfall counts for no more than any other.
        """
        family, start, turn = self._family, self._candidates.fleet.initial, len(self._windows)
        random, generations = np.random.default_rng(seed), evaluations // (2 * PAIRS)
        price = _FIRST_SHORTFALL_PRICE if self._money.revenue is None else 0.1
        mean, variance = np.zeros(len(family.start)), 0.0
        means, history = [mean], np.zeros((generations, 3))
        for k in range(generations):
            draws = random.normal(0, _RADIUS, (PAIRS, len(mean)))
            vectors = family.start + (mean + np.vstack([draws, -draws])) @ family.spread.T
            tried = [family.parameters(vector) for vector in vectors]
            signal, times = self._windows[k % turn]
            scores = self._candidates.scores(signal, tried, start, times)
            losses, unserved = np.transpose([(self._loss(t), t.unserved) for t in scores])
            rises = np.subtract(*np.split(losses + price * unserved, 2))
            variance += (np.mean(rises**2) - variance) / min(k + 1, _MEMORY)
            stride = _STRIDE * (1 - _SLOWING * k / generations) / np.sqrt(variance + 1e-30)
            means.append(mean := mean - stride * rises @ draws / PAIRS / _RADIUS)
            start = scores[0].final_soc
            balanced = self._balanced[k % turn]
            shortfall = np.median(unserved) - balanced.unserved
            history[k] = losses.mean(), self._loss(balanced), shortfall
            # A Lagrange multiplier: it rises while too much goes unserved, and falls otherwise.
            excess = history[max(k + 1 - turn, 0) : k + 1, 2].mean() / self._allowed - 1
            price *= np.exp(_PRICE_RATE * np.clip(excess, -1, 1))
        # The last means wander with their windows, and their average does not.
        found = family.start + family.spread @ np.mean(means[-1 - generations // 5 :], axis=0)
        # Where caution cannot mend a shortfall, part of the way there keeps most of the gain.
        best, ratio = self._calibrated([family.start + k * (found - family.start) for k in _WAYS])
        return best, self._curve(history, ratio)

    def _curve(self, history: Reals, last_ratio: float) -> LearningCurve:
        """A point for each pass over the windows, and one for the outcome."""
        turn = min(len(self._windows), max(len(history), 1))
        passes = history[: len(history) // turn * turn].reshape(-1, turn, 3).sum(axis=1)
        steps = (1 + np.arange(len(passes) + 1)) * turn * 2 * PAIRS * len(self._windows[0].signal)
        measure = "cost" if self._money.revenue is None else "cost and lost revenue"
        ratios = np.append(passes[:, 0] / passes[:, 1].clip(1e-200), last_ratio)
        return LearningCurve(f"{measure} relative to balance", steps, ratios)

    def _calibrated(self, vectors: list[Reals]) -> tuple[Reals, float]:
        """The best of these on all the windows, each as cautious as its service needs, and its
        loss over balance's."""
        family, balanced = self._family, self._balance(self._whole, self._candidates.fleet.initial)

        def ranks(candidates: list[Reals]) -> list[tuple[float, float]]:
            tried = [family.parameters(vector) for vector in candidates]
            return [
                (max(score.unserved - balanced.unserved - self._allowed, 0), self._loss(score))
                for score in self._candidates.scores(
                    self._whole.signal, tried, None, self._whole.times
                )
            ]

        candidates = [vector + k * family.caution for vector in vectors for k in _CAUTIONS]
        tried = list(zip(ranks(candidates), range(len(candidates))))
        for halvings in range(1, _REFINEMENTS + 1):
            best, step = candidates[min(tried)[1]], 0.5 * family.caution / 2**halvings
            candidates += [best - step, best + step]
            tried += zip(ranks(candidates[-2:]), range(len(tried), len(candidates)))
        (_, loss), index = min(tried)
        return candidates[index], loss / max(self._loss(balanced), 1e-200)

    def _loss(self, score: Score) -> float:
        return score.cost / self._unit + self._earning * score.unserved

    def _balance(self, window: Window, start: Integers) -> Score:
        fleet = started_at(self._candidates.fleet, start)
        balance = Balance().dispatcher(fleet, "exact")
        return self._candidates.evaluator.scores(
            fleet, window.signal, [balance], times=window.times
        )[0]
