"""Gives a fleet file's columns the units that their headings lack."""

import math

import numpy as np

from ...plant.batteries import Battery, FieldError
from ..tables import Table
from ..tables.headings import spelled
from .cells import Figure
from .columns import Columns
from .fields import C_RATE, FIELDS, POWERS, units_of

Numbers = dict[str, list[Figure]]
_LEAST_BARE_PERCENT = 5
# The hours that a battery takes to fill: the usual ones, and those past belief.
_USUAL_HOURS = (0.1, 12)
_CREDIBLE_HOURS = (0.01, 200)


def settle_units(table: Table, columns: Columns, numbers: Numbers) -> dict[str, str]:
    """Each column's unit, for its cells that have none of their own. A guess gets a note."""
    units = {field: columns[field][1].unit for field in numbers}
    top = max((cell.number for cell in numbers.get("max_soc", ()) if cell.number > 0), default=0)
    guesses = {}
    for field, read in numbers.items():
        name = repr(table.names[columns[field][0]])
        if not (bare := [c.number for c in read if not c.unit and not math.isnan(c.number)]):
            continue
        if "%" in units_of(field):
            units[field], note = _share_unit(field, units[field], bare, top > 2)
            table.notes += [f"{name} is read as {note}"] if note else []
        elif not units[field] and field in ("capacity_kwh", *POWERS):
            guesses[field] = _likely_unit(table, field, columns, numbers)
        elif not units[field] and FIELDS[field].assumed:
            table.notes.append(f"{name} has no unit, and is read as {FIELDS[field].assumed}")
    for field, unit in guesses.items():
        k = columns[field][0]
        is_rate = C_RATE in guesses.values() and table.heading(k).has("rate")
        units[field] = unit = C_RATE if is_rate else unit
        guess = "a C-rate" if is_rate else spelled(unit)
        table.notes.append(f"{table.names[k]!r} has no unit, and is read as {guess}")
    return units


def _share_unit(field: str, unit: str, bare: list[float], top_is_percent: bool) -> tuple[str, str]:
    """Percent where the column cannot be fractions, and fractions where it hardly is percent."""
    if not (bare := [number for number in bare if number > 0]):
        return unit, ""
    beside_percent = top_is_percent and field in ("min_soc", "initial_soc")
    # No battery has a floor of 1, while a ceiling or an efficiency of 1.05 is a slip.
    could_be_small = field in ("min_soc", "loss_at_1c") or (
        field == "initial_soc" and max(bare) >= _LEAST_BARE_PERCENT
    )
    is_large = min(bare) >= (1 if could_be_small else _LEAST_BARE_PERCENT)
    if not unit and (is_large or (beside_percent and max(bare) > 1)):
        return "%", "percent"
    if not unit and beside_percent:
        advice = "if it is percent too, put % in its cells"
        return "", f"fractions, though the highest SoC is in percent: {advice}"
    is_percent = units_of(field).get(unit) == 0.01
    if is_percent and max(bare) <= 1 and (min(bare) < 1 or field != "min_soc"):
        return "", "fractions"
    return unit, ""


def _likely_unit(table: Table, field: str, columns: Columns, numbers: Numbers) -> str:
    """kWh or kW, unless only another unit gives batteries that fill in a usual time."""
    is_energy = field == "capacity_kwh"
    plain = "kwh" if is_energy else "kw"
    partners = [f for f in (POWERS if is_energy else ["capacity_kwh"]) if f in columns]
    stated = columns[partners[0]][1].unit if partners else ""
    if not partners or stated == C_RATE or (is_energy and not stated):
        return plain
    other = stated or "kwh"

    def sizes(name: str, unit: str) -> np.ndarray:
        return np.array([c.number * units_of(name)[c.unit or unit] for c in numbers[name]])

    def fills_in(unit: str, hours: tuple[float, float]) -> bool:
        own, theirs = sizes(field, unit), sizes(partners[0], other)
        known = (own > 0) & (theirs > 0)
        own, theirs = own[known], theirs[known]
        with np.errstate(all="ignore"):
            found = 1 / own if unit == C_RATE else own / theirs if is_energy else theirs / own
        return bool(((hours[0] <= found) & (found <= hours[1])).all())

    rates = []
    if not is_energy and table.heading(columns[field][0]).has("rate"):
        # A rate of 3.7 is more likely a car's slow charger than 3.7C.
        rates = [(C_RATE, (0.5, 12)), (plain, (0.1, 48)), (C_RATE, _USUAL_HOURS)]
    prefixed = other + "h" if is_energy else other[:-1]
    for unit, hours in [(plain, _USUAL_HOURS), *rates, (prefixed, _USUAL_HOURS)]:
        if fills_in(unit, hours):
            return unit
    if not fills_in(plain, _CREDIBLE_HOURS):
        choices = "kWh or MWh" if is_energy else "kW, MW or C"
        raise FieldError(
            f"it has no unit, and as {field} a battery would fill in seconds or in weeks:"
            f" put {choices} in the heading",
            field,
        )
    return plain


def implausible(batteries: list[Battery]) -> list[str]:
    """A note on a battery so slow or so fast that a unit is likely wrong."""
    for battery in batteries:
        hours = battery.capacity_kwh / max(battery.charge_kw, battery.discharge_kw or 0)
        if not _CREDIBLE_HOURS[0] <= hours <= _CREDIBLE_HOURS[1] / 2:
            question = (
                "is its power a C-rate, or in MW?" if hours > 1 else "is its capacity in MWh?"
            )
            taken = f"{hours:,.0f} hours" if hours > 1 else f"{math.ceil(3600 * hours)} s"
            return [f"battery {battery.name!r} takes {taken} to fill: {question}"]
    return []
