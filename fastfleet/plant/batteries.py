"""Batteries in kWh and kW."""

from dataclasses import KW_ONLY, dataclass, fields
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Integers, Reals, real_number, shown, whole_number
from ..model.fleet import MAX_BATTERIES, Stress
from ..model.stress import StressCurve, as_curve
from .cells.chemistries import CHEMISTRIES, ONLY_JUDGES, as_chemistry, chemistry_name
from .cells.chemistry import Chemistry, xu_chemistry
from .cells.converters import Converter, as_converter
from .cells.sheets import Scale, Sheet, SheetError, scale_of, shaped

DEFAULT_COST_PER_KWH = 300.0
_MOST_STANDBY = 0.1  # Of its power.

# Each number's least and greatest value, and whether the least itself is refused.
_RANGES = (
    ("capacity_kwh", 0.0, 1e9, True),
    ("charge_kw", 0.0, 1e9, False),
    ("discharge_kw", 0.0, 1e9, False),
    ("efficiency", 0.0, 1.0, True),
    ("replacement_cost", 0.0, 1e14, False),
    ("initial_soc", 0.0, 1.0, False),
    ("min_soc", 0.0, 1.0, False),
    ("max_soc", 0.0, 1.0, True),
    ("temperature_c", -60.0, 100.0, False),
    ("age_years", 0.0, 100.0, False),
    ("loss_at_1c", 0.0, 0.5, False),
    ("heating_at_1c", 0.0, 100.0, False),
    ("thermal_minutes", 0.0, 1e5, True),
    ("standby_kw", 0.0, 1e9, False),
    ("cycle_life", 10.0, 1e7, False),
    ("cycle_depth", 0.01, 1.0, False),
    ("cycle_c_rate", 0.01, 100.0, False),
    ("calendar_years", 0.1, 200.0, False),
    ("end_of_life", 0.5, 0.99, False),
    ("soh", 0.1, 1.2, False),
)
_OPTIONAL = ("discharge_kw", "replacement_cost", "initial_soc")
_MAY_BE_NONE = {*_OPTIONAL, "cycle_life", "calendar_years", "soh"}
_sheet = attrgetter(*Sheet._fields)
_numbers = attrgetter(*(name for name, *_ in _RANGES))
_optional_values = attrgetter(*_OPTIONAL)
_set = object.__setattr__


class FieldError(ValueError):
    """A bad value in one of a battery's fields, so that a reader can point at its cell."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


@dataclass(frozen=True)
class Battery:
    """One battery in kWh and kW, or `count` alike.

    Parameters
    ----------
    name : str
        For results and notes.
    capacity_kwh : float
        What it holds when new, in kWh.
    charge_kw : float
        The most that it takes from the grid, in kW.
    discharge_kw : float, optional
        The most that it gives, in kW. Default: `charge_kw`.
    count : int, default 1
        So many batteries, each with these figures.
    efficiency : float, default 1
        A share, for the round trip. With a converter, it is that of the cells alone.
    replacement_cost : float, optional
        The money for a new one. Default: its capacity at the others' mean cost a kWh, or at 300.
    initial_soc : float, optional
        Its charge at the start, as a share. Default: half, or the nearest that it may hold.
    min_soc : float, default 0
        The least share that it may hold. Depth is a share of the full capacity all the same.
    max_soc : float, default 1
        The greatest share that it may hold.
    temperature_c : float, default 25
        That of the cells, in °C.
    stress : str or StressCurve, default "xu"
        The stress of depth, in Xu's model. A battery with a chemistry takes only the default.
    chemistry : str or Chemistry, optional
        Its ageing model, such as ``"lfp"``. Default: Xu's model of LMO cells, with a note.
    converter : str or list of pairs, optional
        A name, such as ``"notton-2"``, or points of (load, efficiency) as shares. Default: none.
    age_years : float, default 0
        Years of usual regulation behind it. They shorten its life, and leave its cost a year.
    loss_at_1c : float, default 0
        The share of their power that its cells lose at 1C, each way. It grows with the C-rate.
    heating_at_1c : float, default 0
        The kelvin by which a steady 1C warms its cells. It grows with the square of the C-rate.
    thermal_minutes : float, default 20
        The time constant of that warming, in minutes.
    standby_kw : float, default 0
        The kW that its converter takes from the grid at rest: at most a tenth of its power.
    cycle_life : float, optional
        Its data sheet's cycles until `end_of_life`, about 50% and at 25 °C. They scale its
        chemistry's cycle ageing.
    cycle_depth : float, default 0.8
        The depth of those cycles, as a share.
    cycle_c_rate : float, default 0.5
        Their C-rate.
    calendar_years : float, optional
        Its data sheet's years until `end_of_life`, stored at 50% and 25 °C. They scale its
        chemistry's calendar ageing.
    end_of_life : float, default 0.8
        The share of its new capacity at which it is replaced.
    soh : float, optional
        The measured share of `capacity_kwh` that is left. It sets what the battery holds, and
        gives its past in place of `age_years`.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.Battery("van", 60, 11, count=3, min_soc=0.2, chemistry="LiFePO4").chemistry
    'lfp'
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
    loss_at_1c: float = 0.0
    heating_at_1c: float = 0.0
    thermal_minutes: float = 20.0
    standby_kw: float = 0.0
    cycle_life: float | None = None
    cycle_depth: float = 0.8
    cycle_c_rate: float = 0.5
    calendar_years: float | None = None
    end_of_life: float = 0.8
    soh: float | None = None
    _UNLISTED = ("present_kwh", "has_sheet")

    @property
    def present_kwh(self) -> float:
        return self.capacity_kwh * (self.soh or 1)

    @property
    def has_sheet(self) -> bool:
        return bool(self.cycle_life or self.calendar_years)

    def __post_init__(self) -> None:
        # A fleet may have a million of these, so what is plainly right takes no call.
        field = "name"
        try:
            if not isinstance(self.name, str) or not self.name:
                raise ValueError("its name must be text")
            for value, (field, least, most, above) in zip(_numbers(self), _RANGES):
                if isinstance(value, float) or type(value) is int:
                    if least < value <= most or (value == least and not above):
                        continue
                elif value is None and field in _MAY_BE_NONE:
                    continue
                real_number(value, field, least, most, above=above)
            field = "count"
            _set(self, field, whole_number(self.count, field, 1, MAX_BATTERIES))
            field = "stress"
            curve = _named_curve(self.stress) if type(self.stress) is str else as_curve(self.stress)
            _set(self, field, curve)
            field = "converter"
            if self.converter is not None:
                _set(self, field, as_converter(self.converter))
            field = "chemistry"
            if self.chemistry is not None and not isinstance(self.chemistry, Chemistry):
                _set(self, field, chemistry_name(self.chemistry))
            if self.chemistry in ONLY_JUDGES:
                raise ValueError(
                    f"{self.chemistry} cannot be simulated: it only judges a dispatch, or ages a "
                    "log. Give nmc-50ah, whose range of costs covers it"
                )
            field = "stress"
            if curve.name != "xu" and as_chemistry(self.chemistry):
                raise ValueError(
                    "give chemistry or stress, not both: a chemistry has its own curve"
                )
            field = "charge_kw"
            if not self.charge_kw and not self.discharge_kw:
                raise ValueError("charge_kw or discharge_kw must be above 0")
            field = "standby_kw"
            if self.standby_kw:
                power = max(self.charge_kw, self.discharge_kw or 0)
                real_number(self.standby_kw, field, 0, _MOST_STANDBY * power)
            field = "max_soc"
            if self.max_soc <= self.min_soc:
                real_number(self.max_soc, field, self.min_soc, 1, above=True)
            field = "initial_soc"
            if self.initial_soc is not None:
                real_number(self.initial_soc, field, self.min_soc, self.max_soc)
            if self.cycle_life or self.calendar_years:
                scale_of(ageing_model(self), sheet_of(self))
        except ValueError as error:
            field = error.field if isinstance(error, SheetError) else field
            raise FieldError(f"battery {shown(self.name)}: {error}", field) from None


def cost_per_kwh(batteries: tuple[Battery, ...]) -> float:
    """That of the batteries that have a cost, so that the rest are in the same currency."""
    cost = sum(b.count * (b.replacement_cost or 0) for b in batteries)
    kwh = sum(b.count * b.capacity_kwh for b in batteries if b.replacement_cost is not None)
    return cost / kwh if cost else DEFAULT_COST_PER_KWH


def completed(battery: Battery, cost_per_kwh: float) -> Battery:
    """With its defaults filled in. They are sound, so it is not checked again."""
    if None not in _optional_values(battery):
        return battery
    kind: Any = type(battery)
    filled = object.__new__(kind)
    for name in _field_names(kind):  # Through `vars`, each would grow a dict.
        _set(filled, name, getattr(battery, name))
    if battery.discharge_kw is None:
        _set(filled, "discharge_kw", battery.charge_kw)
    if battery.replacement_cost is None:
        _set(filled, "replacement_cost", cost_per_kwh * battery.capacity_kwh)
    if battery.initial_soc is None:
        _set(filled, "initial_soc", min(max(0.5, battery.min_soc), battery.max_soc))
    return filled


@lru_cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def column(batteries: tuple[Battery, ...], name: str) -> Reals:
    """A field's value for each battery, those of a row with a count included."""
    return repeated(batteries, np.fromiter(map(attrgetter(name), batteries), np.float64))


def repeated(batteries: tuple[Battery, ...], values: ArrayLike) -> NDArray[Any]:
    """From a value for each row to one for each battery."""
    return np.repeat(values, np.fromiter(map(attrgetter("count"), batteries), np.intp))


def names_of(batteries: tuple[Battery, ...]) -> list[str]:
    return [
        battery.name if battery.count == 1 else f"{battery.name} #{k + 1}"
        for battery in batteries
        for k in range(battery.count)
    ]


def stress_curves(batteries: tuple[Battery, ...]) -> tuple[list[StressCurve], Integers]:
    """The distinct curves, and each battery's index among them."""
    numbers: dict[Stress, int] = {}
    index = [numbers.setdefault(battery.stress, len(numbers)) for battery in batteries]
    return list(map(as_curve, numbers)), repeated(batteries, index)


def ageing_model(battery: Battery) -> Chemistry:
    """Its chemistry, or else Xu's model with its stress curve."""
    named = CHEMISTRIES.get(battery.chemistry) if type(battery.chemistry) is str else None
    model = named or as_chemistry(battery.chemistry) or _assumed_model(as_curve(battery.stress))
    return shaped(model, battery.calendar_years)


def sheet_of(battery: Battery) -> Sheet:
    return Sheet(*_sheet(battery))


def scales(batteries: tuple[Battery, ...]) -> Reals | None:
    """A row for each field of `Scale`, if any battery's sheet changes its model."""
    usual = Sheet().end_of_life
    if not any(b.cycle_life or b.calendar_years or b.end_of_life != usual for b in batteries):
        return None
    each: list[Scale] = [scale_of(ageing_model(b), sheet_of(b)) for b in batteries]
    return np.array([repeated(batteries, row) for row in zip(*each)])


def checked_sheet(sheet: Sheet, soh: float | None) -> Sheet:
    """For a cell that is no `Battery`."""
    given: dict[str, Any] = sheet._asdict() | {"soh": soh}
    for name, least, most, _ in _RANGES:
        if name in given and not (given[name] is None and name in _MAY_BE_NONE):
            given[name] = real_number(given[name], name, least, most)
    return Sheet(*map(given.__getitem__, Sheet._fields))


_named_curve = lru_cache(StressCurve.named)
_assumed_model = lru_cache(maxsize=1024)(xu_chemistry)
