"""Batteries in kWh and kW."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from ._checks import Reals, real_number, shown, whole_number
from .fleet import MAX_BATTERIES, Stress
from .plan import Plan, make_plan
from .stress import StressCurve, as_curve

DEFAULT_COST_PER_KWH = 300.0
DEFAULT_OFFER_SHARE = 0.7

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
}
_OPTIONAL = ("discharge_kw", "replacement_cost", "initial_soc")


class FieldError(ValueError):
    """A bad value in one of a battery's fields, so that a reader can point at its cell."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Battery:
    """`count` alike batteries. Efficiency (round trip) and states of charge are fractions."""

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


@dataclass(frozen=True, init=False, repr=False)
class PhysicalFleet:
    """An immutable list of batteries, their defaults filled in. `notes` say what was assumed."""

    batteries: tuple[Battery, ...]
    notes: tuple[str, ...]

    def __init__(self, batteries: Iterable[Battery], notes: Iterable[str] = ()) -> None:
        given = tuple(batteries)
        for battery in given:
            if not isinstance(battery, Battery):
                raise ValueError(f"expected a Battery, not {shown(battery)}")
        whole_number(sum(b.count for b in given), "the number of batteries", 1, MAX_BATTERIES)
        price = _cost_per_kwh(given)
        notes = tuple(notes)
        if any(battery.replacement_cost is None for battery in given):
            notes += (f"missing replacement costs are taken as {price:,.0f} a kWh",)
        object.__setattr__(self, "batteries", tuple(_completed(b, price) for b in given))
        object.__setattr__(self, "notes", notes)

    def __len__(self) -> int:
        return sum(battery.count for battery in self.batteries)

    def __repr__(self) -> str:
        return f"<{len(self):,} batteries, {self.capacity_kwh:,.6g} kWh, {self.power_kw:,.6g} kW>"

    @property
    def names(self) -> list[str]:
        """One for each battery: those of a row with a count are numbered."""
        return [
            battery.name if battery.count == 1 else f"{battery.name} #{k + 1}"
            for battery in self.batteries
            for k in range(battery.count)
        ]

    @property
    def capacity_kwh(self) -> float:
        return math.fsum(self._column("capacity_kwh"))

    @property
    def power_kw(self) -> float:
        """What the fleet can do in both directions."""
        return min(math.fsum(self._column(name)) for name in ("charge_kw", "discharge_kw"))

    def quantize(
        self,
        step_seconds: float,
        *,
        offer_kw: float | None = None,
        quantum_kwh: float | None = None,
    ) -> Plan:
        """The fleet in whole quanta. The offer defaults to 70% of its power."""
        if offer_kw is None and self.power_kw == 0:
            raise ValueError("the fleet cannot both charge and discharge: give offer_kw")
        offer = DEFAULT_OFFER_SHARE * self.power_kw if offer_kw is None else offer_kw
        return make_plan(self, step_seconds, offer, quantum_kwh)

    def _column(self, name: str) -> Reals:
        values = np.array([getattr(battery, name) for battery in self.batteries], np.float64)
        return np.repeat(values, [battery.count for battery in self.batteries])

    def _curves(self) -> list[StressCurve]:
        return [
            as_curve(battery.stress) for battery in self.batteries for _ in range(battery.count)
        ]


def _cost_per_kwh(batteries: tuple[Battery, ...]) -> float:
    """That of the batteries that have a cost, so that the rest are in the same currency."""
    cost = sum(b.count * (b.replacement_cost or 0) for b in batteries)
    kwh = sum(b.count * b.capacity_kwh for b in batteries if b.replacement_cost is not None)
    return cost / kwh if cost else DEFAULT_COST_PER_KWH


def _completed(battery: Battery, cost_per_kwh: float) -> Battery:
    defaults = {
        "discharge_kw": battery.charge_kw,
        "replacement_cost": cost_per_kwh * battery.capacity_kwh,
        "initial_soc": min(max(0.5, battery.min_soc), battery.max_soc),
    }
    missing = {name: value for name, value in defaults.items() if getattr(battery, name) is None}
    return replace(battery, **missing) if missing else battery  # type: ignore[arg-type]
