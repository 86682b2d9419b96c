"""What `tuned` has learned: how it dispatches, and how that is saved."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.dispatch.auction import Auction
from ..._core.fleet.dispatcher import Dispatcher
from ..._support.checks import Reals, one_of, real_number, real_numbers
from ..._support.files import Saved
from ...model.fleet import Fleet
from .. import kinds, prices
from ..balance import Balance
from ..marginal import Marginal
from . import bid_terms

FALLBACKS = {"balance": Balance, "marginal": Marginal}
_LARGEST = 1e30


@dataclass(frozen=True, eq=False)
class Parameters:
    """`rule` is "prices", "bids", or the name of a plain policy that neither could beat.

    Prices have a coefficient for each term, and bids a row of them for each row of `kinds`.
    """

    rule: str
    coefficients: Reals
    run_steps: float = 0.0
    kinds: Reals | None = None
    target_soc: float | None = None

    def __iter__(self) -> Iterator[Any]:
        return iter(vars(self).values())

    def aimed_at(self, target_soc: float | None) -> Self:
        return replace(self, target_soc=target_soc)

    def target_for(self, fleet: Fleet) -> float:
        """The learned target gives way to one that the fleet was given."""
        recharging = fleet.plant.recharging
        if recharging is None:
            return 0.5
        return recharging.target if recharging.fixed or self.target_soc is None else self.target_soc

    def dispatcher(
        self,
        fleet: Fleet,
        bidding: bid_terms.Bidding | None = None,
        traits: NDArray[np.void] | None = None,
    ) -> Dispatcher:
        """A search gives the last two, which it has worked out once for all its candidates."""
        dispatcher: Dispatcher
        if self.kinds is not None:
            bidding = bidding or bid_terms.Bidding(fleet, self.kinds)
            bidders = bidding.bidders(self.coefficients, self.target_for(fleet))
            dispatcher = Auction(fleet.blueprint, bidders, bidders, False)
        elif self.rule in FALLBACKS:
            dispatcher = FALLBACKS[self.rule]().dispatcher(fleet, "exact")
        else:
            traits = prices.traits(fleet) if traits is None else traits
            dispatcher = prices.merit_order(fleet, self.coefficients, self.run_steps, traits)
        if fleet.plant.recharging:
            dispatcher.target = self.target_for(fleet)
        return dispatcher

    @property
    def format_version(self) -> int:
        return 1 if self.kinds is None and self.target_soc is None else 2

    def saved(self) -> Saved:
        terms = prices.TERMS if self.kinds is None else bid_terms.TERMS
        named = dict(zip(terms, self.coefficients.T.tolist()))
        saved = Saved({"rule": self.rule, "coefficients": named, "run_steps": self.run_steps}, {})
        if self.kinds is not None:
            saved.fields["kinds"] = self.kinds.tolist()
        if self.target_soc is not None:
            saved.fields["target_soc"] = self.target_soc
        return saved

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        fields, found = saved.fields, None
        rule = one_of(fields["rule"], "rule", ["prices", "bids", *FALLBACKS])
        named = [
            fields["coefficients"][k] for k in (bid_terms.TERMS if rule == "bids" else prices.TERMS)
        ]
        coefficients = real_numbers(named, "coefficients", -_LARGEST, _LARGEST).T
        if rule == "bids":
            found = real_numbers(fields["kinds"], "kinds", -_LARGEST, _LARGEST)
            if not found.size or found.shape != (*coefficients.shape[:-1], kinds.FEATURES):
                raise ValueError("its kinds do not fit its coefficients")
        if np.ndim(coefficients) != 1 + (rule == "bids"):
            raise ValueError("its coefficients do not fit its rule")
        run_steps = real_number(fields["run_steps"], "run_steps", 0, prices.LONGEST_RUN_STEPS)
        target = fields.get("target_soc")
        target = None if target is None else real_number(target, "target_soc", 0, 1)
        return cls(rule, coefficients, run_steps, found, target)


BALANCE = Parameters("balance", prices.FITTED)
