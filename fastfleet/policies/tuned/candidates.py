"""Makes `tuned`'s candidates ready to be scored on one fleet: in lanes, if it allows that."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._core.constants import WIDEST
from ..._core.dispatch.merit_order import prices_fit_lanes
from ..._core.learning import batch
from ..._support.checks import Integers, Reals
from ...model.fleet import Fleet, started_at, subset
from ...model.run import new_state
from .. import prices
from ..scoring import Batch, Evaluator, Score, Solo
from .bid_terms import Bidding
from .parameters import FALLBACKS, Parameters

_SETTLING_SECONDS, _MOST_SETTLING_STEPS = 12 * 3600, 4320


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
        self._kinds, self._bidding = kinds, None if kinds is None else Bidding(fleet, kinds)
        self._traits = prices.traits(fleet) if traits is None and kinds is None else traits
        self.in_lanes = len(fleet) <= batch.MOST_BATTERIES
        if self.in_lanes:
            self._copies = {
                runs: subset(fleet, np.repeat(np.arange(len(fleet)), runs))
                for runs in (WIDEST // 2, WIDEST)
            }
            # Whether they fit must not depend on the width, so it is asked of the widest batch.
            widest = self._copies[WIDEST].blueprint
            self.in_lanes = (
                widest.fits_lanes
                if self._bidding
                # The lanes would price the fleet's fullness with the absent batteries in it.
                else prices_fit_lanes(widest) and fleet.plant.timetable is None
            )

    def on(self, fleet: Fleet) -> "Candidates":
        return Candidates(fleet, self.evaluator, self._kinds)

    def scores(
        self,
        signal: Integers,
        candidates: Sequence[Parameters],
        start: Integers | None = None,
        times: Sequence[int] = (),
        **asked: bool,
    ) -> list[Score]:
        """From the SoCs `start`, which may have a row for each, or else from the fleet's own.
        `times` are as for `Evaluator.scores`, and what is `asked` as for `Solo`."""
        shape = len(candidates), len(self.fleet)
        starts = np.broadcast_to(self.fleet.initial if start is None else start, shape)
        plain = any(asked.values()) or any(each.rule in FALLBACKS for each in candidates)
        if self.in_lanes and not plain and len(candidates) > 1:
            return self.evaluator.scores(signal, self._batches(candidates, starts), times)
        fleets = (self.fleet if start is None else started_at(self.fleet, row) for row in starts)
        solos = (
            Solo(fleet, each.dispatcher(fleet, self._bidding, self._traits), **asked)
            for fleet, each in zip(fleets, candidates)
        )
        return self.evaluator.scores(signal, solos, times)

    def settled_scores(
        self, signal: Integers, candidates: Sequence[Parameters], times: Sequence[int] = (),
        **asked: bool,
    ) -> list[Score]:  # fmt: skip
        """As `scores`, each from its own settled SoCs."""
        start = self.settled(signal, candidates, times)
        return self.scores(signal, candidates, start, times, **asked)

    def settled(
        self, signal: Integers, candidates: Sequence[Parameters], times: Sequence[int] = ()
    ) -> Integers | None:
        """Where each keeps the SoCs, after some hours from its target. Else the way there would
        be costed as if it recurred. None without recharging, which alone gives them a place."""
        fleet, (_, recharging, money, table) = self.fleet, self.fleet.plant
        if not (recharging and money and candidates) or (table and len(signal) < table.day):
            return None
        steps = min(1 + _SETTLING_SECONDS / money.step_seconds, _MOST_SETTLING_STEPS)
        levels = np.rint(np.outer([each.target_for(fleet) for each in candidates], fleet.capacity))
        start = levels.clip(fleet.floor, fleet.ceiling).astype(np.int64)
        # A timetable's day ends at the time at which the run then starts.
        before = np.resize(signal, int(table.day if table else steps))
        return np.array([s.final_soc for s in self.scores(before, candidates, start, times[:1])])

    def _batches(self, candidates: Sequence[Parameters], starts: Integers) -> Iterator[Batch]:
        """Half the widest lanes are as many as suit two threads, unless one vector holds more."""
        runs = WIDEST if batch.lanes() == WIDEST <= len(candidates) else WIDEST // 2
        copies, one = self._copies[runs], self.fleet.blueprint
        for first in range(0, len(candidates), runs):
            some = candidates[first : first + runs]
            places = first + np.arange(runs) % len(some)
            filled = [candidates[k] for k in places.tolist()]
            state = new_state(copies, "exact", 0)
            if self._bidding or not self.evaluator.by_cost:
                state.keep_wear_alone()
            state.set_soc(starts[places].T.ravel())
            rows = np.array([candidate.coefficients for candidate in filled])
            targets = [candidate.target_for(self.fleet) for candidate in filled]
            core: batch.CandidateBatch
            if self._bidding:
                bidders = self._bidding.bidders(rows, targets)
                core = batch.BidBatch(one, state, targets, bidders.T.ravel())
            else:
                assert self._traits is not None
                traits = np.repeat(self._traits, runs)
                core = batch.PriceBatch(one, state, targets, rows, traits, some[0].run_steps)
            yield Batch(core, copies, len(self.fleet), len(some))
