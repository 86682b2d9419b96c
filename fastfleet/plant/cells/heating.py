"""From batteries' fields of heat to a fleet's, and from a run back to their temperatures."""

import numpy as np

from ..._support.checks import Reals
from ...model.fleet import Fleet
from ...model.heat import LONGEST_PERIOD, Heat
from ...model.result import Result
from ..batteries import Battery, column

_PERIOD_SECONDS = 60


def has_heat(battery: Battery) -> bool:
    return bool(battery.loss_at_1c or battery.heating_at_1c or battery.standby_kw)


def make_heat(
    batteries: tuple[Battery, ...], fleet: Fleet, step_seconds: float, quantum_kwh: float
) -> Heat | None:
    if not any(map(has_heat, batteries)):
        return None
    hour = 3600 / step_seconds
    rating_kw = np.maximum(np.maximum(fleet.charge, fleet.discharge), 1) * quantum_kwh * hour
    return Heat(
        loss=column(batteries, "loss_at_1c") * hour,
        heating=column(batteries, "heating_at_1c") * hour**2,
        memory=column(batteries, "thermal_minutes") * 60 / step_seconds,
        standby=column(batteries, "standby_kw") / rating_kw,
        period=min(max(round(_PERIOD_SECONDS / step_seconds), 1), LONGEST_PERIOD),
    )


def temperatures_of(batteries: tuple[Battery, ...], result: Result) -> tuple[Reals, Reals]:
    """Each battery's mean and peak."""
    if result.mean_temperature_c is None or result.peak_temperature_c is None:
        return column(batteries, "temperature_c"), column(batteries, "temperature_c")
    return result.mean_temperature_c, result.peak_temperature_c
