"""A policy as a study names it: built in, saved in a file, or the user's own."""

import hashlib
import json
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from .._support.checks import Integers
from .._support.progress import Progress
from ..model.fleet import Fleet
from ..policies.policy import Rule
from ..policies.registry import learner_class, policy_class, train
from ..policies.simulator import AnyPolicy


@dataclass(frozen=True)
class PolicySpec:
    """Either `name` is built in, or `own` holds the policy, as `sweeps/own_code` packs it."""

    label: str
    name: str
    reward: str = "proxy"
    options: dict[str, Any] = field(default_factory=dict)
    own: Any = None

    @property
    def kind(self) -> type[Rule]:
        """Its attributes say what is known of the policy. Of the user's own, nothing is."""
        return Rule if self.own else policy_class(self.name)

    @property
    def learns(self) -> bool:
        return self.kind.learns

    @cached_property
    def digest(self) -> str:
        return self._digest(self.own.fingerprint if self.own else self.name)

    @cached_property
    def first_digest(self) -> str | None:
        """What version 0.1.0 knew a user's policy by."""
        first = self.own and self.own.first_fingerprint
        return self._digest(first) if first else None

    def importable(self) -> AbstractContextManager[Any]:
        """Make and run the policy within this, so that it finds the modules beside it."""
        return self.own.importable() if self.own else nullcontext()

    def make(
        self,
        fleet: Fleet,
        training: Integers,
        seed: int,
        shortfall_penalty: float = 0.0,
        progress: Progress | None = None,
    ) -> AnyPolicy:
        """A fresh one each time, so that no run sees what another left in it."""
        if self.own:
            return self.own.unpack()
        if not self.learns:
            return self.name
        return train(
            self.name, fleet, training, seed=seed, reward=self.reward,
            shortfall_penalty=shortfall_penalty, progress=progress, **self.options,
        )  # fmt: skip

    def _digest(self, known_as: str) -> str:
        options = self._keyed_options() if self.learns else {}
        text = json.dumps([known_as, self.reward, options], sort_keys=True, default=float)
        return hashlib.sha256(text.encode()).hexdigest()

    def _keyed_options(self) -> dict[str, Any]:
        """A later option counts only away from its default, so that stored rows keep their keys."""
        kind = learner_class(self.name)
        defaults = asdict(kind.Options())
        return {
            option: value
            for option, value in asdict(kind.checked_options(self.options)).items()
            if option in kind.keyed_options or (option != "jobs" and value != defaults[option])
        }


BALANCE = PolicySpec("balance", "balance")
