"""Q-learning on a table of every state and action."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._core.constants import REWARDS
from .._core.fleet.dispatcher import Dispatcher
from .._core.learning import tabular
from .._support.checks import MAX_REQUEST, Integers, one_of, real_number, whole_number
from .._support.files import Saved
from ..model.actions import most_actions
from ..model.fleet import (
    Fleet,
    format_version,
    restore_fleet,
    save_fleet,
    without_equipment,
)
from .learner import MAX_EPISODES, Learner, TrainingData, check_same_sizes

MAX_TABLE_BYTES = 1 << 30
MAX_ACTIONS = 1_000_000
# Step size, the power of the visits that divides it, and the decay of exploration.
SCHEDULES = {"polynomial": (1.0, 0.6, 5e-5), "paper": (1e-4, 1.0, 0.005)}


@dataclass(frozen=True)
class TabularOptions:
    episodes: int = 1
    discount: float = 0.95
    schedule: str = "polynomial"

    def __post_init__(self) -> None:
        whole_number(self.episodes, "episodes", 1, MAX_EPISODES)
        real_number(self.discount, "discount", 0, 1)
        one_of(self.schedule, "schedule", SCHEDULES)


def why_too_large(fleet: Fleet, signal: Integers) -> str | None:
    """The reason that the table will not fit, if it will not."""
    levels = int(signal.max()) - int(signal.min()) + 1
    # In logarithms, since a large fleet's count overflows a double.
    log_states = float(np.log10(fleet.capacity + 1).sum()) + math.log10(levels)
    actions = most_actions(fleet, MAX_ACTIONS) if log_states < 100 else 1
    log_bytes = log_states + math.log10(8 * actions + 8)
    if log_bytes <= math.log10(MAX_TABLE_BYTES) and actions <= MAX_ACTIONS:
        return None
    size = (
        f"{10 ** (log_bytes - 9):,.1f} GB" if log_bytes < 15 else f"over 1e{int(log_bytes) - 9} GB"
    )
    return f"its table would take {size}, and the limit is {MAX_TABLE_BYTES / 1e9:.1f} GB"


class Tabular(Learner):
    name = "tabular"
    Options = TabularOptions
    keyed_options = ("episodes", "discount", "schedule")

    @classmethod
    def why_left_out(cls, fleet: Fleet, signal: Integers) -> str | None:
        return why_too_large(fleet, signal)

    def __init__(self, fleet: Fleet, reward: str, lowest: int, choices: NDArray[np.int32]) -> None:
        """`choices` has a row for each request from `lowest` up, and a column for each state."""
        self._fleet, self._reward, self._lowest, self._choices = fleet, reward, lowest, choices

    @classmethod
    def train(cls, data: TrainingData, options: TabularOptions) -> Self:
        fleet, signal = data.fleet, data.signal
        if reason := why_too_large(fleet, signal):
            raise ValueError(f"tabular cannot learn this fleet: {reason}. Use elm or tuned")
        lowest = int(signal.min())
        levels = int(signal.max()) - lowest + 1
        learner = tabular.TabularLearner(
            fleet.blueprint,
            lowest,
            levels,
            most_actions(fleet, MAX_ACTIONS),
            options.discount,
            *SCHEDULES[options.schedule],
        )
        curve = data.run_episodes(learner, int(options.episodes))
        choices = learner.choices().reshape(levels, -1)
        policy = cls(without_equipment(fleet), data.reward, lowest, choices)
        policy.learning_curve = curve
        return policy

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        check_same_sizes(self.name, self._fleet, fleet)
        return tabular.Tabular(
            fleet.blueprint,
            self._lowest,
            len(self._choices),
            self._choices,
            REWARDS[self._reward],
        )

    def format_version(self) -> int:
        return format_version(self._fleet)

    def contents(self) -> Saved:
        saved = Saved({"reward": self._reward, "lowest": self._lowest}, {"choices": self._choices})
        saved.add("fleet", save_fleet(self._fleet))
        return saved

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        fleet, choices = restore_fleet(saved.part("fleet")), saved.arrays["choices"]
        states = math.prod((fleet.capacity[:64] + 1).tolist())
        if choices.dtype != np.int32 or choices.shape[1:] != (states,):
            raise ValueError("its table does not fit its fleet")
        return cls(
            fleet,
            one_of(saved.fields["reward"], "reward", REWARDS),
            whole_number(saved.fields["lowest"], "lowest", -MAX_REQUEST, MAX_REQUEST),
            np.ascontiguousarray(choices),
        )
