"""What every policy is."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from .._core.fleet.dispatcher import Dispatcher
from .._support.checks import Integers, Reals
from .._support.files import PathLike, Saved, write_archive
from ..model.fleet import Fleet

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class LearningCurve:
    """`values` of `measure` after each number of simulated `steps`."""

    measure: str
    steps: Integers
    values: Reals


class Policy:
    """A built-in way to split requests. `train` and `load_policy` give one.

    Attributes
    ----------
    name : str
        Its kind, such as "elm". A `tuned` policy also has `target_soc`.
    learning_curve : object or None
        How training went: the `values` of a `measure` after each number of simulated `steps`.
    step_seconds : float or None
        The step of the signal that it was trained on, where that is known.
    """

    name: ClassVar[str]
    learning_curve: LearningCurve | None = None
    step_seconds: float | None = None

    def save(self, path: PathLike) -> None:
        """Write it for `load_policy`.

        Parameters
        ----------
        path : str or os.PathLike
            The file, which is replaced whole or not at all. Later releases read it.
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.name} policy>"


class Rule(Policy):
    """The side of a policy that the package sees."""

    learns: ClassVar[bool] = False
    learns_target: ClassVar[bool] = False  # It chooses the target SoC, unless one is given.
    reads_weights: ClassVar[bool] = True  # Its moves depend on the fleet's weights.
    needs_cells: ClassVar[bool] = False  # It refuses a fleet without them.
    work: ClassVar[float] = 1  # To train and run it, in plain runs. Sweeps size batches by this.
    # The options that a sweep's run keys spell out even at their defaults. Never add to these.
    keyed_options: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def why_left_out(cls, fleet: Fleet, signal: Integers) -> str | None:
        """The reason not to run it on this fleet unless it is asked for, if there is one."""
        return None

    @classmethod
    def same_as(cls, reward: str) -> str | None:
        """The policy whose moves it makes under this reward, if there is one."""
        return None

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        raise NotImplementedError

    def format_version(self) -> int:
        """The oldest that holds all of it, so that earlier releases read what they can."""
        return 1

    def contents(self) -> Saved:
        return Saved({}, {})

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        return cls()

    def save(self, path: PathLike) -> None:
        write_archive(path, save_policy(self))


def step_notes(policy: object, step_seconds: float | None) -> dict[str, str]:
    """By kind: one note, or none, on a policy that runs at another step than it was trained at."""
    if not (isinstance(policy, Policy) and policy.step_seconds and step_seconds):
        return {}
    if math.isclose(policy.step_seconds, step_seconds, rel_tol=0.01):
        return {}
    return {
        "step": f"{policy.name} was trained at a step of {policy.step_seconds:g} s, and runs at "
        f"{step_seconds:g} s: one trained at this step may do better"
    }


def save_policy(policy: Rule) -> Saved:
    header = {"format": "fastfleet policy", "version": policy.format_version(), "name": policy.name}
    if policy.step_seconds is not None:
        header["step_seconds"] = policy.step_seconds
    saved = Saved(header, {})
    saved.add("contents", policy.contents())
    if curve := policy.learning_curve:
        points: dict[str, Any] = {"steps": curve.steps, "values": curve.values}
        saved.add("curve", Saved({"measure": curve.measure}, points))
    return saved
