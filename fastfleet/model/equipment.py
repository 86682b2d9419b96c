"""What a physical plant adds to a fleet in quanta: cells, converters, and recharging."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.constants import LOAD_STEPS
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    read_only,
    real_number,
    real_numbers,
    whole_number,
    whole_numbers,
)
from .._support.files import Saved
from .cell import Cell
from .cell_model import COLDEST, HOTTEST, CellModel
from .heat import Heat

# The target SoCs that a search may try.
LEAST_TARGET, MOST_TARGET = 0.05, 0.95
_COLUMNS = ("cell_index", "converter_index", "calendar_weight", "celsius")
_MOST_WEIGHT = 1e100


@dataclass(frozen=True, eq=False)
class Equipment:
    """Each battery's cell, temperature and converter, and the weights that turn what they suffer
    into wear.

    A converter has two rows, charging and discharging, of the share of its rated power that it
    loses at loads of 0, 1%, ... 100%. Its rated power is the larger of the battery's limits. An
    index of -1 is no converter. `loss_weight` is for a lost quantum. With `heat`, `celsius` is
    where each battery starts, and where it settles at rest.
    """

    cells: tuple[CellModel, ...]
    cell_index: Integers
    converters: tuple[Reals, ...]
    converter_index: Integers
    calendar_weight: Reals
    loss_weight: float
    celsius: Reals
    heat: Heat | None = None

    def __post_init__(self) -> None:
        columns = (
            whole_numbers(self.cell_index, "cell_index", 0, len(self.cells) - 1),
            whole_numbers(self.converter_index, "converter_index", -1, len(self.converters) - 1),
            real_numbers(self.calendar_weight, "calendar_weight", 0, _MOST_WEIGHT),
            real_numbers(self.celsius, "temperature_c", COLDEST, HOTTEST),
        )
        heated = [self.heat.loss] if self.heat else []
        if {column.shape for column in (*columns, *heated)} != {(columns[0].size,)}:
            raise ValueError("equipment needs a cell, a converter and a weight for each battery")
        for name, column in zip(_COLUMNS, columns):
            object.__setattr__(self, name, read_only(column))
        object.__setattr__(self, "converters", tuple(map(_checked_losses, self.converters)))
        real_number(self.loss_weight, "loss_weight", 0, _MOST_WEIGHT)

    @property
    def follows_temperature(self) -> bool:
        return any(model.levels is not None for model in self.cells)

    @cached_property
    def groups(self) -> list[tuple[Integers, Cell, Reals]]:
        """The batteries that share a table of cycles, that table, and their factors on it."""
        groups = []
        for model, rows in self._rows_by_model:
            which, factors = model.table_index(self.celsius[rows]), self._factors[0, rows]
            groups += [
                (rows[which == k], model.tables[k], factors[which == k]) for k in np.unique(which)
            ]
        return groups

    @property
    def calendar_factors(self) -> Reals:
        """What multiplies each battery's `calendar_rows`."""
        return self._factors[1]

    def check_temperatures(self, celsius: Reals) -> None:
        """Refuses new ones for which the cells have no tables."""
        for model, rows in self._rows_by_model:
            new = celsius[rows][celsius[rows] != self.celsius[rows]]
            if new.size and model.levels is None:
                raise ValueError(
                    f"battery {rows[0]}'s ageing is known at its first temperature alone: it comes "
                    "from an older snapshot, or from a model that takes no array of temperatures"
                )
            if new.size:
                real_numbers(new, "temperature_c", model.celsius[0], model.celsius[-1])

    def subset(self, chosen: Integers) -> Self:
        columns = {name: getattr(self, name)[chosen] for name in _COLUMNS}
        return replace(self, **columns, heat=self.heat and self.heat.subset(chosen))

    def saved(self) -> Saved:
        fields = {"cells": len(self.cells), "loss_weight": float(self.loss_weight)}
        columns = _COLUMNS if self.follows_temperature or self.heat else _COLUMNS[:-1]
        saved = Saved(fields, {name: getattr(self, name) for name in columns})
        saved.arrays["converters"] = np.reshape(self.converters, (-1, 2, LOAD_STEPS + 1))
        for k, model in enumerate(self.cells):
            saved.add(f"cell {k}", model.saved())
        if self.heat:
            saved.add("heat", self.heat.saved())
        return saved

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        arrays: dict[str, Any] = {"celsius": np.zeros(saved.arrays["cell_index"].shape)}
        arrays |= saved.arrays
        count = saved.fields["cells"]
        models = tuple(CellModel.restored(saved.part(f"cell {k}")) for k in range(count))
        for cell in (cell for model in models for cell in model.tables):
            cell.check_sound()
        return cls(
            models,
            converters=tuple(arrays["converters"]),
            loss_weight=saved.fields["loss_weight"],
            heat=Heat.restored(saved.part("heat")) if "heat" in saved.fields else None,
            **{name: arrays[name] for name in _COLUMNS},
        )

    @cached_property
    def _rows_by_model(self) -> list[tuple[CellModel, Integers]]:
        used = np.unique(self.cell_index)
        return [(self.cells[k], np.flatnonzero(self.cell_index == k)) for k in used]

    @cached_property
    def _factors(self) -> Reals:
        factors = np.empty((2, len(self.celsius)))
        for model, rows in self._rows_by_model:
            factors[:, rows] = model.factors(self.celsius[rows])
        return factors


def _checked_losses(table: Reals) -> Reals:
    """The core relies on a larger move never changing the SoC by less."""
    losses = real_numbers(table, "a converter's losses", 0, 1)
    if losses.shape != (2, LOAD_STEPS + 1) or losses[:, 0].any():
        raise ValueError(f"a converter needs two rows of {LOAD_STEPS + 1} losses, starting at 0")
    if (np.diff(losses) * [[1], [-1]] * LOAD_STEPS > 1).any():
        raise ValueError("a converter must pass more power at a higher load")
    return read_only(losses)


@dataclass(frozen=True)
class Recharging:
    """Every `period_steps`, a basepoint of at most `limit` quanta a step is set that steers the
    fleet's charge to the share `target` of its capacity. Unless it is `fixed`, a policy may learn
    another."""

    period_steps: int
    target: float
    limit: int
    fixed: bool = False

    def __post_init__(self) -> None:
        checked = {
            "period_steps": whole_number(self.period_steps, "period_steps", 1, 2**53),
            "target": real_number(self.target, "target_soc", 0, 1),
            "limit": whole_number(self.limit, "the basepoint's limit", 0, MAX_REQUEST),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
