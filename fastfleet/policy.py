"""What every policy is, and the table of their names that `policies` fills."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar, Self

import numpy as np

from ._checks import Integers, Reals, one_of, real_numbers, whole_numbers
from ._core.dispatcher import Dispatcher
from ._files import PathLike, Saved, check_format, read_archive, write_archive
from .fleet import Fleet

FORMAT_VERSION = 1
REGISTRY: dict[str, type["Policy"]] = {}

# Called with the share of a job that is done.
Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class LearningCurve:
    """`values` of `measure` after each number of simulated `steps`."""

    measure: str
    steps: Integers
    values: Reals


class Policy:
    """A built-in way to split requests. `train` and `load_policy` give one."""

    name: ClassVar[str]
    learning_curve: LearningCurve | None = None
    _learns: ClassVar[bool] = False

    def save(self, path: PathLike) -> None:
        write_archive(path, self._saved())

    def __repr__(self) -> str:
        return f"<{self.name} policy>"

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_policy, tuple(self._saved())

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        raise NotImplementedError

    def _contents(self) -> Saved:
        return Saved({}, {})

    @classmethod
    def _from_contents(cls, saved: Saved) -> Self:
        return cls()

    def _saved(self) -> Saved:
        header = {"format": "fastfleet policy", "version": FORMAT_VERSION, "name": self.name}
        saved = Saved(header, {})
        saved.add("contents", self._contents())
        if curve := self.learning_curve:
            points: dict[str, Any] = {"steps": curve.steps, "values": curve.values}
            saved.add("curve", Saved({"measure": curve.measure}, points))
        return saved


def restore_policy(fields: dict[str, Any], arrays: dict[str, Any]) -> Policy:
    saved = Saved(fields, arrays)
    check_format(fields, "policy", FORMAT_VERSION)
    policy = policy_class(fields["name"])._from_contents(saved.part("contents"))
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


def policy_class(name: Any) -> type[Policy]:
    if not REGISTRY:
        import_module(".policies", __package__)  # It fills the registry, on first use.
    return REGISTRY[one_of(name, "policy", REGISTRY)]


def named_policy(name: str) -> Policy:
    kind = policy_class(name)
    if kind._learns:
        raise ValueError(f"{name} must be trained first: pass train({name!r}, fleet, signal)")
    return kind()
