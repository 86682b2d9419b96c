"""Turns batteries' chemistries, converters and prices into what a fleet in quanta carries."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..._support.checks import Integers
from ...model.cell import tabulate
from ...model.cell_model import (
    COLDEST,
    HOTTEST,
    CellModel,
    WarmCalendarDamage,
    WarmCycleDamage,
    tabulate_model,
)
from ...model.economics import Damage, Economics
from ...model.equipment import Equipment
from ...model.fleet import Fleet, equipped
from ...model.heat import MOST_RATE_LOSS, Heat
from ...model.lifetime import YEAR_SECONDS
from ...model.xu import heat_factor
from ..batteries import Battery, ageing_model, column, repeated, scales
from .chemistry import ZERO_CELSIUS, Chemistry
from .converters import loss_table
from .heating import make_heat

_MOST_EXACT_TEMPERATURES = 32  # Up to here, a model's tables are made at the batteries' own too.
_HEADROOM_KELVIN = 20
_MOST_FIXED_CELLS = 128  # Each takes up to half a megabyte.
_TEMPERATURE_STEPS = (0.1, 0.2, 0.5, 1, 2)
# A duty typical of regulation: the mean request over the offer, and how long a swing lasts.
_USUAL_REQUEST, _USUAL_SWING_HOURS = 0.5, 0.4


def rows_by_model(batteries: tuple[Battery, ...]) -> dict[Chemistry, Integers]:
    """Which batteries each ageing model covers, those of a row with a count included."""
    numbers: dict[Chemistry, int] = {}
    index = repeated(
        batteries, [numbers.setdefault(ageing_model(b), len(numbers)) for b in batteries]
    )
    order = np.argsort(index, kind="stable")
    return dict(zip(numbers, np.split(order, np.cumsum(np.bincount(index))[:-1])))


def make_economics(
    batteries: tuple[Battery, ...], offer_kw: float, step_seconds: float, quantum_kwh: float,
    energy_price: float,
) -> Economics:  # fmt: skip
    celsius = column(batteries, "temperature_c")
    power = (column(batteries, "charge_kw") + column(batteries, "discharge_kw")) / 2
    load = _USUAL_REQUEST * min(offer_kw / power.sum(), 1)
    c_rate = np.minimum(load * power / column(batteries, "present_kwh"), 3600 / step_seconds)
    depth = np.clip(c_rate * _USUAL_SWING_HOURS, 1e-6, 0.8)
    warm = np.minimum(celsius + column(batteries, "heating_at_1c") * c_rate**2, HOTTEST)
    p, z, spent, xu_heat, calendar, cycling = np.zeros((6, len(celsius)))
    for model, rows in rows_by_model(batteries).items():
        p[rows], z[rows], spent[rows] = model.calendar_exponent, model.cycle_exponent, model.spent
        xu_heat[rows] = model.by_mean_soc * heat_factor(celsius[rows] + ZERO_CELSIUS)
        calendar[rows] = model.calendar_damage(0.5, warm[rows]) * YEAR_SECONDS
        cycling[rows] = model.cycle_damage(depth[rows], 0.5, c_rate[rows], warm[rows])
    cycling *= c_rate * YEAR_SECONDS / 3600 / (2 * depth)
    factors: Any = None, None
    if (scaled := scales(batteries)) is not None:
        *factors, spent = scaled
    return Economics(
        column(batteries, "replacement_cost"), column(batteries, "age_years"), p, z, spent,
        xu_heat, calendar, cycling, step_seconds,
        loss_price=energy_price * quantum_kwh / 1000,
        levels=offer_kw * step_seconds / 3600 / quantum_kwh,
        calendar_factor=factors[0], cycling_factor=factors[1],
    )  # fmt: skip


def make_equipment(
    batteries: tuple[Battery, ...], fleet: Fleet, economics: Economics, weights: Damage,
    quantum_kwh: float,
) -> Equipment:  # fmt: skip
    heat = make_heat(batteries, fleet, economics.step_seconds, quantum_kwh)
    named = [b.converter for b in batteries if b.converter is not None]
    converters = {converter: k for k, converter in enumerate(dict.fromkeys(named))}
    converter_index = repeated(
        batteries, [converters.get(b.converter or "", -1) for b in batteries]
    )
    celsius = column(batteries, "temperature_c")
    cells: list[CellModel] = []
    cell_index = np.zeros(len(fleet), np.int64)
    for model, rows in rows_by_model(batteries).items():
        duty = economics.step_seconds, fastest_rate(fleet, converter_index, rows, heat)
        own, which = np.unique(celsius[rows], return_inverse=True)
        exact = tuple(own.tolist() if len(own) <= _MOST_EXACT_TEMPERATURES else own[[0, -1]])
        cell_index[rows] = len(cells)
        if whole := _cell_model(model, exact, *duty):
            cells.append(whole)
            continue
        if heat and heat.heating[rows].any():
            raise ValueError(
                f"heating_at_1c needs ageing over a range of temperatures, which {model.name!r} "
                f"does not give: its functions must take an array, and hold {_HEADROOM_KELVIN} K up"
            )
        if len(own) > _MOST_FIXED_CELLS:
            celsius[rows] = np.rint(celsius[rows])
            own, which = np.unique(celsius[rows], return_inverse=True)
        cell_index[rows] += which
        cells += [_fixed_cell(model, each, *duty) for each in own.tolist()]
    tables = tuple(map(loss_table, converters))
    return Equipment(
        tuple(cells), cell_index, tables, converter_index, weights.calendar, economics.loss_price,
        celsius, heat,
    )  # fmt: skip


def fastest_rate(
    fleet: Fleet, converter_index: Integers, rows: Integers, heat: Heat | None = None
) -> float:
    """The share of its capacity a step up to which these batteries' cells are tabulated."""
    # A converter at most doubles what a discharge takes from the cells.
    moved = np.maximum(fleet.charge, fleet.discharge) * (1 + (converter_index >= 0)) + 1
    if heat:
        moved = moved * (1 + np.minimum(heat.loss * moved / fleet.capacity, MOST_RATE_LOSS))
    if timetable := fleet.plant.timetable:
        moved = np.maximum(moved, timetable.fastest_draws)
    # A power of two, so that like fleets, and one that fades, share their tables.
    return 2.0 ** math.ceil(math.log2((moved[rows] / fleet.capacity[rows]).max()))


def as_keyed(batteries: tuple[Battery, ...], fleet: Fleet) -> Fleet:
    """The fleet as a sweep's run keys describe it, which is part of their format: with a table
    for each pair of a model and a temperature, rounded as little as leaves 128 of those."""
    equipment, economics = fleet.plant.equipment, fleet.plant.economics
    if equipment is None or economics is None:
        return fleet
    if economics.age_years.any():
        weights = economics.weights(economics.usual, as_keyed=True)
        equipment = replace(equipment, calendar_weight=weights.calendar)
        fleet = equipped(fleet, equipment=equipment, weight=weights.cycling)
    given, groups = column(batteries, "temperature_c"), rows_by_model(batteries)
    for step in (0, *_TEMPERATURE_STEPS):
        celsius = np.rint(given / step) * step if step else given
        pairs = {m: np.unique(celsius[rows], return_inverse=True) for m, rows in groups.items()}
        if sum(len(own) for own, _ in pairs.values()) > _MOST_FIXED_CELLS:
            continue
        cells: list[CellModel] = []
        index = np.zeros(len(fleet), np.int64)
        for (model, rows), (own, which) in zip(groups.items(), pairs.values()):
            duty = economics.step_seconds, fastest_rate(fleet, equipment.converter_index, rows)
            index[rows] = len(cells) + which
            cells += [_fixed_cell(model, each, *duty) for each in own.tolist()]
        return equipped(fleet, equipment=replace(equipment, cells=tuple(cells), cell_index=index))
    return fleet


def _damages(model: Chemistry, step_seconds: float) -> tuple[WarmCycleDamage, WarmCalendarDamage]:
    """In steps and shares of the capacity."""
    return (
        lambda depth, mean, rate, celsius: model.cycle_damage(
            depth, mean, rate * (3600 / step_seconds), celsius
        ),
        lambda soc, celsius: model.calendar_damage(soc, celsius) * step_seconds,
    )


@lru_cache(maxsize=64)
def _cell_model(
    model: Chemistry, celsius: tuple[float, ...], step_seconds: float, fastest: float
) -> CellModel | None:
    """A user's model need not hold at every temperature, or take an array of them."""
    near = celsius[0], min(celsius[-1] + _HEADROOM_KELVIN, HOTTEST)
    for between in ((COLDEST, HOTTEST), near):
        with suppress(ValueError, LookupError, ArithmeticError), np.errstate(all="ignore"):
            return tabulate_model(*_damages(model, step_seconds), fastest, celsius, between)
    return None


@lru_cache(maxsize=_MOST_FIXED_CELLS)
def _fixed_cell(model: Chemistry, celsius: float, step_seconds: float, fastest: float) -> CellModel:
    cycle, calendar = _damages(model, step_seconds)
    try:
        cell = tabulate(
            lambda depth, mean, rate: cycle(depth, mean, rate, celsius),
            lambda soc: calendar(soc, celsius),
            fastest,
        )
    except ValueError as error:
        raise ValueError(f"chemistry {model.name!r} cannot be simulated: {error}") from None
    return CellModel.fixed(cell)
