"""What the policies that learn have in common."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from .._core.fleet.dispatcher import Dispatcher
from .._core.fleet.engine import Engine
from .._support import seeds
from .._support.checks import Integers, one_of
from .._support.progress import Progress
from ..model.fleet import Fleet
from ..model.run import new_state
from .policy import LearningCurve, Rule

MAX_EPISODES = 1_000_000
CURVE_POINTS = 100


@dataclass(frozen=True)
class TrainingData:
    """The arguments of `train` that every learner takes."""

    fleet: Fleet
    signal: Integers
    seed: int
    reward: str
    shortfall_penalty: float
    progress: Progress

    def __post_init__(self) -> None:
        new_state(self.fleet, self.reward, self.shortfall_penalty)  # Refuses bad values early.

    def run_episodes(self, learner: Dispatcher, episodes: int) -> LearningCurve:
        """Let a learner act on the signal, from the initial state each time."""
        state = new_state(self.fleet, self.reward, self.shortfall_penalty)
        engine = Engine(state, learner, seeds.words(self.seed, seeds.Stream.TRAINING))
        length = len(self.signal)
        marks = np.unique(np.linspace(0, episodes * length, CURVE_POINTS + 1).astype(np.int64))
        rewards = np.zeros(len(marks) - 1)
        done = 0
        for window, mark in enumerate(marks[1:].tolist()):
            while done < mark:
                start = done % length
                if start == 0:
                    state.reset()
                chunk = self.signal[start : start + mark - done]
                before = state.counters()[3]
                engine.run(chunk)
                rewards[window] += state.counters()[3] - before
                done += len(chunk)
            self.progress(done / marks[-1])
        return LearningCurve("reward a step", marks[1:], rewards / np.diff(marks))


class Learner(Rule):
    learns = True
    work = 30.0
    Options: ClassVar[type[Any]]

    @classmethod
    def checked_options(cls, given: dict[str, Any]) -> Any:
        names = [field.name for field in fields(cls.Options)]
        return cls.Options(**{one_of(k, f"{cls.name} option", names): v for k, v in given.items()})

    @classmethod
    def train(cls, data: TrainingData, options: Any) -> Self:
        raise NotImplementedError


def check_same_sizes(name: str, trained_on: Fleet, given: Fleet) -> None:
    for column in ("capacity", "charge", "discharge", "floor", "ceiling"):
        if not np.array_equal(getattr(trained_on, column), getattr(given, column)):
            raise ValueError(
                f"this {name} policy was trained for another fleet, {trained_on!r}, whose "
                f"{column} differs from that of {given!r}: train one for this fleet"
            )
