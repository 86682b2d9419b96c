"""An ageing model over a range of temperatures, so that each battery may have its own.

Temperature mostly scales ageing, and changes its shape little or not at all. So the shape comes
from tables made at the nearest of some nodes, and the level from a fine table of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.constants import CALENDAR_STEPS, LEVELS_A_KELVIN
from .._support.checks import Integers, Reals, read_only, real_numbers
from .._support.files import Saved
from .cell import Cell, tabulate

# As in cell.py, with the temperature in °C as a last argument.
WarmCycleDamage = Callable[[Reals, Reals, Reals, ArrayLike], Reals]
WarmCalendarDamage = Callable[[Reals, ArrayLike], Reals]

COLDEST, HOTTEST = -60.0, 100.0
# Close together where batteries are kept, since a shape is held from one half-way to the next.
_NODES = np.concatenate([[-60, -45, -30], np.arange(-20, 61, 2.5), [70, 85, 100]])
# A bid takes the calendar's slope over this share of the capacity, about as far as the SoC roams.
_ROAMING = 0.125
_SOCS = np.linspace(0, 1, CALENDAR_STEPS + 1)
_MOST = 1e100


@dataclass(frozen=True, eq=False)
class CellModel:
    """`tables` and `calendars` have an entry for each node in `celsius`, or one for all.

    `levels` has a row that multiplies the first, and a row that multiplies the second, at every
    tenth of a kelvin from the first node. A model without it knows one temperature alone.
    """

    tables: tuple[Cell, ...]
    calendars: Reals
    celsius: Reals = field(default_factory=lambda: np.zeros(1))
    levels: Reals | None = None

    def __post_init__(self) -> None:
        celsius = real_numbers(self.celsius, "a cell's temperatures", COLDEST, HOTTEST)
        calendars = real_numbers(self.calendars, "a cell's calendar", 0, _MOST)
        fits = celsius.ndim == 1 and bool((np.diff(celsius) > 0).all())
        fits = fits and calendars.shape[1:] == (CALENDAR_STEPS + 2,)
        if self.levels is not None:
            levels = real_numbers(self.levels, "a cell's levels", 0, _MOST, above=True)
            fits = fits and levels.ndim == 2 and len(levels) == 2 and levels.size > 0
            object.__setattr__(self, "levels", read_only(levels))
        if not (fits and celsius.size and {len(self.tables), len(calendars)} <= {1, len(celsius)}):
            raise ValueError("a cell's tables do not fit its temperatures")
        object.__setattr__(self, "celsius", read_only(celsius))
        object.__setattr__(self, "calendars", read_only(calendars))

    @classmethod
    def fixed(cls, cell: Cell) -> Self:
        return cls((cell,), cell.calendar[None])

    @cached_property
    def calendar_rows(self) -> NDArray[np.float32]:
        """CalendarRow in _core/kernels/cell.h. The largest is 1, to suit single precision."""
        tables = self.calendars / self._calendar_scale
        starts = _SOCS * (1 - _ROAMING)
        slopes = [
            np.interp(starts + _ROAMING, _SOCS, table) - np.interp(starts, _SOCS, table)
            for table in tables[:, :-1]
        ]
        columns = [tables[:, :-1], np.diff(tables), np.divide(slopes, _ROAMING), 0 * tables[:, 1:]]
        return np.stack(columns, axis=-1).astype(np.float32)

    @cached_property
    def core_levels(self) -> Reals:
        """`levels`, for `calendar_rows`, and with a spare entry."""
        levels = np.ones((2, 1)) if self.levels is None else self.levels
        return np.pad(levels * [[1], [self._calendar_scale]], ((0, 0), (0, 1)), "edge")

    def factors(self, celsius: Reals) -> Reals:
        """Rows of what multiplies `tables`, and `calendar_rows`, at these temperatures."""
        places = (celsius - self.celsius[0]) * LEVELS_A_KELVIN
        return np.array([np.interp(places, np.arange(len(row)), row) for row in self.core_levels])

    def table_index(self, celsius: Reals) -> Integers:
        """Which of `tables` holds at each temperature."""
        edges = (self.celsius[:-1] + self.celsius[1:])[: len(self.tables) - 1]
        return np.searchsorted(edges, 2 * celsius)

    def saved(self) -> Saved:
        if self.levels is None:
            return self.tables[0].saved()
        arrays = {"calendars": self.calendars, "celsius": self.celsius, "levels": self.levels}
        saved = Saved({"tables": len(self.tables)}, arrays)
        for k, cell in enumerate(self.tables):
            saved.add(f"table {k}", cell.saved())
        return saved

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        if "tables" not in saved.fields:
            return cls.fixed(Cell(**saved.arrays))
        tables = (Cell(**saved.part(f"table {k}").arrays) for k in range(saved.fields["tables"]))
        return cls(tuple(tables), *(saved.arrays[k] for k in ("calendars", "celsius", "levels")))

    @cached_property
    def _calendar_scale(self) -> float:
        return float(self.calendars.max()) or 1.0


def tabulate_model(
    cycle: WarmCycleDamage,
    calendar: WarmCalendarDamage,
    fastest: float,
    exact_at: ArrayLike,
    between: tuple[float, float] = (COLDEST, HOTTEST),
) -> CellModel:
    """For rates up to `fastest`, and temperatures `between` two. Those `exact_at` are nodes."""
    nodes = np.unique(np.append(_NODES.clip(*between), exact_at))
    count = int(np.ceil((nodes[-1] - nodes[0]) * LEVELS_A_KELVIN)) + 1
    fine = np.minimum(nodes[0] + np.arange(count) / LEVELS_A_KELVIN, nodes[-1])
    fastest = min(fastest, 1)

    def cycles(celsius: Reals, depths: ArrayLike, means: ArrayLike, rates: ArrayLike) -> Reals:
        """A row for each temperature, of the damage for each unit of depth."""
        depth, mean, rate = (grid.ravel() for grid in np.meshgrid(depths, means, rates))
        grids = np.broadcast_arrays(
            depth, 0.5 + mean * (1 - depth), fastest * rate, celsius[:, None]
        )
        return np.broadcast_to(cycle(*grids), grids[0].shape) / depth

    def waiting(celsius: Reals, socs: Reals) -> Reals:
        grids = np.broadcast_arrays(socs, celsius[:, None])
        return np.broadcast_to(calendar(*grids), grids[0].shape)

    usual = cycles(fine, [0.03, 0.15, 0.6], [0], [0.05, 0.3]), waiting(fine, _SOCS[100::200])
    levels = np.array([each.mean(axis=1) for each in usual])
    # Where a model happens to be 0 at these few points, its shape must still carry it.
    floors = np.where(levels.any(axis=1), 1e-9 * levels.max(axis=1), 1)[:, None]
    levels = np.where(levels > 0, levels, floors)
    at_nodes = [np.interp((nodes - nodes[0]) * LEVELS_A_KELVIN, range(count), k) for k in levels]

    sample = np.geomspace(1e-3, 1, 9), [-0.5, 0, 0.5], np.geomspace(1e-3, 1, 7)
    tables = []
    for k in _needed(cycles(nodes, *sample), nodes):
        cell = tabulate(partial(_at, cycle, nodes[k]), np.zeros_like, fastest)
        tables.append(replace(cell, by_rate=cell.by_rate / at_nodes[0][k]))
    calendars = waiting(nodes, _SOCS) / at_nodes[1][:, None]
    calendars = np.pad(calendars[_needed(calendars, nodes)], ((0, 0), (0, 1)), "edge")
    return CellModel(tuple(tables), calendars, nodes, levels)


def _at(cycle: WarmCycleDamage, celsius: float, depth: Reals, mean: Reals, rate: Reals) -> Reals:
    return cycle(depth, mean, rate, celsius)


def _needed(damages: Reals, nodes: Reals) -> list[int]:
    """The nodes that need a table: one near room temperature, if all have the same shape."""
    usual = int(np.argmin(np.abs(nodes - 25)))
    shapes = damages / damages.max(axis=1, keepdims=True).clip(1e-300)
    return [usual] if np.allclose(shapes, shapes[usual], 1e-7, 0) else list(range(len(nodes)))
