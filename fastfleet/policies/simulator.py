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
    Integers,
    Reals,
    one_of,
    shown,
    signal_array,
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
    """A fleet that runs a step or a chunk at a time. Threads may share one: its calls take turns.

    Parameters
    ----------
    fleet : Fleet
        Its N batteries, which start at their `initial` SoC.
    policy : str, Policy or callable, optional
        The name of a policy that needs no training; what `train` or `load_policy` gave; a compiled
        policy; or a function of the `Simulator` and the request that gives each battery's move.
        Without one, give `step` the moves.
    seed : int, default 0
        For the policy's random choices.
    record : bool, default False
        Keep every SoC and move, up to 250 million moves. Without it, memory does not grow with
        the signal.
    reward : {"proxy", "proxy-literal", "exact"}, default "proxy"
        What is summed as the reward, and what `greedy` and the learners seek.
    shortfall_penalty : float, default 0
        Taken from the reward for each unserved quantum.
    jobs : int, default 1
        How many threads share a large fleet. They change no result.

    Examples
    --------
    >>> simulator = ff.Simulator(ff.Fleet([20, 40], charge=5), "balance")
    >>> simulator.step(4, moves=[1, 3]).tolist()
    [1, 3]
    >>> simulator.run([-6, 2])
    >>> simulator.steps, int(simulator.soc.sum())
    (3, 30)
    """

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
        """Serve one request.

        Parameters
        ----------
        request : int
            In quanta, and positive charges.
        moves : array_like of int, optional
            Each battery's move in quanta, in place of the policy's. They must keep `bounds` and
            sum to `served(request)`; otherwise `ValueError` is raised, and nothing changes.

        Returns
        -------
        numpy.ndarray
            The moves that were made.
        """
        return self._run.step(request, moves)

    def run(self, signal: ArrayLike) -> None:
        """Serve each request in turn, by the policy.

        Parameters
        ----------
        signal : array_like of int
            The requests, in quanta. Positive charges.
        """
        self._run.follow(signal_array(signal, may_be_empty=True))

    def result(self) -> Result:
        """Sum up the run so far. It can go on afterwards.

        Returns
        -------
        Result
            With open ranges counted as half cycles.
        """
        return self._run.result()

    @property
    def fleet(self) -> Fleet:
        """The fleet that it runs."""
        return self._run.fleet

    @property
    def steps(self) -> int:
        """How many requests it has served."""
        return self._run.steps

    @property
    def last_reward(self) -> float:
        """The reward of the latest step."""
        with self._run.lock:
            return self._run.state.last_reward

    @property
    def basepoint(self) -> int:
        """The quanta that recharging adds to the next request."""
        with self._run.lock:
            return self._run.state.basepoint

    @property
    def soc(self) -> Integers:
        """Each battery's state of charge, in quanta."""
        return self._levels()[0]

    @property
    def switching_points(self) -> Integers:
        """The SoC at which each battery's latest open range began, in quanta."""
        return self._levels()[1]

    @property
    def bounds(self) -> tuple[Integers, Integers]:
        """Each battery's lowest and highest next move, in quanta."""
        _, _, low, high = self._levels()
        return low, high

    def served(self, request: int) -> int:
        """What the fleet can serve of a request and the basepoint.

        Parameters
        ----------
        request : int
            In quanta, and positive charges.

        Returns
        -------
        int
            The quanta to which the next moves must sum.
        """
        with self._run.lock:
            return self._run.engine.served(request)

    def added_damage(self, moves: ArrayLike) -> Reals:
        """The exact damage that moves would add, without making them.

        Parameters
        ----------
        moves : array_like of int
            In quanta, of shape (N,), or (K, N) for K actions.

        Returns
        -------
        numpy.ndarray
            The damage of each move, in the same shape.
        """
        trial = whole_numbers(moves, "moves", -MAX_CAPACITY, MAX_CAPACITY)
        if trial.shape[-1:] != (len(self._run.fleet),):
            raise ValueError(
                f"moves need rows of {len(self._run.fleet)}, not the shape {trial.shape}"
            )
        with self._run.lock:
            return self._run.state.added_damage(trial)

    def random_action(self, request: int) -> Integers:
        """Draw a feasible action uniformly, with this simulator's random state.

        Parameters
        ----------
        request : int
            In quanta, and positive charges.

        Returns
        -------
        numpy.ndarray
            Each battery's move. The step is not taken.
        """
        with self._run.lock:
            return self._run.engine.random_action(request)

    def copy(self) -> Self:
        """Branch the run.

        Returns
        -------
        Simulator
            An independent one, which goes on exactly as this one would.
        """
        return copy.deepcopy(self)

    __copy__ = copy

    def save(self, path: PathLike) -> None:
        """Write a snapshot: the fleet, a built-in policy, the run so far and the random state.

        Parameters
        ----------
        path : str or os.PathLike
            The file, which is replaced whole or not at all. Later releases read it.
        """
        write_archive(path, self._saved())

    @classmethod
    def load(cls, path: PathLike, policy: AnyPolicy | None = None) -> Self:
        """Read a snapshot.

        Parameters
        ----------
        path : str or os.PathLike
            A file that `save` wrote.
        policy : str, Policy or callable, optional
            In place of the saved one. Files hold no code, so pass a policy of your own again.

        Returns
        -------
        Simulator
            It goes on where the saved one left off.
        """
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


def policy_of(simulator: Simulator) -> AnyPolicy | None:
    return simulator._policy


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
    """Run a fleet through a whole signal.

    Parameters
    ----------
    fleet : Fleet
        The batteries.
    signal : array_like of int
        A request for each step, in quanta within ±2^40. Positive charges.
    policy : str, Policy or callable
        The name of a policy that needs no training; what `train` or `load_policy` gave; a compiled
        policy; or a function of the `Simulator` and the request that gives each battery's move.
    seed : int, default 0
        For the policy's random choices.
    record : bool, default False
        Keep every SoC and move, up to 250 million moves. Without it, memory does not grow with
        the signal.
    reward : {"proxy", "proxy-literal", "exact"}, default "proxy"
        What is summed as the reward, and what `greedy` and the learners seek.
    shortfall_penalty : float, default 0
        Taken from the reward for each unserved quantum.
    jobs : int, default 1
        How many threads share a large fleet. They change no result.

    Returns
    -------
    Result
        The wear, the unserved energy and each battery's totals.

    Examples
    --------
    >>> fleet = ff.Fleet([20, 40], charge=5)
    >>> result = ff.simulate(fleet, [4, -6, 12, -3], "balance", record=True)
    >>> result.requested, result.unserved, bool(result.audit())
    (25, 2, True)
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
