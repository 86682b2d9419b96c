"""One random-feature network that tells every battery the wear that its state has in store."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.constants import ACTIVATIONS, REWARDS
from ..._core.fleet.dispatcher import Dispatcher
from ..._core.learning.values import INPUT_NAMES, TRAITS, ValueDispatcher
from ..._support import seeds
from ..._support.checks import one_of, real_number, real_numbers
from ..._support.files import Saved
from ..._support.records import records
from ...model.fleet import Fleet
from ..least_cost import auction_for
from ..prices import nonzero_power, quantum_wear, usual_wear

# The largest random weight that each input may get.
_SCALES = {
    "direction": 0.3,
    "fleet_fullness": 0.4,
    "hours": 0.4,
    "dearness": 1.0,
    "lead": 3.0,
    "heading": 1.0,
    "near_with": 1.2,
    "near_against": 1.2,
    "far_with": 0.8,
    "far_against": 0.8,
}
INPUTS = {name: _SCALES[name] for name in INPUT_NAMES}
MAX_HIDDEN = 512
MAX_OUTPUT = 1e6  # In a fleet's worth. A sound fit stays under 1.
_FARTHEST_LOG = 2.0


def traits(fleet: Fleet) -> NDArray[np.void]:
    """See Traits, in _core/learning/value_features.pxd."""
    power, usual = nonzero_power(fleet), usual_wear(fleet)
    window = np.maximum(fleet.ceiling - fleet.floor, 1)
    against = [window / power * (power.sum() / window.sum()), quantum_wear(fleet) / usual]
    hours, dearness = np.log(np.clip(against, np.exp(-_FARTHEST_LOG), np.exp(_FARTHEST_LOG)))
    return records(
        TRAITS, len(fleet), worth=usual * window, middle=(fleet.floor + fleet.ceiling) / 2,
        inverse_reach=2 / window, hours=hours, dearness=dearness,
    )  # fmt: skip


@dataclass(frozen=True, eq=False)
class ValueNetwork:
    """`weights` has a row of biases, then a row for each input; `output` is what is learned.

    `pull` and `horizon` stand for what lies too far ahead to learn: see values.pyx.
    """

    activation: str
    weights: NDArray[np.float32]
    output: NDArray[np.float32]
    pull: float = 0.0
    horizon: float = 0.0

    @classmethod
    def drawn(cls, activation: str, hidden: int, seed: int) -> Self:
        """One that foresees nothing, and so acts as `marginal`."""
        random = np.random.default_rng(seeds.sequence(seed, seeds.Stream.NETWORK))
        weights = random.uniform(-1, 1, (1 + len(INPUTS), hidden)) * np.c_[[1, *INPUTS.values()]]
        return cls(activation, weights.astype(np.float32), np.zeros(hidden, np.float32))

    def core_arguments(
        self, fleet: Fleet, reward: str
    ) -> tuple[Any, int, bool, Any, Any, Any, int, float, float]:
        network = (
            self.weights,
            self.output,
            ACTIVATIONS[self.activation],
            self.pull,
            self.horizon,
        )
        return fleet.blueprint, REWARDS[reward], False, traits(fleet), *network

    def dispatcher(self, fleet: Fleet) -> Dispatcher:
        dispatcher = ValueDispatcher(*self.core_arguments(fleet, "exact"))
        if bids := auction_for(fleet):
            dispatcher.add_to_bids(*bids)
        return dispatcher

    def format_version(self) -> int:
        return 2

    def contents(self) -> Saved:
        fields = {
            "inputs": list(INPUTS),
            "activation": self.activation,
            "pull": self.pull,
            "horizon": self.horizon,
        }
        return Saved(fields, {"weights": self.weights, "output": self.output})

    @classmethod
    def from_contents(cls, saved: Saved) -> Self:
        weights = real_numbers(saved.arrays["weights"], "weights", -10, 10)
        output = real_numbers(saved.arrays["output"], "output", -MAX_OUTPUT, MAX_OUTPUT)
        fits = output.ndim == 1 and weights.shape == (1 + len(INPUTS), len(output))
        if saved.fields["inputs"] != list(INPUTS) or not (fits and 0 < len(output) <= MAX_HIDDEN):
            raise ValueError("its weights do not fit the network's inputs")
        activation = one_of(saved.fields["activation"], "activation", ACTIVATIONS)
        far = [real_number(saved.fields[name], name, 0, MAX_OUTPUT) for name in ("pull", "horizon")]
        return cls(activation, weights.astype(np.float32, "C"), output.astype(np.float32), *far)
