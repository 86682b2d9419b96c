"""Policies by name. A new one is a file, and an entry in the list below."""

import copyreg
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import check_period, one_of, real_numbers, signal_array, whole_numbers
from .._support.files import PathLike, Saved, check_format, read_archive
from .._support.progress import Progress, unreported
from ..model.fleet import Fleet, as_fleet
from .balance import Balance
from .elm.policy import Elm
from .greedy import Greedy
from .learner import Learner, TrainingData
from .marginal import Marginal
from .naive import Naive
from .policy import FORMAT_VERSION, LearningCurve, Policy, Rule, save_policy
from .tabular import Tabular
from .tuned.policy import Tuned

_KINDS: list[type[Rule]] = [Naive, Greedy, Tabular, Elm, Balance, Marginal, Tuned]
REGISTRY = {kind.name: kind for kind in _KINDS}


def policy_class(name: Any) -> type[Rule]:
    return REGISTRY[one_of(name, "policy", REGISTRY)]


def named_policy(name: str) -> Rule:
    kind = policy_class(name)
    if kind.learns:
        raise ValueError(f"{name} must be trained first: pass train({name!r}, fleet, signal)")
    return kind()


def learner_class(name: str) -> type[Learner]:
    kind = policy_class(name)
    if not issubclass(kind, Learner):
        learners = ", ".join(key for key, other in REGISTRY.items() if other.learns)
        raise ValueError(f"{name} needs no training: simulate it by name. These learn: {learners}")
    return kind


def train(
    name: str,
    fleet: Fleet,
    signal: ArrayLike,
    *,
    seed: int = 0,
    reward: str = "proxy",
    shortfall_penalty: float = 0.0,
    progress: Progress | None = None,
    **options: Any,
) -> Policy:
    """Train `tabular`, `elm` or `tuned`. `progress` is called with the share that is done."""
    kind = learner_class(name)
    checked = kind.checked_options(options)
    requests = np.require(signal_array(signal), np.int64, ["C", "A"])
    data = TrainingData(
        as_fleet(fleet), requests, seed, reward, shortfall_penalty, progress or unreported
    )
    policy = kind.train(data, checked)
    if economics := fleet.plant.economics:
        policy.step_seconds = float(economics.step_seconds)
    return policy


def restore_policy(fields: dict[str, Any], arrays: dict[str, Any]) -> Rule:
    saved = Saved(fields, arrays)
    check_format(fields, "policy", FORMAT_VERSION)
    policy = policy_class(fields["name"]).from_contents(saved.part("contents"))
    if "step_seconds" in fields:
        policy.step_seconds = check_period(fields["step_seconds"], "step_seconds")
    if "curve" in fields:
        curve = saved.part("curve")
        policy.learning_curve = LearningCurve(
            str(curve.fields["measure"]),
            whole_numbers(curve.arrays["steps"], "steps", 0, 2**62),
            real_numbers(curve.arrays["values"], "values", -np.inf, np.inf),
        )
    return policy


def load_policy(path: PathLike) -> Policy:
    """Read what `Policy.save` wrote. No code in the file is ever run."""
    with read_archive(path, "policy") as saved:
        return restore_policy(*saved)


# A pickle holds the saved form, so it outlives changes to these classes.
for _kind in _KINDS:
    copyreg.pickle(_kind, lambda policy: (restore_policy, tuple(save_policy(policy))))
