"""Makes `tuned`'s candidates ready to be scored on one small fleet: in lanes, if it allows that."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._core.constants import WIDEST
from ..._core.dispatch.merit_order import prices_fit_lanes
from ..._core.fleet.dispatcher import Dispatcher
from ..._core.learning import batch
from ..._support.checks import Integers, Reals
from ...model.fleet import Fleet, started_at, subset
from ...model.run import new_state
from .. import prices
from ..scoring import Batch, Evaluator, Score
from .bid_terms import Bidding
from .parameters import Parameters


class Candidates:
    """Scores bids if `kinds` are given, and else prices. `traits` overrule the fleet's own."""

    def __init__(
        self,
        fleet: Fleet,
        evaluator: Evaluator,
        kinds: Reals | None = None,
        traits: NDArray[np.void] | None = None,
    ) -> None:
        self.fleet, self.evaluator = fleet, evaluator
        self._bidding = None if kinds is None else Bidding(fleet, kinds)
        self._traits = prices.traits(fleet) if traits is None else traits
        self._copies = {
            runs: subset(fleet, np.repeat(np.arange(len(fleet)), runs))
            for runs in (WIDEST // 2, WIDEST)
        }
        # Whether they fit must not depend on the width, so it is asked of the widest batch.
        widest = self._copies[WIDEST].blueprint
        self.in_lanes = len(fleet) <= batch.MOST_BATTERIES and (
            widest.fits_lanes
            if self._bidding
            # The lanes would price the fleet's fullness with the absent batteries in it.
            else prices_fit_lanes(widest) and fleet.plant.timetable is None
        )

    def scores(
        self,
        signal: Integers,
        candidates: Sequence[Parameters],
        start: Integers | None = None,
        times: Sequence[int] = (),
    ) -> list[Score]:
        """From the SoCs `start`, or the fleet's own. `times` are as for `Evaluator.scores`."""
        if self.in_lanes:
            return self.evaluator.scores(
                self.fleet, signal, self._batches(candidates, start), times=times
            )
        fleet = self.fleet if start is None else started_at(self.fleet, start)
        dispatchers: Iterator[Dispatcher] = (
            candidate.dispatcher(fleet, self._bidding, self._traits) for candidate in candidates
        )
        return self.evaluator.scores(fleet, signal, dispatchers, times=times)

    def _batches(self, candidates: Sequence[Parameters], start: Integers | None) -> Iterator[Batch]:
        """Half the widest lanes are as many as suit two threads, unless one vector holds more."""
        runs = WIDEST if batch.lanes() == WIDEST <= len(candidates) else WIDEST // 2
        copies, one = self._copies[runs], self.fleet.blueprint
        for first in range(0, len(candidates), runs):
            some = candidates[first : first + runs]
            filled = [some[k % len(some)] for k in range(runs)]
            state = new_state(copies, "exact", 0)
            if self._bidding or not self.evaluator.by_cost:
                state.keep_wear_alone()
            if start is not None:
                state.set_soc(np.repeat(start, runs))
            rows = np.array([candidate.coefficients for candidate in filled])
            targets = [candidate.target_for(self.fleet) for candidate in filled]
            core: batch.CandidateBatch
            if self._bidding:
                bidders = self._bidding.bidders(rows, targets)
                core = batch.BidBatch(one, state, targets, bidders.T.ravel())
            else:
                traits = np.repeat(self._traits, runs)
                core = batch.PriceBatch(one, state, targets, rows, traits, some[0].run_steps)
            yield Batch(core, copies, len(some))
