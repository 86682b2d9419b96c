"""Batteries in kWh and kW."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Reals, real_number, shown, whole_number
from ..model.fleet import MAX_BATTERIES, Stress
from ..model.stress import StressCurve, as_curve
from .cells.chemistries import as_chemistry, chemistry_name
from .cells.chemistry import Chemistry, xu_chemistry
from .cells.converters import Converter, as_converter

DEFAULT_COST_PER_KWH = 300.0

# Each number's least and greatest value, and whether the least itself is refused.
_RANGES = {
    "capacity_kwh": (0, 1e9, True),
    "charge_kw": (0, 1e9, False),
    "discharge_kw": (0, 1e9, False),
    "efficiency": (0, 1, True),
    "replacement_cost": (0, 1e14, False),
    "initial_soc": (0, 1, False),
    "min_soc": (0, 1, False),
    "max_soc": (0, 1, True),
    "temperature_c": (-60, 100, False),
    "age_years": (0, 100, False),
}
_OPTIONAL = ("discharge_kw", "replacement_cost", "initial_soc")


class FieldError(ValueError):
    """A bad value in one of a battery's fields, so that a reader can point at its cell."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Battery:
    """`count` alike batteries. Efficiency (round trip) and states of charge are fractions.

    `chemistry` is a name or a `Chemistry`, and `converter` a name or (load, efficiency) points.
    With a converter, `efficiency` is that of the cells alone.
    """

    name: str
    capacity_kwh: float
    charge_kw: float
    discharge_kw: float | None = None
    _: KW_ONLY
    count: int = 1
    efficiency: float = 1.0
    replacement_cost: float | None = None
    initial_soc: float | None = None
    min_soc: float = 0.0
    max_soc: float = 1.0
    temperature_c: float = 25.0
    stress: Stress = "xu"
    chemistry: str | Chemistry | None = None
    converter: Converter | None = None
    age_years: float = 0.0

    def __post_init__(self) -> None:
        field = "name"
        try:
            if not isinstance(self.name, str) or not self.name:
                raise ValueError("its name must be text")
            for field, (least, most, above) in _RANGES.items():
                if getattr(self, field) is not None or field not in _OPTIONAL:
                    real_number(getattr(self, field), field, least, most, above=above)
            field = "count"
            object.__setattr__(self, field, whole_number(self.count, field, 1, MAX_BATTERIES))
            field = "stress"
            object.__setattr__(self, field, as_curve(self.stress))
            field = "converter"
            if self.converter is not None:
                object.__setattr__(self, field, as_converter(self.converter))
            field = "chemistry"
            if self.chemistry is not None and not isinstance(self.chemistry, Chemistry):
                object.__setattr__(self, field, chemistry_name(self.chemistry))
            field = "stress"
            if as_chemistry(self.chemistry) and as_curve(self.stress).name != "xu":
                raise ValueError(
                    "give chemistry or stress, not both: a chemistry has its own curve"
                )
            field = "charge_kw"
            if not self.charge_kw and not self.discharge_kw:
                raise ValueError("charge_kw or discharge_kw must be above 0")
            field = "max_soc"
            real_number(self.max_soc, field, self.min_soc, 1, above=True)
            field = "initial_soc"
            if self.initial_soc is not None:
                real_number(self.initial_soc, field, self.min_soc, self.max_soc)
        except ValueError as error:
            raise FieldError(f"battery {shown(self.name)}: {error}", field) from None


def cost_per_kwh(batteries: tuple[Battery, ...]) -> float:
    """That of the batteries that have a cost, so that the rest are in the same currency."""
    cost = sum(b.count * (b.replacement_cost or 0) for b in batteries)
    kwh = sum(b.count * b.capacity_kwh for b in batteries if b.replacement_cost is not None)
    return cost / kwh if cost else DEFAULT_COST_PER_KWH


def completed(battery: Battery, cost_per_kwh: float) -> Battery:
    defaults = {
        "discharge_kw": battery.charge_kw,
        "replacement_cost": cost_per_kwh * battery.capacity_kwh,
        "initial_soc": min(max(0.5, battery.min_soc), battery.max_soc),
    }
    missing = {name: value for name, value in defaults.items() if getattr(battery, name) is None}
    return replace(battery, **missing) if missing else battery  # type: ignore[arg-type]


def column(batteries: tuple[Battery, ...], name: str) -> Reals:
    """A field's value for each battery, those of a row with a count included."""
    values = np.array([getattr(battery, name) for battery in batteries], np.float64)
    return repeated(batteries, values)


def repeated(batteries: tuple[Battery, ...], values: ArrayLike) -> NDArray[Any]:
    """From a value for each row to one for each battery."""
    return np.repeat(values, [battery.count for battery in batteries])


def names_of(batteries: tuple[Battery, ...]) -> list[str]:
    return [
        battery.name if battery.count == 1 else f"{battery.name} #{k + 1}"
        for battery in batteries
        for k in range(battery.count)
    ]


def stress_curves(batteries: tuple[Battery, ...]) -> list[StressCurve]:
    return [as_curve(battery.stress) for battery in batteries for _ in range(battery.count)]


def ageing_model(battery: Battery) -> Chemistry:
    """Its chemistry, or else Xu's model with its stress curve."""
    return as_chemistry(battery.chemistry) or _assumed_model(as_curve(battery.stress))


_assumed_model = lru_cache(maxsize=1024)(xu_chemistry)
