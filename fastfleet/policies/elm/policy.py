"""An extreme learning machine: the paper's, taught by Q-learning, or ours, by least squares."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.constants import ACTIVATIONS, PROXY_AT_FULL_DEPTH, PROXY_AT_REST, REWARDS
from ..._core.fleet.dispatcher import Dispatcher
from ..._core.learning import elm
from ..._core.learning.actions import ActionSet
from ..._support import seeds
from ..._support.checks import Integers, one_of, real_number, real_numbers, whole_number
from ..._support.files import Saved
from ...model.actions import most_actions
from ...model.fleet import (
    Fleet,
    format_version,
    restore_fleet,
    save_fleet,
    without_equipment,
)
from ..learner import MAX_EPISODES, Learner, TrainingData, check_same_sizes
from ..policy import LearningCurve
from . import value_network
from .least_squares import Fit
from .value_network import ValueNetwork

_MOST_DEFAULT_BATTERIES = 32
SOLVERS = ("gradient", "least-squares")
_LEAST_SQUARES_DEFAULTS: dict[str, Any] = {"hidden": 64, "episodes": 6, "discount": 0.995}
_GRADIENT_ONLY = ("replay", "step_size", "schedule", "candidates")
MAX_HIDDEN = 4096
MAX_CANDIDATES = 10_000
MAX_REPLAY_BYTES = 1 << 31
# Multiply-adds for one step's Q values. It keeps a replayed batch well under a second.
MAX_STEP_WORK = 20_000_000


@dataclass(frozen=True)
class ElmOptions:
    hidden: int = 50
    activation: str = "silu"
    episodes: int = 1
    replay: int = 2000
    discount: float = 0.95
    step_size: float = 1e-4
    schedule: str = "visits"
    candidates: int = 128
    solver: str = "gradient"

    def __post_init__(self) -> None:
        by_gradient = one_of(self.solver, "solver", SOLVERS) == "gradient"
        whole_number(
            self.hidden, "hidden", 1, MAX_HIDDEN if by_gradient else value_network.MAX_HIDDEN
        )
        one_of(self.activation, "activation", ACTIVATIONS)
        whole_number(self.episodes, "episodes", 1, MAX_EPISODES)
        whole_number(self.replay, "replay", 1, 10**9)
        real_number(self.discount, "discount", 0, 1)
        real_number(self.step_size, "step_size", 0, 1e30, above=True)
        one_of(self.schedule, "schedule", ("visits", "constant"))
        whole_number(self.candidates, "candidates", 4, MAX_CANDIDATES)


@dataclass(frozen=True)
class Design:
    """All that turns a state and an action into features, but for the random weights."""

    reward: str
    activation: str
    candidates: int
    largest_request: float
    typical_reward: float

    def __post_init__(self) -> None:
        one_of(self.reward, "reward", REWARDS)
        one_of(self.activation, "activation", ACTIVATIONS)
        whole_number(self.candidates, "candidates", 1, MAX_CANDIDATES)
        real_number(self.largest_request, "largest_request", 1, 1e15)
        real_number(self.typical_reward, "typical_reward", 0, 1e300, above=True)

    def core_arguments(
        self, fleet: Fleet, weights: Any, output: Any
    ) -> tuple[Any, Any, Any, Any, int]:
        candidates = ActionSet(
            fleet.blueprint,
            REWARDS[self.reward],
            self.candidates,
            self.largest_request,
            self.typical_reward,
        )
        return fleet.blueprint, candidates, weights, output, ACTIVATIONS[self.activation]


def typical_reward(fleet: Fleet, reward: str) -> float:
    """The mean cost of one battery leaving rest at its full rate."""
    depth = np.minimum(np.maximum(fleet.charge, fleet.discharge) / fleet.capacity, 1)
    if reward == "exact":
        cost = np.array([curve(x) / 2 for curve, x in zip(fleet.stress, depth)])
    else:
        cost = PROXY_AT_REST * ((PROXY_AT_FULL_DEPTH / PROXY_AT_REST) ** depth - 1)
    return float((fleet.weight * cost).mean()) or 1.0


def why_too_large(fleet: Fleet, options: ElmOptions) -> str | None:
    """The reason that a step would take too long, if it would."""
    candidates = most_actions(fleet, int(options.candidates))
    if (candidates + 2) * (len(fleet) + 12) * max(options.hidden, 50) <= MAX_STEP_WORK:
        return None
    return f"batteries x candidates x hidden units must stay under about {MAX_STEP_WORK:,}"


class QNetwork:
    """The paper's: it scores whole actions, for one fleet."""

    def __init__(
        self, fleet: Fleet, design: Design, weights: NDArray[Any], output: NDArray[Any]
    ) -> None:
        """`weights` has a row of biases, then a row for each input; `output` is what is learned."""
        self._fleet, self._design = fleet, design
        self._weights, self._output = weights.astype(np.float32), output.astype(np.float32)

    @classmethod
    def train(cls, data: TrainingData, options: ElmOptions) -> tuple[Self, LearningCurve]:
        fleet, signal, hidden = data.fleet, data.signal, int(options.hidden)
        if reason := why_too_large(fleet, options):
            raise ValueError(
                f"elm cannot learn this fleet: {reason}. Lower them, set solver to least-squares, "
                "or use tuned"
            )
        candidates = min(most_actions(fleet, int(options.candidates)), int(options.candidates))
        replay = int(min(options.replay, options.episodes * len(signal)))
        replay_bytes = replay * (2 * candidates * hidden + 32)
        if replay_bytes > MAX_REPLAY_BYTES:
            raise ValueError(
                f"elm's replay buffer could take {replay_bytes / 1e9:,.1f} GB, and the limit is "
                f"{MAX_REPLAY_BYTES / 1e9:.1f} GB: lower replay or candidates"
            )

        largest = max(int(signal.max()), -int(signal.min()), 1)
        scale = typical_reward(fleet, data.reward)
        design = Design(data.reward, options.activation, candidates, largest, scale)
        random = np.random.default_rng(seeds.sequence(data.seed, seeds.Stream.NETWORK))
        weights = random.uniform(-1, 1, (3 * len(fleet) + 3, hidden)).astype(np.float32)
        learner = elm.ElmLearner(
            *design.core_arguments(fleet, weights, np.zeros(hidden, np.float32)),
            replay,
            options.discount,
            options.step_size,
            options.schedule == "visits",
        )
        curve = data.run_episodes(learner, int(options.episodes))
        return cls(without_equipment(fleet), design, weights, learner.output_weights()), curve

    def dispatcher(self, fleet: Fleet) -> Dispatcher:
        check_same_sizes("elm", self._fleet, fleet)
        return elm.Elm(*self._design.core_arguments(fleet, self._weights, self._output))

    def format_version(self) -> int:
        return format_version(self._fleet)

    def contents(self) -> Saved:
        arrays = {"weights": self._weights, "output": self._output}
        saved = Saved({"design": asdict(self._design)}, arrays)
        saved.add("fleet", save_fleet(self._fleet))
        return saved

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        fleet = restore_fleet(saved.part("fleet"))
        weights = real_numbers(saved.arrays["weights"], "weights", -1, 1)
        output = real_numbers(saved.arrays["output"], "output", -3.5e38, 3.5e38)
        if output.ndim != 1 or weights.shape != (3 * len(fleet) + 3, len(output)):
            raise ValueError("its weights do not fit its fleet")
        return cls(fleet, Design(**saved.fields["design"]), weights, output)


class Elm(Learner):
    name = "elm"
    Options = ElmOptions
    keyed_options = (
        "hidden", "activation", "episodes", "replay", "discount", "step_size", "schedule",
        "candidates",
    )  # fmt: skip

    @classmethod
    def why_left_out(cls, fleet: Fleet, signal: Integers) -> str | None:
        reason = why_too_large(fleet, ElmOptions())
        if not reason and len(fleet) > _MOST_DEFAULT_BATTERIES:
            return f"it is slow past {_MOST_DEFAULT_BATTERIES} batteries"
        return reason

    def __init__(self, network: QNetwork | ValueNetwork) -> None:
        self._network = network

    def __repr__(self) -> str:
        by_gradient = isinstance(self._network, QNetwork)
        return super().__repr__() if by_gradient else "<elm policy: least-squares>"

    @classmethod
    def checked_options(cls, given: dict[str, Any]) -> ElmOptions:
        options: ElmOptions = super().checked_options(given)
        if options.solver == "gradient":
            return options
        if unused := [name for name in _GRADIENT_ONLY if name in given]:
            raise ValueError(f"the least-squares solver takes no {unused[0]}: leave it out")
        return ElmOptions(**_LEAST_SQUARES_DEFAULTS | given)

    @classmethod
    def train(cls, data: TrainingData, options: ElmOptions) -> Self:
        network: QNetwork | ValueNetwork
        if options.solver == "gradient":
            network, curve = QNetwork.train(data, options)
        else:
            start = ValueNetwork.drawn(options.activation, int(options.hidden), data.seed)
            network, curve = Fit(data).best_network(start, int(options.episodes), options.discount)
        policy = cls(network)
        policy.learning_curve = curve
        return policy

    def dispatcher(self, fleet: Fleet, reward: str) -> Dispatcher:
        return self._network.dispatcher(fleet)

    def format_version(self) -> int:
        return self._network.format_version()

    def contents(self) -> Saved:
        return self._network.contents()

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        return cls((ValueNetwork if "inputs" in saved.fields else QNetwork).from_contents(saved))
