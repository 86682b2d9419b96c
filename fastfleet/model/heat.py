"""Cells that lose energy and warm as they work, and converters that draw at rest."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._support.checks import Integers, Reals, read_only, real_numbers, whole_number
from .._support.files import Saved
from .cell_model import COLDEST, HOTTEST

LONGEST_PERIOD = 64  # See Heat, in _core/fleet/bodies.pxd.
MOST_RATE_LOSS = 0.5  # As in _core/kernels/fleet.h.
_COLUMNS = ("loss", "heating", "memory", "standby")


@dataclass(frozen=True, eq=False)
class Heat:
    """Each array has an entry for each battery, and none changes when a battery is scaled.

    A rate is a share of the capacity a step. At a rate r, cells lose the share `loss` r of their
    power, and tend to `heating` r^2 kelvin above their surroundings, with a time constant of
    `memory` steps. Their temperature is brought up to date every `period` steps. `standby` is the
    share of its rating that a converter takes from the grid in a step without a move.
    """

    loss: Reals
    heating: Reals
    memory: Reals
    standby: Reals
    period: int

    def __post_init__(self) -> None:
        for name in _COLUMNS:
            column = real_numbers(getattr(self, name), name, 0, 1e30, above=name == "memory")
            if column.shape != (np.size(self.loss),):
                raise ValueError(f"{name} needs one value for each battery")
            object.__setattr__(self, name, read_only(column))
        whole_number(self.period, "the period of heat", 1, LONGEST_PERIOD)

    def subset(self, chosen: Integers) -> Self:
        return replace(self, **{name: getattr(self, name)[chosen] for name in _COLUMNS})

    def saved(self) -> Saved:
        return Saved({"period": self.period}, {name: getattr(self, name) for name in _COLUMNS})

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        columns: dict[str, Any] = {name: saved.arrays[name] for name in _COLUMNS}
        return cls(**columns, period=saved.fields["period"])

    def temperatures(self, i: int, rates: Reals, ambient: float) -> Reals:
        """For an audit: those at which battery i takes steps at these rates."""
        whole = len(rates) // self.period * self.period
        work = np.square(rates[:whole]).reshape(-1, self.period).mean(axis=1)
        share, celsius = -np.expm1(-self.period / self.memory[i]), [ambient]
        for target in (ambient + self.heating[i] * work).tolist():
            celsius.append(min(max(celsius[-1] + share * (target - celsius[-1]), COLDEST), HOTTEST))
        return np.repeat(celsius, self.period)[: len(rates)]
