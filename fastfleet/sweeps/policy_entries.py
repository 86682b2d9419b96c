"""Turns what a user writes for a policy into a `PolicySpec`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._core.constants import REWARDS
from .._support.checks import one_of, shown
from ..policies.registry import REGISTRY, learner_class, load_policy, policy_class
from ..studies.policy_spec import PolicySpec
from .own_code.packing import Packed, pack, pack_named


def policy_specs(
    entries: Iterable[Any], reward: str, folder: Path, keyed: bool = False
) -> list[PolicySpec]:
    """Each entry is a policy or its name, or a mapping of `name`, `label`, `reward` and options.

    With `keyed`, their runs may be stored.
    """
    specs = [_spec(entry, reward, folder, keyed) for entry in entries]
    labels = [spec.label for spec in specs]
    if not labels:
        raise ValueError("policies is empty: name at least one")
    if repeated := [label for label in labels if labels.count(label) > 1]:
        raise ValueError(
            f"the policy {repeated[0]!r} is listed twice: drop one, or give it a label"
        )
    return specs


def _spec(entry: Any, reward: str, folder: Path, keyed: bool) -> PolicySpec:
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
        return PolicySpec(label or f"{name} {details}".strip(), name, reward, options)

    own = _packed(policy, folder, keyed)
    if options:
        raise ValueError(f"{own.name} takes no options, and was given {', '.join(options)}")
    return PolicySpec(label or f"{own.name} {details}".strip(), own.name, reward, {}, own)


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
