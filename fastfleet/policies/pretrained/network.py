"""A fixed random layer and learned output weights, from a battery's inputs to its bid's terms."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np

from ..._core.learning.layer import hidden_units
from ..._support.checks import Reals
from ...model.fleet import Fleet
from ..tuned.bid_terms import TERMS
from .inputs import describe

# Studies cite the policy by name, so other weights need another file and another name.
WEIGHTS = Path(__file__).with_name("weights-1.json")
VERSION = 1
_FARTHEST_INPUT = 3.5  # In standard deviations.
_LEAST_PULL, _PARKING = 1.8, 0.4
_ROWS_AT_ONCE = 4096
# Terms are rounded to this, which hides the last bits in which processors' logarithms differ.
_GRAIN = 2.0**-10


@dataclass(frozen=True, eq=False)
class Network:
    """`mean` and `deviation` have an entry for each of the `inputs`. `hidden` has a row of biases
    and then a row for each input. `output` has a row for each feature, and like `start` and
    `reach`, a column for each term."""

    inputs: list[str]
    mean: Reals
    deviation: Reals
    hidden: Reals
    output: Reals
    start: Reals
    reach: Reals

    @classmethod
    def read(cls, path: Path) -> Self:
        stored = json.loads(path.read_text(encoding="utf-8"))
        if (stored.pop("version"), stored.pop("terms")) != (VERSION, list(TERMS)):
            raise ValueError(f"{path} holds weights of another version")
        return cls(stored.pop("inputs"), **{k: np.array(v, float) for k, v in stored.items()})

    def features(self, columns: dict[str, Reals]) -> Reals:
        """For each battery: 1, its standardised inputs, and the hidden units."""
        given = (np.column_stack([columns[k] for k in self.inputs]) - self.mean) / self.deviation
        inputs = np.nan_to_num(given).clip(-_FARTHEST_INPUT, _FARTHEST_INPUT).astype(np.float32)
        units = [hidden_units(inputs, self.hidden.astype(np.float32))] if self.hidden.size else []
        return np.hstack([np.ones((len(inputs), 1)), inputs, *units])

    def terms(self, outputs: Reals, park: Reals) -> Reals:
        """From outputs with a row for each battery, or a table of them for each candidate."""
        terms = self.start + outputs.clip(-self.reach, self.reach)
        centre, pull = (terms[..., list(TERMS).index(name)] for name in ("centre", "log_pull"))
        centre += _PARKING * park
        pull[:] = np.log(_LEAST_PULL + np.exp(pull))  # Under a weak pull, a battery drifts.
        return np.rint(terms / _GRAIN) * _GRAIN

    def terms_for(self, fleet: Fleet, target: float | None = None) -> Reals:
        """A row of `TERMS` for each battery. The target SoC is the fleet's own by default."""
        if fleet.plant.equipment is None or fleet.plant.economics is None:
            raise ValueError(
                "pretrained needs a fleet with cells: give its batteries a chemistry or a "
                "converter. For a fleet without, train tuned, or use marginal"
            )
        columns = describe(fleet, fleet.plant.equipment, target_of(fleet, target))
        outputs = [
            self.features({k: column[i : i + _ROWS_AT_ONCE] for k, column in columns.items()})
            @ self.output
            for i in range(0, len(fleet), _ROWS_AT_ONCE)
        ]
        return self.terms(np.vstack(outputs), columns["park"])


def target_of(fleet: Fleet, given: float | None = None) -> float:
    if given is not None:
        return given
    return fleet.plant.recharging.target if fleet.plant.recharging else 0.5


@cache
def shipped() -> Network:
    return Network.read(WEIGHTS)


def pretrained_terms(fleet: Fleet, target: float | None = None) -> Reals:
    return shipped().terms_for(fleet, target)
