"""The episodes of `Regulation-v1`: copies of one plan, each on its own stretch of a signal."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .._core.learning.environments import Environments
from .._core.learning.rows import stride_for
from .._support.checks import Integers, Reals, shown, whole_number
from ..market.prices import HOUR_SECONDS, Prices
from ..model.fleet import subset
from ..model.run import new_state
from ..model.snapshot import restore_state, save_state
from ..plant.plan import Plan
from ..studies.scenarios import scenario
from ..studies.source import DEFAULT_STEPS, open_source
from .episodes import MAX_BATTERIES_IN_ALL, totals_of
from .rows import COLUMNS, checked_actions, rows_of, usual_cost

DEFAULT_EPISODE_HOURS = 6
# No scenario of the suite is drawn with this, so an agent does not train on what scores it.
_SIGNAL_SEED = 2**64
_USUAL_LOAD = 0.25  # A good policy costs what this share of the offer would at the usual price.


class PlanEpisodes:
    discrete = False

    def __init__(
        self, count: int, plan: Plan | None = None, signal: Any = "regd",
        episode_steps: int | None = None,
    ) -> None:  # fmt: skip
        plan = scenario("mixed-four-v1").plan if plan is None else plan
        if not isinstance(plan, Plan):
            raise ValueError(f"plan must come from PhysicalFleet.quantize, not be {shown(plan)}")
        self.plan, size = plan, len(plan.fleet)
        self.count = whole_number(count, "num_envs", 1, MAX_BATTERIES_IN_ALL // size)
        requests = _requests(plan, signal)
        if table := plan.fleet.plant.timetable:
            table.check_covers(len(requests))
        if episode_steps is None:
            usual = math.ceil(DEFAULT_EPISODE_HOURS * HOUR_SECONDS / plan.step_seconds)
            episode_steps = min(usual, len(requests))
        self._steps = whole_number(episode_steps, "episode_steps", 1, len(requests))
        if int(np.abs(requests).max()) * self._steps >= 2**62:
            raise ValueError("an episode could request over 2^62 quanta: use a larger quantum")
        self._signal = np.append(requests, 0)
        self._penalties = np.append(_penalties(plan, requests), 0)
        self.reward_scale = _usual_step_cost(plan)
        self._build()
        self.observation_space = spaces.Box(-1, 1, (size, len(COLUMNS)), np.float32)
        self.action_space = spaces.Box(-1, 1, (size,), np.float32)

    def _build(self) -> None:
        fleet = self.plan.fleet
        rows = rows_of(fleet, self.count)
        self._copies = subset(fleet, np.repeat(np.arange(len(fleet)), stride_for(self.count)))
        self._state = new_state(self._copies, "exact", 0)
        self.core = Environments(
            fleet.blueprint, self._state, self.count, self._signal, self._steps, 1
        )
        self.core.use_rows(rows, self._penalties, self.reward_scale)

    def step(self, actions: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], ...]:
        """`shape` is () for the action of a single environment, else (count,)."""
        return self.core.step_rows(checked_actions(actions, (*shape, len(self.plan.fleet))))

    def totals(self, chosen: NDArray[np.bool_]) -> Reals:
        return totals_of(self.core, chosen)

    def __getstate__(self) -> dict[str, Any]:
        core = self.core.places(), self.core.steering()
        return {**vars(self), "_state": save_state(self._state), "core": core, "_copies": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()
        places, steering = state["core"]
        for k, place in enumerate(places):
            self.core.set_place(k, *place)
        restore_state(self._state, self._copies, state["_state"])
        self.core.resume(steering)


def _requests(plan: Plan, signal: Any) -> Integers:
    timeless = getattr(signal, "step_seconds", 1) is None  # Such a Trace is at the plan's step.
    source = open_source(signal, None if timeless else plan.step_seconds)
    if not source.synthetic:
        return source.requests(None if source.trace is None else plan.levels, None, 0)
    seconds = 2 * DEFAULT_STEPS * 10.0
    if isinstance(prices := plan.market.price, Prices):
        priced = len(prices.values) * prices.step_seconds - plan.market.start_seconds
        seconds = min(seconds, max(priced // HOUR_SECONDS, 1) * HOUR_SECONDS)
    if table := plan.fleet.plant.timetable:
        seconds = min(seconds, (table.end - table.start) * plan.step_seconds)
    steps = min(max(int(seconds / plan.step_seconds), 1), 10 * DEFAULT_STEPS)
    return source.requests(plan.levels, steps, _SIGNAL_SEED)


def _penalties(plan: Plan, requests: Integers) -> Reals:
    """The revenue that an unserved quantum loses, at each step's price."""
    if not (usual := plan.shortfall_penalty(requests)):
        return np.zeros(len(requests))
    hours = (np.arange(len(requests)) * plan.step_seconds // HOUR_SECONDS).astype(int)
    prices = plan.market.hourly_prices(
        max(int(len(requests) * plan.step_seconds // HOUR_SECONDS), 1)
    )
    return usual * (prices.clip(0) / prices.mean())[np.minimum(hours, len(prices) - 1)]


def _usual_step_cost(plan: Plan) -> float:
    offered = plan.mean_offer_kw / plan.offer_kw or 1
    cost = usual_cost(plan.fleet) * _USUAL_LOAD * plan.levels * offered
    if equipment := plan.fleet.plant.equipment:
        money = plan.economics
        cost += float(equipment.calendar_weight @ money.usual_calendar) * money.years(1)
    return cost
