"""A policy as a study names it: built in, saved in a file, or the user's own."""

import hashlib
import json
import pickle
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from .._checks import Integers, one_of, shown
from .._core.constants import REWARDS
from ..compiled import CompiledPolicy
from ..fleet import Fleet
from ..policies import learner_class, train
from ..policy import REGISTRY, Policy, Progress, load_policy, policy_class
from ..simulation import AnyPolicy
from . import own_code


@dataclass(frozen=True)
class Contender:
    """Either `name` is built in, or `pickled` holds the policy."""

    label: str
    name: str
    reward: str = "proxy"
    options: dict[str, Any] = field(default_factory=dict)
    pickled: bytes | None = None
    fingerprint: str = ""

    @property
    def learns(self) -> bool:
        return self.pickled is None and policy_class(self.name)._learns

    @cached_property
    def digest(self) -> str:
        options = asdict(learner_class(self.name)._options(self.options)) if self.learns else {}
        options.pop("jobs", None)
        identity = [self.fingerprint or self.name, self.reward, options]
        return hashlib.sha256(
            json.dumps(identity, sort_keys=True, default=float).encode()
        ).hexdigest()

    def policy(
        self,
        fleet: Fleet,
        training: Integers,
        seed: int,
        shortfall_penalty: float = 0.0,
        progress: Progress | None = None,
    ) -> AnyPolicy:
        """A fresh one each time, so that no run sees what another left in it."""
        if self.pickled is not None:
            return pickle.loads(self.pickled)
        if not self.learns:
            return self.name
        return train(
            self.name, fleet, training, seed=seed, reward=self.reward,
            shortfall_penalty=shortfall_penalty, progress=progress, **self.options,
        )  # fmt: skip


def make_contender(entry: Any, reward: str, folder: Path) -> Contender:
    """From a policy or its name, or a mapping of `name`, `label`, `reward` and options."""
    options = (
        {str(k).lower(): v for k, v in entry.items()}
        if isinstance(entry, dict)
        else {"name": entry}
    )
    if "name" not in options:
        raise ValueError(f"a policy with options needs a name: {shown(entry)}")
    policy, label = options.pop("name"), options.pop("label", None)
    if not isinstance(label, str | None):
        raise ValueError(f"a policy's label must be text, not {shown(label)}")
    details = " ".join(f"{key}={value}" for key, value in options.items())
    reward = one_of(options.pop("reward", reward), "reward", REWARDS)

    if isinstance(policy, str) and policy.strip().lower() in REGISTRY:
        name = policy.strip().lower()
        if REGISTRY[name]._learns:
            learner_class(name)._options(options)
        elif options:
            one_of(next(iter(options)), f"{name} option", ("label", "reward"))
        return Contender(label or f"{name} {details}".strip(), name, reward, options)

    name, policy = _resolve(policy, folder)
    if options:
        raise ValueError(f"{name} takes no options, and was given {', '.join(options)}")
    pickled, fingerprint = own_code.pack(policy, name)
    return Contender(label or f"{name} {details}".strip(), name, reward, {}, pickled, fingerprint)


def _resolve(policy: Any, folder: Path) -> tuple[str, Any]:
    name = getattr(policy, "__name__", type(policy).__name__)
    if isinstance(policy, str | Path):
        name = str(policy)
        if (folder / name).is_file():
            return name, load_policy(folder / name)
        if ":" not in name:
            if Path(name).suffix:
                raise ValueError(f"no such policy file: {folder / name}")
            policy_class(name)
        policy = own_code.find(name, folder)
    if isinstance(policy, Policy):
        return policy.name, policy
    if not (callable(policy) or isinstance(policy, CompiledPolicy)):
        raise ValueError(f"a policy is a name, a trained one or a function, not {shown(policy)}")
    return name, policy


def make_contenders(entries: Any, reward: str, folder: Path) -> list[Contender]:
    contenders = [make_contender(entry, reward, folder) for entry in entries]
    labels = [contender.label for contender in contenders]
    if not labels:
        raise ValueError("policies is empty: name at least one")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(
            f"the policy {repeated[0]!r} is listed twice: drop one, or give it a label"
        )
    return contenders
