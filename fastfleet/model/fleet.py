"""A fleet of batteries, in whole quanta."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.fleet.blueprint import Blueprint
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    numeric_array,
    read_only,
    real_numbers,
    shown,
    whole_numbers,
)
from .._support.files import Saved
from .economics import Economics
from .equipment import Equipment, Recharging
from .stress import StressCurve, as_curve, curve_as_data, curve_for_core

MAX_BATTERIES = 1_000_000
MAX_CAPACITY = 2**30
MAX_WEIGHT = 1e15
_MAX_EQUIPPED_WEIGHT = 1e100  # A cell's sums can be tiny, and their weights large.
_CACHED = ("stress", "_blueprint")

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
    _equipment: Equipment | None = None
    _recharging: Recharging | None = None
    _economics: Economics | None = None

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
        for name in ("initial", "floor", "ceiling"):
            _check_not_shares(name, given[name], capacity)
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
        check_soc(self, "initial", self.initial)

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
            and self._recharging == other._recharging
            and _same(self._equipment, other._equipment)
            and _same(self._economics, other._economics)
        )

    def __hash__(self) -> int:
        return hash((self.capacity.tobytes(), self.charge.tobytes()))

    def __repr__(self) -> str:
        if len(self) > 8:
            return f"<Fleet of {len(self):,} batteries>"
        sizes = ", ".join(f"{name}={getattr(self, name).tolist()}" for name in _COLUMNS[:3])
        return f"Fleet({sizes})"

    def __getstate__(self) -> tuple[Any, ...]:
        return tuple(save_fleet(self))

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.__dict__.update(restore_fleet(Saved(*state)).__dict__)

    @cached_property
    def _blueprint(self) -> Blueprint:
        rows = np.stack([*(getattr(self, name) for name in _INTEGER_COLUMNS), self._curve_index])
        curves = [curve_for_core(curve) for curve in self._curves]
        return Blueprint(
            rows, self.weight, self.efficiency, curves, self._equipment, self._recharging
        )


def blueprint_of(fleet: Fleet) -> Blueprint:
    """The fleet in the core's form. All its simulations share one."""
    return fleet._blueprint


def distinct_curves(fleet: Fleet) -> tuple[tuple[StressCurve, ...], Integers]:
    """The fleet's curves, and each battery's index among them."""
    return fleet._curves, fleet._curve_index


def check_soc(fleet: Fleet, name: str, soc: Integers) -> None:
    _check_within(name, soc, fleet.floor, fleet.ceiling)


def equipment_of(fleet: Fleet) -> Equipment | None:
    return fleet._equipment


def recharging_of(fleet: Fleet) -> Recharging | None:
    return fleet._recharging


def economics_of(fleet: Fleet) -> Economics | None:
    return fleet._economics


def is_equipped(fleet: Fleet) -> bool:
    """Files that hold such a fleet need version 2: a reader of version 1 would drop the rest."""
    return bool(fleet._equipment or fleet._recharging or fleet._economics)


def equipped(
    fleet: Fleet,
    *,
    equipment: Equipment | None = None,
    recharging: Recharging | None = None,
    economics: Economics | None = None,
    weight: ArrayLike | None = None,
) -> Fleet:
    """The same fleet, but for what is given."""
    changes: dict[str, Any] = {
        "_equipment": equipment or fleet._equipment,
        "_recharging": recharging or fleet._recharging,
        "_economics": economics or fleet._economics,
    }
    if economics and len(economics.replacement_cost) != len(fleet):
        raise ValueError("the economics do not fit their fleet")
    if equipment and len(equipment.cell_index) != len(fleet):
        raise ValueError("the equipment does not fit its fleet")
    if weight is not None:
        weights = real_numbers(weight, "weight", 0, _MAX_EQUIPPED_WEIGHT)
        changes["weight"] = read_only(np.broadcast_to(weights, len(fleet)).copy())
    return _changed(fleet, changes)


def subset(fleet: Fleet, chosen: Integers) -> Fleet:
    """Some batteries, in any order and any number of times. Recharging scales with their power."""
    changes: dict[str, Any] = {
        name: read_only(getattr(fleet, name)[chosen]) for name in (*_COLUMNS, "_curve_index")
    }
    # Curves are numbered as they first occur, as in a fleet that is made anew.
    used, first, index = np.unique(changes["_curve_index"], True, True)
    changes["_curves"] = tuple(fleet._curves[k] for k in used[np.argsort(first)])
    changes["_curve_index"] = read_only(np.argsort(np.argsort(first))[index])
    changes["_equipment"] = fleet._equipment and fleet._equipment.subset(chosen)
    changes["_economics"] = fleet._economics and fleet._economics.subset(chosen)
    if whole := fleet._recharging:
        limit = whole.limit * int(changes["charge"].sum()) // max(int(fleet.charge.sum()), 1)
        changes["_recharging"] = replace(whole, limit=min(limit, MAX_REQUEST))
    return _changed(fleet, changes)


def started_at(fleet: Fleet, soc: Integers) -> Fleet:
    check_soc(fleet, "initial", soc)
    return _changed(fleet, {"initial": read_only(np.array(soc, np.int64))})


def resized(fleet: Fleet, **columns: Integers) -> Fleet:
    """With other capacities, limits or levels, which the caller has made to agree."""
    return _changed(fleet, {name: read_only(column) for name, column in columns.items()})


def _changed(fleet: Fleet, changes: dict[str, Any]) -> Fleet:
    changed = Fleet.__new__(Fleet)
    kept = {name: value for name, value in vars(fleet).items() if name not in _CACHED}
    vars(changed).update(kept, **changes)
    return changed


def save_fleet(fleet: Fleet) -> Saved:
    saved = Saved(
        {"curves": [curve_as_data(curve) for curve in fleet._curves]},
        {"curve": fleet._curve_index, **{name: getattr(fleet, name) for name in _COLUMNS}},
    )
    if fleet._equipment:
        saved.add("equipment", fleet._equipment.saved())
    if fleet._economics:
        saved.add("economics", fleet._economics.saved())
    if fleet._recharging:
        saved.fields["recharging"] = asdict(fleet._recharging)
    return saved


def restore_fleet(saved: Saved) -> Fleet:
    fields, columns = saved.fields, {name: saved.arrays[name] for name in _COLUMNS}
    curves = [StressCurve(name, tuple(numbers)) for name, numbers in fields["curves"]]
    weight = columns.pop("weight")
    if weight.shape != columns["capacity"].shape:
        raise ValueError("its weights do not fit its fleet")
    return equipped(
        Fleet(**columns, stress=[curves[index] for index in saved.arrays["curve"].tolist()]),
        equipment=Equipment.restored(saved.part("equipment")) if "equipment" in fields else None,
        recharging=Recharging(**fields["recharging"]) if "recharging" in fields else None,
        economics=Economics.restored(saved.part("economics")) if "economics" in fields else None,
        weight=weight,
    )


def _same(one: Equipment | Economics | None, other: Equipment | Economics | None) -> bool:
    if one is other or one is None or other is None:
        return one is other
    mine, theirs = one.saved(), other.saved()
    return (mine.fields, list(mine.arrays)) == (theirs.fields, list(theirs.arrays)) and all(
        np.array_equal(array, theirs.arrays[name]) for name, array in mine.arrays.items()
    )


def as_fleet(fleet: Any) -> Fleet:
    if not isinstance(fleet, Fleet):
        hint = ": use quantize(...).fleet" if hasattr(fleet, "quantize") else ""
        raise ValueError(f"expected a Fleet, not {shown(fleet)}{hint}")
    return fleet


def _check_not_shares(name: str, values: Any, capacity: Any) -> None:
    levels = numeric_array(0 if values is None else values, name)
    if levels.dtype.kind != "f" or not 0 <= levels.min() <= levels.max() <= 1 or not levels.any():
        return
    if (fractions := levels[levels % 1 != 0]).size:
        raise ValueError(
            f"{name} must be a whole number of quanta, not a share such as {fractions[0]:g}: "
            "multiply it by the capacity"
        )
    if capacity is not None and numeric_array(capacity, "capacity").max() > 1:
        warnings.warn(
            f"{name} is in quanta, so 1.0 is one quantum: for a full battery, give its capacity",
            stacklevel=3,
        )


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
