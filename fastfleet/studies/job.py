"""One policy on one case, with one signal and seed: the unit of every study."""

import hashlib
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, Self

from .._support.checks import Integers
from .._support.version import __version__
from ..market.scores import check_an_hour, whole_hours
from ..model.fleet import Fleet, later
from ..plant.plan import Plan
from .case import Case
from .policy_spec import BALANCE, PolicySpec
from .source import Source

# What a sweep stores of a job: its key, and its figures or its error.
Record = dict[str, Any]


class Split(Enum):
    """Which part of the signal a job trains on, and which it is measured on."""

    HALVES = auto()  # The first half, and the second.
    IN_SAMPLE = auto()  # All of it for both, as in the paper's Table 2.
    ONLY_MEASURE = auto()  # All of a file, or the second half of a built-in signal.
    ONLY_TRAIN = auto()  # All of a file, or the first half. It is given as `measured`.


@dataclass(frozen=True)
class Job:
    source: Source
    case: Case
    policy: PolicySpec = BALANCE
    seed: int = 0
    steps: int | None = None
    shortfall_penalty: float = 0.0
    split: Split = Split.HALVES
    pictured: bool = False  # Its record keeps the start of the run, for a report.
    piloted: bool = True  # Pilot runs settle the weights of a plan with cells.
    settles: bool = False  # The measured half starts from the SoCs that the first half leaves.
    # Signals and pilots are slow to make, so jobs that have this in common make each only once.
    shared: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)

    def under(self, policy: PolicySpec) -> Self:
        return replace(self, policy=policy)

    @property
    def training(self) -> Integers:
        return self._signals()[0]

    @property
    def measured(self) -> Integers:
        """It follows `training` in time."""
        return self._signals()[1]

    @property
    def plan(self) -> Plan | None:
        """With its costs weighed on the training signal, and its prices those of the measured."""
        return self._prepared()[0]

    @property
    def fleet(self) -> Fleet:
        return self.plan.fleet if self.plan else self.case.fleet

    @property
    def training_fleet(self) -> Fleet:
        """At the time of the training signal."""
        return later(self.fleet, -len(self.training))

    @property
    def penalty(self) -> float:
        """For an unserved quantum: what was asked for, and the revenue that it loses."""
        return self.shortfall_penalty + self._prepared()[1]

    def check_prices(self) -> None:
        """Refuses, before any work, a signal that cannot be paid for, or outlasts its schedule."""
        if table := self.case.fleet.plant.timetable:
            table.check_covers(len(self.measured) + len(self.training))
        if (plan := self.case.plan) and self.case.has_price:
            training, measured = map(len, self._signals())
            what = "the measured half of the signal" if training else "the signal"
            check_an_hour(measured, plan.step_seconds, what)
            plan.market.hourly_prices(whole_hours(training + measured, plan.step_seconds))
            measuring = plan.after(training * plan.step_seconds)
            measuring.market.hourly_prices(whole_hours(measured, plan.step_seconds))

    @property
    def key(self) -> str:
        """Equal keys mean equal results. Stored sweeps rely on this staying as it is."""
        return self._key(self.policy.digest)

    @property
    def first_key(self) -> str:
        """Where version 0.1.0 stored it, which differs for the user's own policy."""
        return self._key(self.policy.first_digest or self.policy.digest)

    def failure(self, reason: str) -> Record:
        return {"key": self.key, "error": reason, "version": __version__}

    def _key(self, policy: str) -> str:
        parts = [self.source.digest, self.case.digest, policy, self.seed]
        parts += [self.steps, float(self.shortfall_penalty), self.split is Split.IN_SAMPLE]
        parts += self.case.life.key() if self.case.life else []
        parts += ["settles"] if self.settles else []
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    @property
    def _signal_key(self) -> tuple[Any, ...]:
        return self.source, self.split, self.case.levels, self.steps, self.seed

    def _signals(self) -> tuple[Integers, Integers]:
        if (key := self._signal_key) not in self.shared:
            source, split, *arguments = key
            if split is Split.HALVES:
                self.shared[key] = source.halves(*arguments)
            elif split is Split.IN_SAMPLE:
                self.shared[key] = (source.requests(*arguments),) * 2
            else:
                whole = source.whole(*arguments, training=split is Split.ONLY_TRAIN)
                self.shared[key] = whole[:0], whole
        return self.shared[key]

    def _prepared(self) -> tuple[Plan | None, float]:
        if (plan := self.case.plan) is None:
            return None, 0
        if (key := (self._signal_key, plan, self.piloted)) not in self.shared:
            pilot = self.training if len(self.training) else self.measured
            plan = plan.priced(pilot) if self.piloted else plan
            measuring = plan.after(len(self.training) * plan.step_seconds)
            self.shared[key] = measuring, plan.shortfall_penalty(pilot)
        return self.shared[key]
