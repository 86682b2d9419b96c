"""Scores runs side by side, in threads that Ctrl-C stops."""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from .._core.fleet.dispatcher import Dispatcher
from .._core.learning.batch import CandidateBatch
from .._support.checks import Integers, Reals
from ..market.settlement import Market, offered_hours
from ..model.costing import costs_of
from ..model.fleet import Fleet
from ..model.margins import BY_WEAR
from ..model.result import Result, read_result, wear_by_battery
from ..model.rules import Breaches, rules_of
from ..model.run import Run

_SHORTFALL_PRICE = 20
_REPORT_SECONDS = 0.25
_STRETCH_BATTERY_STEPS = 250_000


class Score(NamedTuple):
    cost: float  # Wear, or money a year.
    unserved: float  # Shares of the request.
    lost: float
    final_soc: Integers
    short: float = 0.0  # The share of the steps without the reserve, where that is counted.
    judged: Reals | None = None  # The cost under each sibling judge, where that is asked for.

    def loss(self, balance: "Score") -> float:
        """What a search by wear makes least."""
        shortfall = max(self.unserved - balance.unserved - BY_WEAR.aim, 0)
        return self.cost / (balance.cost or 1) + _SHORTFALL_PRICE * shortfall


class Batch(NamedTuple):
    """Candidates that run in lanes, on `copies` of so many `batteries`. Runs past `tried` are
    spare."""

    core: CandidateBatch
    copies: Fleet
    batteries: int
    tried: int


class Solo(NamedTuple):
    """One run. If `final`, what a market pays is taken off its cost, and its reserve is watched.
    If `judged`, it is costed under the fleet's sibling judges too."""

    fleet: Fleet
    dispatcher: Dispatcher
    final: bool = False
    judged: bool = False


class Evaluator:
    """Scores by money if `by_cost`, and else by wear. `report` is called in the caller's thread,
    with the battery-steps simulated so far."""

    def __init__(
        self, jobs: int, by_cost: bool, report: Callable[[int], None] = lambda _: None
    ) -> None:
        self.by_cost, self._report = by_cost, report
        self._pool, self._work = ThreadPoolExecutor(jobs), 0
        self._stopping, self._counting = threading.Event(), threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._stopping.set()
        self._pool.shutdown()

    def scores(
        self, signal: Integers, entrants: Iterable[Solo | Batch], times: Sequence[int] = ()
    ) -> list[Score]:
        """In order. With `times`, the signal is as many equal pieces, each at its time of the
        timetable."""
        futures = [
            self._pool.submit(self._score_batch, signal, times, each)
            if isinstance(each, Batch)
            else self._pool.submit(self._score_run, signal, times, each)
            for each in entrants
        ]
        while wait(futures, _REPORT_SECONDS).not_done:
            self._report(self._work)
        self._report(self._work)
        return [score for future in futures for score in future.result()]

    def _score_batch(self, signal: Integers, times: Sequence[int], batch: Batch) -> list[Score]:
        self._follow(batch.core.run, batch.core.seek, signal, times, batch.tried * batch.batteries)
        result = read_result(batch.copies, batch.core.state)
        costs, lost, socs = (
            np.reshape(column, (batch.batteries, -1)).T
            for column in (self._costs(result), result.lost, result.final_soc)
        )
        requested = max(float(np.abs(signal).sum(dtype=np.float64)), 1)
        columns: tuple[Any, ...] = (
            costs.sum(axis=1),
            batch.core.unserved_fractions(),
            lost.sum(axis=1) / requested,
        )
        return [Score(*row) for row in zip(*columns, socs)][: batch.tried]

    def _score_run(self, signal: Integers, times: Sequence[int], solo: Solo) -> list[Score]:
        fleet, revenue = solo.fleet, 0.0
        run = Run(fleet, solo.dispatcher, reward="exact", record=solo.judged)
        money, rules = (fleet.plant.economics, rules_of(fleet)) if solo.final else (None, None)
        breaches = rules and Breaches(rules.reserve)
        follow, seek = partial(run.follow, breaches=breaches), run.state.seek
        if money and money.revenue:
            market, table = Market(1.0, money.score_rule), fleet.plant.timetable
            scorer = market.scorer(money.step_seconds, money.levels, table)
            self._follow(partial(follow, watch=scorer.watch), seek, signal, times, len(fleet))
            hourly, paid = scorer.scores(), 1 - run.result().unserved_fraction
            hourly, shares = offered_hours(hourly, np.arange(len(hourly)), table)
            if shares.any():
                paid = float(np.average(market.paid_shares(hourly), weights=shares))
            revenue = money.revenue * paid
        else:
            self._follow(follow, seek, signal, times, len(fleet))
        if money:
            revenue += run.state.site().get("trade_revenue", 0) / money.years(len(signal))
        result = run.result()
        lost = result.lost.sum(dtype=np.float64) / max(result.requested, 1)
        cost = float(self._costs(result).sum()) - revenue
        short = breaches.fraction if breaches else 0.0
        judged = fleet.judges.costs(result) if solo.judged and fleet.judges else None
        return [Score(cost, result.unserved_fraction, lost, result.final_soc, short, judged)]

    def _costs(self, result: Result) -> Reals:
        """Each battery's."""
        if self.by_cost and (money := result.fleet.plant.economics):
            costs = costs_of(money, result)
            return costs.calendar + costs.cycling + costs.losses
        return wear_by_battery(result.fleet, result.damage, result.calendar_damage, result.wasted)

    def _follow(
        self,
        run: Callable[[Integers], object],
        seek: Callable[[int], None],
        signal: Integers,
        times: Sequence[int],
        batteries: int,
    ) -> None:
        stretch = 1 + _STRETCH_BATTERY_STEPS // batteries
        for k, piece in enumerate(np.split(signal, len(times)) if times else [signal]):
            if times:
                seek(times[k])
            for start in range(0, len(piece), stretch):
                run(chunk := piece[start : start + stretch])
                with self._counting:
                    self._work += len(chunk) * batteries
                if self._stopping.is_set():
                    return
