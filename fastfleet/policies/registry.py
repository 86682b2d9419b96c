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
from .pretrained.policy import Pretrained
from .pro_rata import ProRata
from .tabular import Tabular
from .tuned.policy import Tuned

_KINDS: list[type[Rule]] = [
    Naive, Greedy, Tabular, Elm, Balance, Marginal, Tuned, ProRata, Pretrained,
]  # fmt: skip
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
    """Train a policy for a fleet. Measure it on other signal than it trained on.

    Parameters
    ----------
    name : {"tabular", "elm", "tuned"}
        The learner.
    fleet : Fleet
        The batteries.
    signal : array_like of int
        A request for each step, in quanta. Positive charges.
    seed : int, default 0
        One seed gives one policy.
    reward : {"proxy", "proxy-literal", "exact"}, default "proxy"
        What is summed as the reward, and what `greedy` and the learners seek.
    shortfall_penalty : float, default 0
        Taken from the reward for each unserved quantum.
    progress : callable, optional
        Called with the share that is done, from 0 to 1.
    **options
        The learner's own, which the manual's page on policies lists with their defaults.

    Returns
    -------
    Policy
        For `simulate` or `Simulator`, or to `save`.

    Examples
    --------
    >>> fleet = ff.Fleet([20, 30], charge=3)
    >>> signal = ff.MarkovSignal.builtin("toy").sample(2000, seed=0)
    >>> policy = ff.train("elm", fleet, signal[:1000], hidden=10)
    >>> ff.simulate(fleet, signal[1000:], policy).steps
    1000
    """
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
    """Read a saved policy. No code in the file is ever run.

    Parameters
    ----------
    path : str or os.PathLike
        A file that `Policy.save` wrote, in this release or an earlier one.

    Returns
    -------
    Policy
        `tuned` and the least-squares `elm` serve any fleet. `tabular` and the paper's `elm` refuse
        one of other sizes than they were trained for.
    """
    with read_archive(path, "policy") as saved:
        return restore_policy(*saved)


# A pickle holds the saved form, so it outlives changes to these classes.
for _kind in _KINDS:
    copyreg.pickle(_kind, lambda policy: (restore_policy, tuple(save_policy(policy))))
