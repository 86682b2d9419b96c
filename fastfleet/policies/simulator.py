"""Runs a fleet under a policy: at once, in chunks, or a step at a time."""

import copy
import weakref
from collections.abc import Callable
from typing import Any, Self

from numpy.typing import ArrayLike

from .._core.constants import REWARDS
from .._core.dispatch.custom import Callback, Compiled
from .._core.fleet.dispatcher import Dispatcher
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    one_of,
    shown,
    signal_array,
    whole_number,
    whole_numbers,
)
from .._support.files import PathLike, Saved, check_format, read_archive, write_archive
from ..compiled import CompiledPolicy
from ..model.fleet import MAX_CAPACITY, Fleet, as_fleet, restore_fleet
from ..model.result import Result
from ..model.run import Run
from .policy import Policy, Rule, save_policy
from .registry import named_policy, restore_policy

FORMAT_VERSION = 3

AnyPolicy = str | Policy | CompiledPolicy | Callable[["Simulator", int], ArrayLike]


class Simulator:
    """A fleet in motion. Threads may share one: its calls take turns."""

    def __init__(
        self,
        fleet: Fleet,
        policy: AnyPolicy | None = None,
        *,
        seed: int = 0,
        record: bool = False,
        reward: str = "proxy",
        shortfall_penalty: float = 0.0,
        jobs: int = 1,
    ) -> None:
        self._policy = named_policy(policy) if isinstance(policy, str) else policy
        self._run = Run(
            fleet, self._dispatcher(as_fleet(fleet), one_of(reward, "reward", REWARDS)), seed=seed,
            record=record, reward=reward, shortfall_penalty=shortfall_penalty, jobs=jobs,
        )  # fmt: skip

    def step(self, request: int, moves: ArrayLike | None = None) -> Integers:
        """Serve one request, by the policy or by `moves`, and return the moves made.

        An infeasible action raises ValueError and changes nothing.
        """
        return self._run.step(request, moves)

    def run(self, signal: ArrayLike) -> None:
        """Serve each request in turn, by the policy."""
        self._run.follow(signal_array(signal, may_be_empty=True))

    def result(self) -> Result:
        """The run so far, with open ranges counted as half cycles. It can go on afterwards."""
        return self._run.result()

    @property
    def fleet(self) -> Fleet:
        return self._run.fleet

    @property
    def steps(self) -> int:
        return self._run.steps

    @property
    def last_reward(self) -> float:
        with self._run.lock:
            return self._run.state.last_reward

    @property
    def basepoint(self) -> int:
        """What recharging adds to the next request."""
        with self._run.lock:
            return self._run.state.basepoint

    @property
    def soc(self) -> Integers:
        return self._levels()[0]

    @property
    def switching_points(self) -> Integers:
        return self._levels()[1]

    @property
    def bounds(self) -> tuple[Integers, Integers]:
        """Each battery's lowest and highest next move."""
        _, _, low, high = self._levels()
        return low, high

    def served(self, request: int) -> int:
        """What the fleet can serve of a request and the basepoint: the moves' sum."""
        with self._run.lock:
            return self._run.state.served(
                whole_number(request, "request", -MAX_REQUEST, MAX_REQUEST)
            )

    def added_damage(self, moves: ArrayLike) -> Reals:
        """The exact damage that each move would add, for moves of shape (N,) or (K, N)."""
        trial = whole_numbers(moves, "moves", -MAX_CAPACITY, MAX_CAPACITY)
        if trial.shape[-1:] != (len(self._run.fleet),):
            raise ValueError(
                f"moves need rows of {len(self._run.fleet)}, not the shape {trial.shape}"
            )
        with self._run.lock:
            return self._run.state.added_damage(trial)

    def random_action(self, request: int) -> Integers:
        """A feasible action, drawn uniformly with this simulator's random state."""
        with self._run.lock:
            return self._run.engine.random_action(request)

    def copy(self) -> Self:
        """An independent simulator that goes on exactly as this one would."""
        return copy.deepcopy(self)

    __copy__ = copy

    def save(self, path: PathLike) -> None:
        write_archive(path, self._saved())

    @classmethod
    def load(cls, path: PathLike, policy: AnyPolicy | None = None) -> Self:
        """Read what `save` wrote. Files hold no code, so pass your own `policy` again."""
        simulator = cls.__new__(cls)
        with read_archive(path, "snapshot") as saved:
            simulator._restore(saved, policy)
        return simulator

    def __getstate__(self) -> tuple[Any, ...]:
        return *self._saved(), None if isinstance(self._policy, Rule) else self._policy

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        fields, arrays, policy = state
        self._restore(Saved(fields, arrays), policy)

    def _levels(self) -> Integers:
        with self._run.lock:
            return self._run.state.levels()

    def _dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        policy, blueprint = self._policy, fleet.blueprint
        if policy is None:
            return Dispatcher(blueprint)
        if isinstance(policy, Rule):
            return policy.dispatcher(fleet, reward)
        if isinstance(policy, CompiledPolicy):
            return Compiled(blueprint, policy)
        if not callable(policy):
            raise ValueError(
                f"a policy is a name, a trained one or a function, not {shown(policy)}"
            )
        # A strong reference would keep the fleet's memory until the next cycle collection.
        simulator: Any = weakref.ref(self)
        return Callback(blueprint, lambda request: policy(simulator(), request))

    def _saved(self) -> Saved:
        saved = Saved({"format": "fastfleet snapshot"}, {})
        saved.fields["own_policy"] = not isinstance(self._policy, Rule | None)
        if isinstance(self._policy, Rule):
            saved.add("policy", save_policy(self._policy))
        self._run.save(saved)
        return saved

    def _restore(self, saved: Saved, policy: AnyPolicy | None) -> None:
        fields = saved.fields
        check_format(fields, "snapshot", FORMAT_VERSION)
        if policy is None and fields["own_policy"]:
            raise ValueError("it ran a policy of your own: pass that as load(path, policy)")
        if policy is None and "policy" in fields:
            policy = restore_policy(*saved.part("policy"))
        Simulator.__init__(
            self,
            restore_fleet(saved.part("fleet")),
            policy,
            reward=fields["reward"],
            shortfall_penalty=fields["shortfall_penalty"],
        )
        self._run.restore(saved)


def run_of(simulator: Simulator) -> Run:
    return simulator._run


def simulate(
    fleet: Fleet,
    signal: ArrayLike,
    policy: AnyPolicy,
    *,
    seed: int = 0,
    record: bool = False,
    reward: str = "proxy",
    shortfall_penalty: float = 0.0,
    jobs: int = 1,
) -> Result:
    """Run a whole signal of integer quanta, in which positive charges.

    `jobs` threads share a large fleet. They do not change the result.
    """
    if policy is None:
        raise ValueError("simulate needs a policy, such as 'balance'")
    simulator = Simulator(
        fleet,
        policy,
        seed=seed,
        record=record,
        reward=reward,
        shortfall_penalty=shortfall_penalty,
        jobs=jobs,
    )
    simulator._run.follow(signal_array(signal))
    return simulator.result()
