"""A fleet of batteries, in whole quanta."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Integers, Reals, read_only, real_numbers, shown, whole_numbers
from ._core.blueprint import Blueprint
from ._files import Saved
from .stress import StressCurve, as_curve

MAX_BATTERIES = 1_000_000
MAX_CAPACITY = 2**30
MAX_WEIGHT = 1e15

Stress = str | StressCurve
_INTEGER_COLUMNS = ("capacity", "charge", "discharge", "initial", "floor", "ceiling")
_COLUMNS = (*_INTEGER_COLUMNS, "weight", "efficiency")


class Fleet:
    """An immutable fleet. Each argument is one value a battery, or one value for all.

    `charge` and `discharge` are limits in quanta a step. The state of charge starts at
    `initial` (half full) and stays within `floor` and `ceiling` (empty and full).
    `efficiency` is for the round trip.
    """

    capacity: Integers
    charge: Integers
    discharge: Integers
    initial: Integers
    floor: Integers
    ceiling: Integers
    weight: Reals
    efficiency: Reals
    _curves: tuple[StressCurve, ...]
    _curve_index: Integers

    def __init__(
        self,
        capacity: ArrayLike,
        charge: ArrayLike,
        discharge: ArrayLike | None = None,
        initial: ArrayLike | None = None,
        weight: ArrayLike = 1.0,
        stress: Stress | Sequence[Stress] = "xu",
        efficiency: ArrayLike = 1.0,
        *,
        floor: ArrayLike = 0,
        ceiling: ArrayLike | None = None,
    ) -> None:
        given = {"capacity": capacity, "charge": charge, "discharge": discharge}
        given |= {"initial": initial, "floor": floor, "ceiling": ceiling}
        count = _count({**given, "weight": weight, "efficiency": efficiency, "stress": stress})
        columns: dict[str, NDArray[Any]] = {
            name: whole_numbers(values, name, int(name == "capacity"), MAX_CAPACITY)
            for name, values in given.items()
            if values is not None
        }
        if "capacity" not in columns or "charge" not in columns:
            raise ValueError("a fleet needs capacity and charge, not None")
        columns["weight"] = real_numbers(weight, "weight", 0, MAX_WEIGHT)
        columns["efficiency"] = real_numbers(efficiency, "efficiency", 0, 1, above=True)
        for name, column in columns.items():
            if column.ndim > 1:
                raise ValueError(f"{name} must be a flat list, not of shape {column.shape}")
            columns[name] = column if column.ndim else np.full(count, column)
        columns.setdefault("discharge", columns["charge"])
        columns.setdefault("ceiling", columns["capacity"])
        half = np.maximum(columns["capacity"] // 2, columns["floor"])
        columns.setdefault("initial", np.minimum(half, columns["ceiling"]))
        curves, columns["_curve_index"] = _index_curves(stress, count)
        self.__dict__.update({name: read_only(column) for name, column in columns.items()})
        self.__dict__["_curves"] = curves
        _check_within("ceiling", self.ceiling, np.zeros(count, np.int64), self.capacity)
        _check_within("floor", self.floor, np.zeros(count, np.int64), self.ceiling)
        self._check_soc("initial", self.initial)

    @cached_property
    def stress(self) -> tuple[StressCurve, ...]:
        return tuple(self._curves[index] for index in self._curve_index.tolist())

    def __len__(self) -> int:
        return len(self.capacity)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Fleet is immutable: make a new one")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Fleet)
            and all(np.array_equal(getattr(self, name), getattr(other, name)) for name in _COLUMNS)
            and self.stress == other.stress
        )

    def __hash__(self) -> int:
        return hash((self.capacity.tobytes(), self.charge.tobytes()))

    def __repr__(self) -> str:
        if len(self) > 8:
            return f"<Fleet of {len(self):,} batteries>"
        sizes = ", ".join(f"{name}={getattr(self, name).tolist()}" for name in _COLUMNS[:3])
        return f"Fleet({sizes})"

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(self._saved())

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.__dict__.update(self._restored(Saved(*state)).__dict__)

    @cached_property
    def _blueprint(self) -> Blueprint:
        rows = np.stack([*(getattr(self, name) for name in _INTEGER_COLUMNS), self._curve_index])
        curves = [curve._for_core() for curve in self._curves]
        return Blueprint(rows, self.weight, self.efficiency, curves)

    def _check_soc(self, name: str, soc: Integers) -> None:
        _check_within(name, soc, self.floor, self.ceiling)

    def _subset(self, chosen: Integers) -> "Fleet":
        columns = {name: getattr(self, name)[chosen] for name in _COLUMNS}
        return Fleet(**columns, stress=[self._curves[k] for k in self._curve_index[chosen]])

    def _saved(self) -> Saved:
        return Saved(
            {"curves": [[curve.name, list(curve._parameters)] for curve in self._curves]},
            {"curve": self._curve_index, **{name: getattr(self, name) for name in _COLUMNS}},
        )

    @classmethod
    def _restored(cls, saved: Saved) -> "Fleet":
        curves = [StressCurve(name, tuple(numbers)) for name, numbers in saved.fields["curves"]]
        stress = [curves[index] for index in saved.arrays["curve"].tolist()]
        return cls(**{name: saved.arrays[name] for name in _COLUMNS}, stress=stress)


def as_fleet(fleet: Any) -> Fleet:
    if not isinstance(fleet, Fleet):
        hint = ": use quantize(...).fleet" if hasattr(fleet, "quantize") else ""
        raise ValueError(f"expected a Fleet, not {shown(fleet)}{hint}")
    return fleet


def _count(arguments: dict[str, Any]) -> int:
    lengths = {
        name: len(values)
        for name, values in arguments.items()
        if hasattr(values, "__len__")
        and not isinstance(values, str)
        and getattr(values, "ndim", 1) != 0
    }
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise ValueError(f"mismatched lengths ({listed}): give one value a battery, or one for all")
    count = max(lengths.values(), default=1)
    if not 1 <= count <= MAX_BATTERIES:
        raise ValueError(f"a fleet needs 1 to {MAX_BATTERIES:,} batteries, not {count:,}")
    return count


def _index_curves(stress: Any, count: int) -> tuple[tuple[StressCurve, ...], Integers]:
    if isinstance(stress, str) or not hasattr(stress, "__len__"):
        return (as_curve(stress),), np.zeros(count, np.int64)
    numbers: dict[Stress, int] = {}
    index = [
        numbers.setdefault(item if isinstance(item, str) else as_curve(item), len(numbers))
        for item in stress
    ]
    return tuple(map(as_curve, numbers)), np.array(index, np.int64)


def _check_within(name: str, values: Integers, least: Integers, most: Integers) -> None:
    outside = (values < least) | (values > most)
    if outside.any():
        i = int(np.argmax(outside))
        raise ValueError(
            f"{name}[{i}] is {values[i]}, outside that battery's capacity: "
            f"it must be from {least[i]} to {most[i]}"
        )
