"""A fleet of batteries, in whole quanta."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, Protocol, Self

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
from .margins import Rules
from .stress import StressCurve, as_curve, curve_as_data, curve_for_core
from .timetable import Timetable

MAX_BATTERIES = 1_000_000
MAX_CAPACITY = 2**30
MAX_WEIGHT = 1e15
_MAX_EQUIPPED_WEIGHT = 1e100  # A cell's sums can be tiny, and their weights large.
_CACHED = ("stress", "blueprint")

Stress = str | StressCurve
_Part = Equipment | Economics | Timetable
_INTEGER_COLUMNS = ("capacity", "charge", "discharge", "initial", "floor", "ceiling")
_COLUMNS = (*_INTEGER_COLUMNS, "weight", "efficiency")


class Plant(NamedTuple):
    """What a plan adds to a fleet in quanta, as plain arrays, so that workers need no `plant/`."""

    equipment: Equipment | None = None
    recharging: Recharging | None = None
    economics: Economics | None = None
    timetable: Timetable | None = None


class Judges(Protocol):
    """Costs a recorded run under sibling models. plant/judges.py has the one kind."""

    @property
    def names(self) -> list[str]: ...

    def subset(self, chosen: Integers) -> Self: ...

    def sample(self, fleet: "Fleet") -> Integers: ...

    def costs(
        self, result: Any, soc: Any = None, sample: Integers | None = None, early: Any = None
    ) -> Reals: ...


class Fleet:
    """An immutable fleet of 1 to 1,000,000 batteries, in whole quanta of energy.

    Each argument is a list with a value for each battery, or one value for all. Each is also an
    attribute, with a value for each battery.

    Parameters
    ----------
    capacity : array_like of int
        In quanta, from 1 to 2^30.
    charge : array_like of int
        The most that it can charge, in quanta a step.
    discharge : array_like of int, optional
        The most that it can discharge, in quanta a step. By default the same as `charge`.
    initial : array_like of int, optional
        The state of charge (SoC) at the start, in quanta. By default half full, rounded down and
        kept within `floor` and `ceiling`.
    weight : array_like, default 1
        The wear that a unit of its damage counts for.
    stress : str or StressCurve, or a list of them, default "xu"
        The damage of a cycle by its depth: "xu", "power", "exponential" or a curve of your own.
    efficiency : array_like, default 1
        For the round trip, above 0 and up to 1. The loss is taken on charging.
    floor : array_like of int, default 0
        The lowest SoC, in quanta.
    ceiling : array_like of int, optional
        The highest SoC, in quanta. By default the capacity.

    Examples
    --------
    >>> fleet = ff.Fleet([900, 3600], charge=[5, 10], efficiency=0.9)
    >>> len(fleet), fleet.initial.tolist(), fleet.discharge.tolist()
    (2, [450, 1800], [5, 10])
    """

    capacity: Integers
    charge: Integers
    discharge: Integers
    initial: Integers
    floor: Integers
    ceiling: Integers
    weight: Reals
    efficiency: Reals
    curves: tuple[StressCurve, ...]  # The distinct ones.
    curve_index: Integers  # Each battery's among them.
    plant: Plant = Plant()
    made_for: tuple[float, float] | None = None  # A plan's levels and step. It is never saved.
    judges: Judges | None = None  # Those of a plan with cells. They are never saved.
    rules: Rules | None = None  # Read them through `rules.rules_of`, which knows the defaults.
    _UNLISTED = ("curves", "curve_index", "plant", "made_for", "rules", "judges", "blueprint")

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
        curves, columns["curve_index"] = _index_curves(stress, count)
        self.__dict__.update({name: read_only(column) for name, column in columns.items()})
        self.__dict__["curves"] = curves
        check_within("ceiling", self.ceiling, np.zeros(count, np.int64), self.capacity)
        check_within("floor", self.floor, np.zeros(count, np.int64), self.ceiling)
        check_within("initial", self.initial, self.floor, self.ceiling)

    @cached_property
    def stress(self) -> tuple[StressCurve, ...]:
        """Each battery's stress curve."""
        return tuple(self.curves[index] for index in self.curve_index.tolist())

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
            and self.plant.recharging == other.plant.recharging
            and _same(self.plant.equipment, other.plant.equipment)
            and _same(self.plant.economics, other.plant.economics)
            and _same(self.plant.timetable, other.plant.timetable)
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
    def blueprint(self) -> Blueprint:
        """The fleet in the core's form, which all its runs share."""
        rows = np.stack([*(getattr(self, name) for name in _INTEGER_COLUMNS), self.curve_index])
        curves = [curve_for_core(curve) for curve in self.curves]
        equipment, recharging, _, timetable = self.plant
        return Blueprint(
            rows, self.weight, self.efficiency, curves, equipment, recharging, timetable
        )


def format_version(fleet: Fleet) -> int:
    """The oldest version of a file that holds all of it."""
    equipment = fleet.plant.equipment
    if (money := fleet.plant.economics) and money.calendar_factor is not None:
        return 3
    if fleet.plant.timetable or (equipment and (equipment.follows_temperature or equipment.heat)):
        return 3
    return 2 if any(fleet.plant) else 1


def equipped(
    fleet: Fleet,
    *,
    equipment: Equipment | None = None,
    recharging: Recharging | None = None,
    economics: Economics | None = None,
    timetable: Timetable | None = None,
    weight: ArrayLike | None = None,
) -> Fleet:
    """The same fleet, but for what is given."""
    given = Plant(equipment, recharging, economics, timetable)
    changes: dict[str, Any] = {"plant": Plant(*(a or b for a, b in zip(given, fleet.plant)))}  # type: ignore[arg-type]
    if economics and len(economics.replacement_cost) != len(fleet):
        raise ValueError("the economics do not fit their fleet")
    if equipment and len(equipment.cell_index) != len(fleet):
        raise ValueError("the equipment does not fit its fleet")
    if timetable and len(timetable.group) != len(fleet):
        raise ValueError("the timetable does not fit its fleet")
    if weight is not None:
        weights = real_numbers(weight, "weight", 0, _MAX_EQUIPPED_WEIGHT)
        changes["weight"] = read_only(np.broadcast_to(weights, len(fleet)).copy())
    return _changed(fleet, changes)


def subset(fleet: Fleet, chosen: Integers) -> Fleet:
    """Some batteries, in any order and any number of times. Recharging scales with their power."""
    changes: dict[str, Any] = {
        name: read_only(getattr(fleet, name)[chosen]) for name in (*_COLUMNS, "curve_index")
    }
    # Curves are numbered as they first occur, as in a fleet that is made anew.
    used, first, index = np.unique(changes["curve_index"], True, True)
    changes["curves"] = tuple(fleet.curves[k] for k in used[np.argsort(first)])
    changes["curve_index"] = read_only(np.argsort(np.argsort(first))[index])
    equipment, recharging, economics, timetable = fleet.plant
    if recharging:
        limit = recharging.limit * int(changes["charge"].sum()) // max(int(fleet.charge.sum()), 1)
        recharging = replace(recharging, limit=min(limit, MAX_REQUEST))
    changes["plant"] = Plant(
        equipment and equipment.subset(chosen),
        recharging,
        economics and economics.subset(chosen),
        timetable and timetable.subset(chosen),
    )
    changes["judges"] = fleet.judges and fleet.judges.subset(chosen)
    return _changed(fleet, changes)


def made_for(fleet: Fleet, levels: float, step_seconds: float) -> Fleet:
    return _changed(fleet, {"made_for": (levels, step_seconds)})


def ruled(fleet: Fleet, rules: Rules | None) -> Fleet:
    return fleet if rules == fleet.rules else _changed(fleet, {"rules": rules})


def judged_by(fleet: Fleet, judges: Judges) -> Fleet:
    return _changed(fleet, {"judges": judges}) if fleet.plant.equipment else fleet


def without_equipment(fleet: Fleet) -> Fleet:
    return _changed(fleet, {"plant": fleet.plant._replace(equipment=None), "judges": None})


def started_at(fleet: Fleet, soc: Integers) -> Fleet:
    floor = 0 * fleet.floor if fleet.plant.timetable else fleet.floor  # A trip may go under it.
    check_within("initial", soc, floor, fleet.ceiling)
    return _changed(fleet, {"initial": read_only(np.array(soc, np.int64))})


def later(fleet: Fleet, steps: int) -> Fleet:
    """For a run that starts so much later in its timetable."""
    table = fleet.plant.timetable
    return equipped(fleet, timetable=table.at(table.start + steps)) if table and steps else fleet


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
        {"curves": [curve_as_data(curve) for curve in fleet.curves]},
        {"curve": fleet.curve_index, **{name: getattr(fleet, name) for name in _COLUMNS}},
    )
    if fleet.plant.equipment:
        saved.add("equipment", fleet.plant.equipment.saved())
    if fleet.plant.economics:
        saved.add("economics", fleet.plant.economics.saved())
    if fleet.plant.timetable:
        saved.add("timetable", fleet.plant.timetable.saved())
    if fleet.plant.recharging:
        saved.fields["recharging"] = asdict(fleet.plant.recharging)
    if fleet.rules:
        saved.fields["rules"] = list(fleet.rules)
    return saved


def restore_fleet(saved: Saved) -> Fleet:
    fields, columns = saved.fields, {name: saved.arrays[name] for name in _COLUMNS}
    curves = [StressCurve(name, tuple(numbers)) for name, numbers in fields["curves"]]
    weight = columns.pop("weight")
    if weight.shape != columns["capacity"].shape:
        raise ValueError("its weights do not fit its fleet")
    bare = Fleet(**columns, stress=[curves[index] for index in saved.arrays["curve"].tolist()])
    if "rules" in fields:
        bare = ruled(bare, Rules(*real_numbers(fields["rules"], "rules", 0, 1e100).tolist()))
    return equipped(
        bare,
        equipment=Equipment.restored(saved.part("equipment")) if "equipment" in fields else None,
        recharging=Recharging(**fields["recharging"]) if "recharging" in fields else None,
        economics=Economics.restored(saved.part("economics")) if "economics" in fields else None,
        timetable=Timetable.restored(saved.part("timetable")) if "timetable" in fields else None,
        weight=weight,
    )


def _same(one: _Part | None, other: _Part | None) -> bool:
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


def check_within(name: str, values: Integers, least: Integers, most: Integers) -> None:
    outside = (values < least) | (values > most)
    if outside.any():
        i = int(np.argmax(outside))
        raise ValueError(
            f"{name}[{i}] is {values[i]}, outside that battery's capacity: "
            f"it must be from {least[i]} to {most[i]}"
        )
