"""A policy as a study names it: built in, saved in a file, or the user's own."""

import hashlib
import json
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .._core.constants import REWARDS
from .._support.checks import Integers, one_of, shown
from .._support.progress import Progress
from ..model.fleet import Fleet
from ..policies.registry import REGISTRY, learner_class, load_policy, policy_class, train
from ..policies.simulator import AnyPolicy
from ..sweeps.own_code.packing import Packed, pack, pack_named

# Keys have always spelled these out, even at their defaults.
_FIRST_OPTIONS = {
    "elm": (
        "hidden", "activation", "episodes", "replay", "discount", "step_size", "schedule",
        "candidates",
    ),
    "tabular": ("episodes", "discount", "schedule"),
    "tuned": ("evaluations",),
}  # fmt: skip


@dataclass(frozen=True)
class Contender:
    """Either `name` is built in, or `own` holds the policy."""

    label: str
    name: str
    reward: str = "proxy"
    options: dict[str, Any] = field(default_factory=dict)
    own: Packed | None = None

    @property
    def learns(self) -> bool:
        return self.own is None and policy_class(self.name).learns

    @cached_property
    def digest(self) -> str:
        return self._digest(self.own.fingerprint if self.own else self.name)

    @cached_property
    def first_digest(self) -> str | None:
        """What version 0.1.0 knew a user's policy by."""
        first = self.own and self.own.first_fingerprint
        return self._digest(first) if first else None

    def _digest(self, known_as: str) -> str:
        options = _keyed_options(self.name, self.options) if self.learns else {}
        text = json.dumps([known_as, self.reward, options], sort_keys=True, default=float)
        return hashlib.sha256(text.encode()).hexdigest()

    def importable(self) -> AbstractContextManager[Any]:
        """Make and run the policy within this, so that it finds the modules beside it."""
        return self.own.importable() if self.own else nullcontext()

    def policy(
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


def _keyed_options(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """A later option counts only away from its default, so that stored rows keep their keys."""
    kind, first = learner_class(name), _FIRST_OPTIONS.get(name, ())
    defaults = asdict(kind.Options())
    return {
        option: value
        for option, value in asdict(kind.checked_options(given)).items()
        if option in first or (option != "jobs" and value != defaults[option])
    }


def make_contender(entry: Any, reward: str, folder: Path, keyed: bool = False) -> Contender:
    """From a policy or its name, or a mapping of `name`, `label`, `reward` and options.

    With `keyed`, its runs may be stored.
    """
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
        if REGISTRY[name].learns:
            learner_class(name).checked_options(options)
        elif options:
            one_of(next(iter(options)), f"{name} option", ("label", "reward"))
        return Contender(label or f"{name} {details}".strip(), name, reward, options)

    own = _packed(policy, folder, keyed)
    if options:
        raise ValueError(f"{own.name} takes no options, and was given {', '.join(options)}")
    return Contender(label or f"{own.name} {details}".strip(), own.name, reward, {}, own)


def _packed(policy: Any, folder: Path, keyed: bool) -> Packed:
    if not isinstance(policy, str | Path):
        return pack(policy, getattr(policy, "__name__", type(policy).__name__))
    name = str(policy)
    if (folder / name).is_file():
        return replace(pack(load_policy(folder / name), name), name=name)
    if ":" not in name:
        if Path(name).suffix:
            raise ValueError(f"no such policy file: {folder / name}")
        policy_class(name)
    return pack_named(name, folder, keyed)


def make_contenders(
    entries: Any, reward: str, folder: Path, keyed: bool = False
) -> list[Contender]:
    contenders = [make_contender(entry, reward, folder, keyed) for entry in entries]
    labels = [contender.label for contender in contenders]
    if not labels:
        raise ValueError("policies is empty: name at least one")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(
            f"the policy {repeated[0]!r} is listed twice: drop one, or give it a label"
        )
    return contenders
