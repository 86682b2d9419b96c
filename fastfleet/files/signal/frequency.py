"""Knows a log of grid frequency, in any of its forms, and turns it into requests."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._support.checks import Reals, one_of, real_number, shown
from ..logs.log import Log
from ..tables.headings import FREQUENCY, SHARE, UNITS

DEAD_BAND_HZ = 0.015
FCR_DEAD_BAND_HZ = 0.01
FULL_RESPONSE_HZ = 0.2
FARTHEST_HZ = 5.0
_NOMINALS = (50, 60)
_OF_A_SERVICE = "signal|regulation|reg|response|reserve|activation|set ?point|request|command|fcr"
_DEVIATION = (
    r"deviation|f?dev|deltaf?|δ ?f?|d ?f|err|error|offset|diff|difference|f f ?(0|n|nom)"
    r"|\w*(abweichung|avvik\w*|afwijking)|ecart|desviacion"
)
_GIVE_UNIT = "frequency_unit (--frequency-unit Hz, mHz or pu)"
_OR_A_SIGNAL = "or full_scale (--full-scale) if it is a regulation signal"


@dataclass(frozen=True)
class Droop:
    """The options that concern frequency. None is one that was not given."""

    dead_band_hz: float | None = None
    full_response_hz: float | None = None
    fcr: bool = False
    frequency_unit: str | None = None
    nominal_hz: float | None = None

    def __post_init__(self) -> None:
        real_number(self.dead_band, "dead_band_hz", 0, FARTHEST_HZ)
        real_number(self.full, "full_response_hz", self.dead_band, FARTHEST_HZ, above=True)
        if not isinstance(self.fcr, bool | np.bool_):
            raise ValueError(f"fcr must be true or false, not {shown(self.fcr)}")
        if self.frequency_unit is not None:
            one_of(str(self.frequency_unit).lower(), "frequency_unit", ("hz", "mhz", "pu"))
        if self.nominal_hz is not None:
            real_number(self.nominal_hz, "nominal_hz", 10, 1000)

    @property
    def dead_band(self) -> float:
        usual = FCR_DEAD_BAND_HZ if self.fcr else DEAD_BAND_HZ
        return usual if self.dead_band_hz is None else self.dead_band_hz

    @property
    def full(self) -> float:
        return FULL_RESPONSE_HZ if self.full_response_hz is None else self.full_response_hz

    def requests(self, off_hz: Reals) -> Reals:
        if self.fcr:  # The margin keeps 50.01 - 50 inside a band of 0.01.
            return np.clip(off_hz / self.full, -1, 1) * (np.abs(off_hz) > self.dead_band + 1e-9) + 0
        past_the_band = (np.abs(off_hz) - self.dead_band) / (self.full - self.dead_band)
        return np.sign(off_hz) * np.clip(past_the_band, 0, 1)

    def describe(self) -> str:
        line = ", on FCR's line from the nominal frequency" if self.fcr else ""
        return (
            f"low frequency discharges, from {self.dead_band:g} Hz off up to full power at "
            f"{self.full:g} Hz off{line}"
        )


def is_headed_frequency(log: Log) -> bool:
    title = log.heading
    if title.has("rocof|hz s"):
        return False
    return title.measures == FREQUENCY and bool(
        title.unit(FREQUENCY) or not title.has(_OF_A_SERVICE)
    )


class Form(NamedTuple):
    """How a log writes a frequency."""

    centre: float  # What stands for the nominal frequency.
    hertz: float  # In one of its units.
    description: str
    uses_nominal: bool = True

    def deviation_hz(self, log: Log) -> Reals:
        """How far it is above nominal."""
        if (wild := np.abs(log.values - self.centre) * self.hertz > FARTHEST_HZ).any():
            if wild.mean() > 0.5:
                k = int(np.argmax(wild))
                raise log.error(k, f"{log.values[k]:g} is no {self.description}: give {_GIVE_UNIT}")
            log.leave_out(wild, f"no grid strays by {FARTHEST_HZ:g} Hz")
        return (log.values - self.centre) * self.hertz


def frequency_form(log: Log, droop: Droop) -> Form | None:
    """None if it is no frequency."""
    known = log.values[:: max(len(log.values) // 10_000, 1)]
    known = known[~np.isnan(known)]
    if len(known) == 0:
        return None
    title = log.heading
    said = is_headed_frequency(log) or droop.frequency_unit is not None
    # Loggers write 0 while they have no reading.
    live = known[known != 0] if said and (known != 0).mean() > 0.2 else known

    def is_about(centre: float, within: float = 0.03) -> bool:
        return bool((np.abs(live / centre - 1) < within).mean() > 0.8)

    for nominal in (droop.nominal_hz,) if droop.nominal_hz else _NOMINALS:
        for scale in (1, 10, 100, 1000) if said else (1, 1000):
            if is_about(nominal * scale, 1.5 / nominal):
                scaled = f", in units of {1 / scale:g} Hz" if scale > 1 else ""
                description = f"grid frequency about {nominal:g} Hz{scaled}"
                return Form(nominal * scale, 1 / scale, description)
    if droop.nominal_hz and (other := next(filter(is_about, _NOMINALS), None)):
        raise log.table.error(f"nominal_hz is {droop.nominal_hz:g}, but it is about {other} Hz")
    unit = str(droop.frequency_unit or title.unit(FREQUENCY, SHARE)).lower()
    unit = "%" if log.percent_signs and not unit else unit
    dimension, size = UNITS.get(unit, ("", 1.0))
    # A signal seldom hovers about full, and does not go past it.
    hovers = is_about(1, 0.01) and (
        live.min() < 1 < live.max() < 1.01
        or (len(np.unique(live)) > 10 and not title.has(_OF_A_SERVICE))
    )
    spread = float(np.quantile(np.abs(known), 0.9))
    # No grid strays as far as a signal swings, so a heading such as f means something else.
    least = 0.5 if title.has(_DEVIATION) and not unit else FULL_RESPONSE_HZ
    swings = least <= spread * size <= 1.1 and not is_about(1 / size)
    if not (said or hovers) or (swings and dimension != FREQUENCY and not droop.frequency_unit):
        return None
    if dimension == SHARE or (not unit and is_about(1)):
        if not droop.nominal_hz:
            raise log.table.error(
                f"{log.title} is a frequency per unit: give its base as nominal_hz "
                f"(--nominal-hz 50 or 60), {_OR_A_SIGNAL}"
            )
        centre = 1 / size if is_about(1 / size) else 0
        return Form(
            centre, size * droop.nominal_hz, f"frequency per unit of {droop.nominal_hz:g} Hz"
        )
    if not unit:
        unit = "mhz" if 3 < spread < 500 else "hz" if 0.005 < spread < 0.5 else ""
        if not (unit and title.has(_DEVIATION)):
            raise log.table.error(
                f"{log.title} is not about 50 or 60 Hz. If it is a frequency deviation, give "
                f"{_GIVE_UNIT}, {_OR_A_SIGNAL}"
            )
        log.note(f"{log.title} has no unit, and its size suggests one: {_GIVE_UNIT} overrules that")
    size = UNITS[unit][1]
    description = f"frequency deviation in {'Hz' if size == 1 else 'mHz'} above nominal"
    return Form(0, size, description, uses_nominal=False)
