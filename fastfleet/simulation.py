"""Runs a fleet under a policy: at once, in chunks, or a step at a time."""

import copy
import threading
import weakref
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _seeds
from ._checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    one_of,
    real_number,
    shown,
    signal_array,
    whole_number,
    whole_numbers,
)
from ._core.constants import REWARDS
from ._core.custom import Callback, Compiled
from ._core.dispatcher import Dispatcher
from ._core.engine import Engine
from ._core.state import FleetState
from ._files import PathLike, Saved, check_format, read_archive, write_archive
from ._recording import Recording
from ._snapshot import restore_state, save_state
from .compiled import CompiledPolicy
from .fleet import MAX_CAPACITY, Fleet, as_fleet
from .policy import Policy, named_policy, restore_policy
from .result import Result, read_result

FORMAT_VERSION = 1
_CONVERTED_AT_ONCE = 1 << 16

AnyPolicy = str | Policy | CompiledPolicy | Callable[["Simulator", int], ArrayLike]


def new_state(fleet: Fleet, reward: str, shortfall_penalty: float) -> FleetState:
    return FleetState(
        as_fleet(fleet)._blueprint,
        REWARDS[one_of(reward, "reward", REWARDS)],
        real_number(shortfall_penalty, "shortfall_penalty", 0, 1e15),
    )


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
    ) -> None:
        self._lock = threading.RLock()
        self._state = new_state(fleet, reward, shortfall_penalty)
        self._fleet, self._reward, self._penalty = fleet, reward, float(shortfall_penalty)
        self._policy = named_policy(policy) if isinstance(policy, str) else policy
        random = _seeds.words(seed, _seeds.Stream.DISPATCH)
        self._engine = Engine(self._state, self._dispatcher(), random)
        self._recording: Recording | None = None
        if record:
            self._recording = Recording(np.array([fleet.initial]), np.empty((0, len(fleet)), int))

    def step(self, request: int, moves: ArrayLike | None = None) -> Integers:
        """Serve one request, by the policy or by `moves`, and return the moves made.

        An infeasible action raises ValueError and changes nothing.
        """
        with self._lock:
            if self._recording is None:
                return self._engine.step(request, moves)
            soc_row, move_row = self._recording.reserve(self.steps, 1)
            made = self._engine.step(request, moves)
            soc_row[0], move_row[0] = self.soc, made
            return made

    def run(self, signal: ArrayLike) -> None:
        """Serve each request in turn, by the policy."""
        self._run(signal_array(signal, may_be_empty=True))

    def result(self) -> Result:
        """The run so far, with open ranges counted as half cycles. It can go on afterwards."""
        with self._lock:
            paths = self._recording.paths(self.steps) if self._recording else ()
            return read_result(self._fleet, self._state, *paths)

    @property
    def fleet(self) -> Fleet:
        return self._fleet

    @property
    def steps(self) -> int:
        with self._lock:
            return self._state.counters()[0]

    @property
    def last_reward(self) -> float:
        with self._lock:
            return self._state.counters()[4]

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
        """The part of a request that the fleet can serve now, which moves must add up to."""
        with self._lock:
            return self._state.served(whole_number(request, "request", -MAX_REQUEST, MAX_REQUEST))

    def added_damage(self, moves: ArrayLike) -> Reals:
        """The exact damage that each move would add, for moves of shape (N,) or (K, N)."""
        trial = whole_numbers(moves, "moves", -MAX_CAPACITY, MAX_CAPACITY)
        if trial.shape[-1:] != (len(self._fleet),):
            raise ValueError(f"moves need rows of {len(self._fleet)}, not the shape {trial.shape}")
        with self._lock:
            return self._state.added_damage(trial)

    def random_action(self, request: int) -> Integers:
        """A feasible action, drawn uniformly with this simulator's random state."""
        with self._lock:
            return self._engine.random_action(request)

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
        return *self._saved(), None if isinstance(self._policy, Policy) else self._policy

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        fields, arrays, policy = state
        self._restore(Saved(fields, arrays), policy)

    def _levels(self) -> Integers:
        with self._lock:
            return self._state.levels()

    def _dispatcher(self) -> Dispatcher:
        policy, blueprint = self._policy, self._fleet._blueprint
        if policy is None:
            return Dispatcher(blueprint)
        if isinstance(policy, Policy):
            return policy._dispatcher(self._fleet, self._reward)
        if isinstance(policy, CompiledPolicy):
            return Compiled(blueprint, policy)
        if not callable(policy):
            raise ValueError(
                f"a policy is a name, a trained one or a function, not {shown(policy)}"
            )
        # A strong reference would keep the fleet's memory until the next cycle collection.
        simulator: Any = weakref.ref(self)
        return Callback(blueprint, lambda request: policy(simulator(), request))

    def _reserve(self, steps: int) -> tuple[Integers, ...]:
        """The recording's rows for the next steps, if there is one."""
        return self._recording.reserve(self.steps, steps) if self._recording else ()

    def _run(self, signal: NDArray[Any]) -> None:
        native = signal.dtype == np.int64 and signal.flags.c_contiguous and signal.flags.aligned
        size = max(len(signal), 1) if native else _CONVERTED_AT_ONCE
        with self._lock:
            rows = self._reserve(len(signal))
            for start in range(0, len(signal), size):
                chunk = signal if native else signal[start : start + size].astype(np.int64)
                self._engine.run(chunk, *(table[start:] for table in rows))

    def _saved(self) -> Saved:
        fields: dict[str, Any] = {"format": "fastfleet snapshot", "version": FORMAT_VERSION}
        fields |= {"reward": self._reward, "shortfall_penalty": self._penalty}
        fields["own_policy"] = not isinstance(self._policy, Policy | None)
        saved = Saved(fields, {})
        saved.add("fleet", self._fleet._saved())
        if isinstance(self._policy, Policy):
            saved.add("policy", self._policy._saved())
        with self._lock:
            fields["random"] = self._engine.random_words()
            saved.add("state", save_state(self._state))
            if self._recording:
                saved.arrays["soc"], saved.arrays["moves"] = self._recording.paths(self.steps)
        return saved

    def _restore(self, saved: Saved, policy: AnyPolicy | None) -> None:
        fields = saved.fields
        check_format(fields, "snapshot", FORMAT_VERSION)
        if policy is None and fields["own_policy"]:
            raise ValueError("it ran a policy of your own: pass that as load(path, policy)")
        if policy is None and "policy" in fields:
            policy = restore_policy(*saved.part("policy"))
        fleet = Fleet._restored(saved.part("fleet"))
        Simulator.__init__(
            self,
            fleet,
            policy,
            reward=fields["reward"],
            shortfall_penalty=fields["shortfall_penalty"],
        )
        restore_state(self._state, fleet, saved.part("state"))
        self._engine.set_random_words(fields["random"])
        if "soc" in saved.arrays:
            soc = whole_numbers(saved.arrays["soc"], "soc", 0, MAX_CAPACITY)
            moves = whole_numbers(saved.arrays["moves"], "moves", -MAX_CAPACITY, MAX_CAPACITY)
            if (soc.shape, moves.shape) != ((self.steps + 1, len(fleet)), (self.steps, len(fleet))):
                raise ValueError("its recorded paths do not fit its steps")
            self._recording = Recording(soc, moves)


def simulate(
    fleet: Fleet,
    signal: ArrayLike,
    policy: AnyPolicy,
    *,
    seed: int = 0,
    record: bool = False,
    reward: str = "proxy",
    shortfall_penalty: float = 0.0,
) -> Result:
    """Run a whole signal of integer quanta, in which positive charges."""
    if policy is None:
        raise ValueError("simulate needs a policy, such as 'balance'")
    simulator = Simulator(
        fleet, policy, seed=seed, record=record, reward=reward, shortfall_penalty=shortfall_penalty
    )
    simulator._run(signal_array(signal))
    return simulator.result()
