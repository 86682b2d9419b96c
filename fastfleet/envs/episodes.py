"""The episodes of `Regulation-v0`: copies of one fleet, each on its own stretch of a signal."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .._core.constants import WIDEST
from .._core.learning.environments import Environments
from .._support.checks import Integers, Reals, numeric_array, one_of, whole_number, whole_numbers
from ..model.fleet import Fleet, as_fleet, subset
from ..model.run import new_state
from ..model.snapshot import restore_state, save_state
from ..studies.source import DEFAULT_STEPS, Source, open_source

DEFAULT_EPISODE_STEPS = 2160  # Six hours at 10 s.
MAX_DISCRETE_ACTIONS = 10_000
MAX_BATTERIES_IN_ALL = 2_000_000
_SINGLE: Any = np.dtype(np.float32)


class Episodes:
    def __init__(
        self,
        count: int,
        fleet: Fleet | None = None,
        signal: Any = "regd",
        levels: float | None = None,
        episode_steps: int | None = None,
        reward: str = "proxy",
        shortfall_penalty: float = 0.0,
        action: str = "box",
    ) -> None:
        self.fleet = fleet = Fleet([900, 3600], [5, 10]) if fleet is None else as_fleet(fleet)
        self.count = whole_number(count, "num_envs", 1, MAX_BATTERIES_IN_ALL // len(fleet))
        self.discrete = one_of(action, "kind of action", ("box", "discrete")) == "discrete"
        source = open_source(signal)
        for mismatch in _mismatches(fleet, source, levels):
            warnings.warn(mismatch, stacklevel=4)
        requests = source.requests(levels, 2 * DEFAULT_STEPS if source.synthetic else None, 0)
        steps = (
            min(DEFAULT_EPISODE_STEPS, len(requests)) if episode_steps is None else episode_steps
        )
        self._steps = whole_number(steps, "episode_steps", 1, len(requests))
        if table := fleet.plant.timetable:
            table.check_covers(len(requests))
        self._largest = max(int(np.abs(requests).max()), 1)
        if self._largest * self._steps >= 2**62:
            raise ValueError("an episode could request over 2^62 quanta: use a larger quantum")
        self._signal = np.append(requests, 0)
        self._rewards = reward, shortfall_penalty
        self._build()

        self.observation_space = spaces.Box(-1, 1, (2 * len(fleet) + 1,), np.float32)
        self.action_space: spaces.Space[Any] = spaces.Box(-1, 1, (len(fleet),), np.float32)
        if self.discrete:
            self._choices = _discrete_moves(fleet)
            self.action_space = spaces.Discrete(len(self._choices))

    def _build(self) -> None:
        # Spare copies fill the last lanes, where there are enough to use them.
        self._stride = self.count + -self.count % WIDEST * (self.count > WIDEST)
        copies = subset(self.fleet, np.repeat(np.arange(len(self.fleet)), self._stride))
        self._state = new_state(copies, *self._rewards)
        self._copies, one = copies, self.fleet.blueprint
        self.core = Environments(
            one, self._state, self.count, self._signal, self._steps, self._largest
        )

    def step(self, actions: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], ...]:
        """`shape` is () for the action of a single environment, else (count,)."""
        usual = type(actions) is np.ndarray and actions.dtype is _SINGLE and actions.flags.carray
        if usual and not self.discrete and actions.shape == (*shape, self.fleet.capacity.size):
            return self.core.step(actions, False)
        if self.discrete:
            given = whole_numbers(actions, "action", 0, len(self._choices) - 1)
        else:
            given, shape = numeric_array(actions, "action"), (*shape, len(self.fleet))
        if given.shape != shape:
            raise ValueError(f"the action must have the shape {shape}, not {given.shape}")
        if self.discrete:
            others = self._choices[given.ravel()]
            given = np.column_stack([others, self.core.limits()[:, -1] - others.sum(axis=1)])
        return self.core.step(np.require(given, np.float64, ["C", "A"]), self.discrete)

    def masks(self) -> NDArray[np.int8]:
        """For each copy, which discrete actions are feasible as they stand."""
        if not self.discrete:
            raise ValueError("only action='discrete' has a mask")
        limits, size = self.core.limits()[:, None], len(self.fleet)
        low, high = limits[..., :size], limits[..., size:-1]
        last = limits[..., -1] - self._choices.sum(axis=1)
        fits = ((low[..., :-1] <= self._choices) & (self._choices <= high[..., :-1])).all(axis=2)
        return (fits & (low[..., -1] <= last) & (last <= high[..., -1])).astype(np.int8)

    def totals(self, chosen: NDArray[np.bool_]) -> Reals:
        return totals_of(self.core, chosen)

    def __getstate__(self) -> dict[str, Any]:
        core = {"core": self.core.places(), "steering": self.core.steering()}
        return {**self.__dict__, "_state": save_state(self._state), **core, "_copies": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        apart = state.pop("_states", None)  # Version 0.1 kept a state for each copy.
        steering = state.pop("steering", [])
        self.__dict__.update(state)
        self._build()
        for k, place in enumerate(state["core"]):
            if apart is None:
                self.core.set_place(k, *place)
                continue
            counts = apart[k].fields
            self.core.set_place(k, place[0], place[1], counts["requested"], counts["unserved"], 0)
            restore_state(self._state, self.fleet, apart[k], k, self._stride)
        if apart is None:
            restore_state(self._state, self._copies, state["_state"])
            self.core.resume(steering)


def totals_of(core: Any, chosen: NDArray[np.bool_]) -> Reals:
    """Rows of wear and of unserved share, which are 0 for the copies not chosen."""
    totals = np.zeros((2, len(chosen)))
    for k in np.flatnonzero(chosen).tolist():
        totals[:, k] = core.totals(k)
    return totals


def _mismatches(fleet: Fleet, source: Source, levels: float | None) -> list[str]:
    """Where the signal is not what a plan made the fleet for."""
    economics = fleet.plant.economics  # Unlike `made_for`, it outlives a pickle.
    if not (
        made_for := fleet.made_for or (economics and (economics.levels, economics.step_seconds))
    ):
        return []
    offer, step = made_for
    found = []
    if levels is None and source.quanta is None and round(offer) != source.usual_levels:
        found.append(
            f"levels is {source.usual_levels} by default, so this plan's fleet runs at "
            f"{source.usual_levels / offer:.1%} of its offer: pass levels=plan.levels"
        )
    if source.step_seconds and not math.isclose(source.step_seconds, step, rel_tol=0.01):
        found.append(
            f"the signal has a step of {source.step_seconds:g} s, and the fleet's plan one of "
            f"{step:g} s: pass a Trace after its resample({step:g})"
        )
    return found


def _discrete_moves(fleet: Fleet) -> Integers:
    """Every combination of moves of all batteries but the last, which takes what is left."""
    widths = (fleet.charge + fleet.discharge + 1)[:-1].tolist()
    if len(widths) > 32 or math.prod(widths) > MAX_DISCRETE_ACTIONS:
        raise ValueError(
            f"this fleet has over {MAX_DISCRETE_ACTIONS:,} discrete actions: use action='box'"
        )
    return np.indices(widths).reshape(len(widths), math.prod(widths)).T - fleet.discharge[:-1]
