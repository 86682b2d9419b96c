"""A cell's ageing at one temperature, as the tables that the compiled step reads."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.constants import (
    CALENDAR_STEPS,
    CELL_TERMS,
    DEPTH_STEPS,
    MEAN_STEPS,
    OCTAVES,
    PIECE_BITS,
)
from .._support.checks import Reals, read_only, real_numbers
from .._support.files import Saved

# What a full cycle adds, by its depth, its mean SoC, and the share of capacity moved in a step.
CycleDamage = Callable[[Reals, Reals, Reals], Reals]
# What a step adds, by the SoC.
CalendarDamage = Callable[[Reals], Reals]

_PIECES = (OCTAVES << PIECE_BITS) + 1
_SHAPES = {
    "by_depth": (_PIECES, 4, CELL_TERMS),
    "by_rate": (_PIECES, 4, CELL_TERMS),
    "calendar": (CALENDAR_STEPS + 2,),
    "by_mean": (DEPTH_STEPS + 2, MEAN_STEPS + 2),
}
_ROUGHEST = 1e-3  # The relative error past which a model is refused.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Cell:
    """_core/kernels/cell.h says how each table is read."""

    by_depth: Reals
    by_rate: Reals
    calendar: Reals
    by_mean: Reals | None = None

    def __post_init__(self) -> None:
        for name, shape in _SHAPES.items():
            if name != "by_mean" or self.by_mean is not None:
                least = -1e100 if name in ("by_depth", "by_rate") else 0
                table = real_numbers(getattr(self, name), f"a cell's {name}", least, 1e100)
                if table.shape != shape:
                    raise ValueError(f"a cell's {name} must have the shape {shape}")
                object.__setattr__(self, name, read_only(table))

    @cached_property
    def ignores_rate(self) -> bool:
        terms = self.rate_terms(np.geomspace(2.0**-30, 1, 121))
        return np.allclose(terms, terms[-1], 1e-10, 0)

    def depth_terms(self, depth: Reals) -> Reals:
        return _terms(self.by_depth, depth)

    def rate_terms(self, rate: Reals) -> Reals:
        return _terms(self.by_rate, rate)

    def saved(self) -> Saved:
        return Saved({}, {k: getattr(self, k) for k in _SHAPES if getattr(self, k) is not None})

    def check_sound(self) -> None:
        """Tables from a file may hold anything, and no cycle may mend a cell."""
        if not (_is_joined(self.by_depth) and _is_joined(self.by_rate)):
            raise ValueError("the pieces of a cell's tables do not join up")
        depth, rate = np.meshgrid(_edges()[1:-1:4], _edges()[1:-1:16])
        damage = (self.depth_terms(depth) * self.rate_terms(rate)).sum(axis=-1)
        if not (damage >= -_ROUGHEST * np.abs(damage).max(axis=0)).all() or damage.max() > 1e100:
            raise ValueError("a cell's tables give a negative or endless damage")

    def cycle_damage(self, depth: Reals, mean: Reals, rate: Reals) -> Reals:
        """Written apart from the core's lookups, so that an audit checks those too."""
        damage = (self.depth_terms(depth) * self.rate_terms(rate)).sum(axis=-1)
        if self.by_mean is None:
            return damage
        from scipy.ndimage import map_coordinates

        places = [depth * DEPTH_STEPS, mean * MEAN_STEPS]
        return damage * map_coordinates(self.by_mean, places, order=1, mode="nearest")


def _edges() -> Reals:
    """Where each piece starts, and where the last one ends."""
    octave, part = np.divmod(np.arange(_PIECES + 1), 1 << PIECE_BITS)
    return np.ldexp(1 + part / (1 << PIECE_BITS), octave - OCTAVES)


def _terms(table: Reals, share: Reals) -> Reals:
    cubics = table[np.maximum(np.searchsorted(_edges(), share, "right") - 1, 0)]
    constant, linear, square, cube = np.moveaxis(cubics, -2, 0)
    x = share[..., None]
    return constant + x * (linear + x * (square + x * cube))


def _is_joined(table: Reals) -> bool:
    """Whether the first piece is 0, and each later one ends where the next starts, to rounding."""
    powers = _edges()[2:-1, None, None] ** np.arange(4)[:, None]
    summands = np.hstack([table[1:-1] * powers, -table[2:] * powers])
    jumps = np.abs(summands.sum(axis=1))
    return not (table[0].any() or (jumps > 1e-6 * np.abs(summands).sum(axis=1) + _TINY).any())


def _cubics(terms: Callable[[Reals], Reals], largest: float) -> Reals:
    """Pieces that follow `terms` up to `largest`, and hold its value from there on."""
    starts, ends = _edges()[:-1], _edges()[1:]
    live = starts < largest
    # Nodes on both ends keep the pieces joined; the inner two are Chebyshev's.
    nodes = starts[live, None] + np.outer(
        np.minimum(ends[live], 1) - starts[live], [0, 0.25, 0.75, 1]
    )
    values = terms(nodes.ravel()).reshape(len(nodes), 4, -1)
    scaled = (nodes / starts[live, None])[..., None] ** np.arange(4)
    table = np.zeros(_SHAPES["by_depth"])
    table[live, :, : values.shape[-1]] = np.linalg.solve(scaled, values) / (
        starts[live, None, None] ** np.arange(4)[:, None]
    )
    table[~live, 0, : values.shape[-1]] = values[-1, -1]
    table[0] = 0  # Only a share of 0 lands there.
    return table


def _pivots(damage: Reals) -> tuple[list[int], list[int]]:
    """The rows and columns from which the whole matrix can be rebuilt: cross approximation."""
    rest = damage / np.maximum(damage.max(axis=1, keepdims=True), _TINY)
    rest /= np.maximum(rest.max(axis=0), _TINY)
    rows: list[int] = []
    columns: list[int] = []
    while len(rows) < CELL_TERMS and np.abs(rest).max() > 1e-9:
        row, column = map(int, np.unravel_index(np.abs(rest).argmax(), rest.shape))
        rest = rest - np.outer(rest[:, column], rest[row]) / rest[row, column]
        rows.append(row)
        columns.append(column)
    if np.abs(rest).max() > _ROUGHEST:
        raise ValueError("its cycle ageing must change smoothly with depth and C-rate together")
    return rows, columns


def tabulate(cycle: CycleDamage, calendar: CalendarDamage, fastest: float) -> Cell:
    """For rates up to `fastest`. Rate and mean SoC may each interact with depth, but not with
    each other."""

    def damage(depth: Reals | float, mean: Reals | float, rate: Reals | float) -> Reals:
        grids = np.broadcast_arrays(np.asarray(depth, float), mean, rate)
        found = np.broadcast_to(cycle(*grids), grids[0].shape)
        return real_numbers(found, "the damage of a cycle", 0, 1e100)

    fastest = min(max(fastest, 2.0**-29), 1.0)
    depths = np.concatenate([np.geomspace(1e-6, 0.04, 12), np.linspace(0.05, 1, 20)])
    rates = fastest * np.concatenate([np.geomspace(1e-3, 0.08, 8), np.linspace(0.1, 1, 16)])
    grid = damage(depths[:, None], 0.5, rates)
    rows, columns = _pivots(grid)
    by_depth = by_rate = np.zeros(_SHAPES["by_depth"])
    if rows:
        core = grid[np.ix_(rows, columns)]
        scale = core.max(axis=1, keepdims=True)
        by_depth = _cubics(lambda d: damage(d[:, None], 0.5, rates[columns]), 1)
        by_rate = _cubics(
            lambda c: np.linalg.solve(core / scale, damage(depths[rows, None], 0.5, c) / scale).T,
            fastest,
        )

    def by_mean(depth: Reals, mean: Reals, rate: float) -> Reals:
        middle = damage(depth, 0.5, rate)
        return np.where(middle > 0, damage(depth, mean, rate) / np.maximum(middle, _TINY), 1)

    some = depths[:, None], 0.5 + np.outer(1 - depths, [-0.5, -0.2, 0.15, 0.5])
    fast = by_mean(*some, fastest)
    if not np.allclose(fast, by_mean(*some, fastest / 8), _ROUGHEST):
        raise ValueError("in its cycle ageing, the mean SoC's effect must not depend on the C-rate")
    factors = None
    if not np.allclose(fast, 1, 1e-12, 0):
        every_depth = np.maximum(np.linspace(0, 1, DEPTH_STEPS + 1), 1e-6)[:, None]
        factors = by_mean(every_depth, np.linspace(0, 1, MEAN_STEPS + 1), fastest)
        factors = np.pad(factors, (0, 1), "edge")
    socs = np.linspace(0, 1, CALENDAR_STEPS + 1)
    waiting = real_numbers(np.broadcast_to(calendar(socs), socs.shape), "calendar ageing", 0, 1e100)
    return Cell(by_depth, by_rate, np.pad(waiting, (0, 1), "edge"), factors)
