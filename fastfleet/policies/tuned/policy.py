"""Learned prices, fitted to the true wear, cost or profit."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._core.fleet.dispatcher import Dispatcher
from ..._support import seeds
from ..._support.checks import shown, whole_number
from ..._support.cores import usable_cores
from ..._support.files import Saved
from ..._support.progress import part
from ...model.fleet import Fleet
from ..learner import Learner, TrainingData
from .cost_training import train_on_cost
from .parameters import FALLBACKS, Parameters
from .wear_search import train_on_wear


@dataclass(frozen=True)
class TunedOptions:
    evaluations: int | None = None
    jobs: int | None = None
    robust: bool = False

    def __post_init__(self) -> None:
        if self.evaluations is not None:
            whole_number(self.evaluations, "evaluations", 0, 10**7)
        if self.jobs is not None:
            whole_number(self.jobs, "jobs", 1, 1024)
        if not isinstance(self.robust, bool | np.bool_):
            raise ValueError(f"robust must be true or false, not {shown(self.robust)}")


class Tuned(Learner):
    name = "tuned"
    Options = TunedOptions
    learns_target, reads_weights = True, False
    work = float("inf")  # Its effort is a budget, however small the run.
    keyed_options = ("evaluations",)

    def __init__(self, *parameters: Any) -> None:
        """Takes the fields of `Parameters`."""
        self._parameters = Parameters(*parameters)

    def __repr__(self) -> str:
        rule = self._parameters.rule
        details = [rule] if rule in FALLBACKS else []
        details += [] if self.target_soc is None else [f"target SoC {self.target_soc:.0%}"]
        return f"<tuned policy: {', '.join(details)}>" if details else super().__repr__()

    @property
    def target_soc(self) -> float | None:
        """What it has a fleet recharged to, unless that fleet was given a target."""
        return self._parameters.target_soc

    @classmethod
    def train(cls, data: TrainingData, options: TunedOptions) -> Self:
        fleet, parameters = data.fleet, None
        seed = int(seeds.sequence(data.seed, seeds.Stream.TRAINING).generate_state(1)[0])
        jobs = int(options.jobs or usable_cores())
        evaluations = None if options.evaluations is None else int(options.evaluations)
        if options.robust and fleet.plant.equipment and fleet.judges is None:
            raise ValueError("robust needs the batteries' chemistries: train on a plan's fleet")
        # Without siblings, the fleet's own models are the only judge.
        robust = bool(options.robust and fleet.judges and len(fleet.judges.names) > 1)
        # A plain fleet with a price is fitted to its wear first, and from there to its profit.
        plain = 1.0 if not fleet.plant.economics else 0.0 if fleet.plant.equipment else 0.3
        if plain:
            parameters, curve = train_on_wear(
                fleet, data.signal, evaluations=evaluations, seed=seed, jobs=jobs,
                progress=part(data.progress, 0, plain),
            )  # fmt: skip
        if parameters is None or plain < 1:
            parameters, curve = train_on_cost(
                fleet, data.signal, parameters, evaluations=evaluations, seed=seed, jobs=jobs,
                robust=robust, progress=part(data.progress, plain, 1),
            )  # fmt: skip
        data.progress(1)
        policy = cls(*parameters)
        policy.learning_curve = curve
        return policy

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return self._parameters.dispatcher(fleet)

    def format_version(self) -> int:
        return self._parameters.format_version

    def contents(self) -> Saved:
        return self._parameters.saved()

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        return cls(*Parameters.restored(saved))
