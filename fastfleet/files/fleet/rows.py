"""From one row's figures to its battery."""

from typing import Any

from ...plant.batteries import Battery, FieldError
from ..tables.headings import ENERGY, UNITS
from .cells import tidy
from .columns import Columns
from .fields import BOTH_WAYS, FIELDS, HOURS, ONE_WAY
from .headings import Meaning

REQUIRED = ("name", "capacity_kwh", "charge_kw")
_CREDIBLE = {name: field.credible for name, field in FIELDS.items() if field.credible}


def as_battery(given: dict[str, Any], c_rates: list[str], columns: Columns) -> Battery:
    """Some of the figures only lead to its fields. One that could not be read is a FieldError."""
    for value in given.values():
        if isinstance(value, FieldError):
            raise FieldError(str(value), value.field)
    for field in c_rates:
        if "capacity_kwh" not in given:
            raise FieldError("a C-rate needs capacity_kwh, which is empty", "capacity_kwh")
        given[field] = tidy(given[field] * given["capacity_kwh"])
    if (power := given.pop(BOTH_WAYS, None)) is not None:
        if "charge_kw" in given:
            given.setdefault("discharge_kw", power)
        given.setdefault("charge_kw", power)
    if (hours := given.pop(HOURS, None)) is not None:
        if "capacity_kwh" not in given and "charge_kw" in given:
            given["capacity_kwh"] = tidy(hours * given.get("discharge_kw", given["charge_kw"]))
        elif hours > 0 and "capacity_kwh" in given:
            given.setdefault("charge_kw", tidy(given["capacity_kwh"] / hours))
    for field in REQUIRED:
        if field not in given:
            raise FieldError(f"{field} is empty", field)
    ways = {field: given.pop(field) for field in ONE_WAY if field in given}
    for field, share in ways.items():
        if not 0 < share <= 1:
            raise FieldError(f"{field} must be above 0 and at most 1, not {share:g}", field)
    if ways:
        there, back = [*ways.values()][:2] if len(ways) > 1 else [*ways.values()] * 2
        given.setdefault("efficiency", tidy(there * back))
    if "replacement_cost" in given:
        given["replacement_cost"] = _cost(given, columns["replacement_cost"][1])
    return Battery(**given)


def _cost(given: dict[str, Any], meaning: Meaning) -> float:
    cost = given["replacement_cost"] * meaning.multiple
    if "total" in meaning.qualifiers and not meaning.per:
        cost /= max(given.get("count", 1), 1)
    if not meaning.per:
        return tidy(cost)
    dimension, size = UNITS[meaning.per]
    power = max(given["charge_kw"], given.get("discharge_kw", 0))
    return tidy(cost / size * (given["capacity_kwh"] if dimension == ENERGY else power))


def sources(field: str, given: dict[str, Any], columns: Columns) -> list[str]:
    """The columns that may have given a row this field, the likeliest first."""
    others = {
        "capacity_kwh": (HOURS,),
        "charge_kw": (BOTH_WAYS, HOURS),
        "discharge_kw": (BOTH_WAYS,),
        "efficiency": ONE_WAY,
    }
    found = [source for source in (field, *others.get(field, ())) if source in columns]
    return sorted(found, key=lambda source: source not in given)


def absurd_figures(battery: Battery) -> dict[str, str]:
    """For each field that is past belief, why."""
    found = {}
    for field, (least, most) in _CREDIBLE.items():
        value, per = getattr(battery, field), ""
        if value is not None and field == "replacement_cost":
            value, per = value / battery.capacity_kwh, " a kWh"
        if value is not None and not least <= value <= most:
            side = f"under {least:g}" if value < least else f"over {most:,.0f}"
            found[field] = f"{field} would be {value:.3g}{per}, and {side} is hard to believe"
    return found
