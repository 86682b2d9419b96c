"""The built-in policies. A new one is a file, and an entry in the list below."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import signal_array
from ..fleet import Fleet, as_fleet
from ..policy import REGISTRY, Policy, Progress, policy_class
from .balance import Balance
from .elm import Elm
from .greedy import Greedy
from .learner import Learner, Lesson
from .marginal import Marginal
from .naive import Naive
from .tabular import Tabular
from .tuned import Tuned

_KINDS: list[type[Policy]] = [Naive, Greedy, Tabular, Elm, Balance, Marginal, Tuned]
REGISTRY.update({kind.name: kind for kind in _KINDS})


def learner_class(name: str) -> type[Learner]:
    kind = policy_class(name)
    if not issubclass(kind, Learner):
        learners = ", ".join(key for key, other in REGISTRY.items() if other._learns)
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
    checked = kind._options(options)
    requests = np.require(signal_array(signal), np.int64, ["C", "A"])
    lesson = Lesson(
        as_fleet(fleet), requests, seed, reward, shortfall_penalty, progress or (lambda _: None)
    )
    return kind._train(lesson, checked)
