"""Knows a log of grid frequency, in any of its forms, and turns it into requests."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Reals, one_of, real_number, real_numbers, shown
from ...market.products import PRODUCTS
from ..logs.log import Log
from ..tables.headings import FREQUENCY, SHARE, UNITS

DEAD_BAND_HZ = 0.015
FCR_DEAD_BAND_HZ = PRODUCTS["fcr"].curve[0][0]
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
    product: str | None = None
    curve: Any = None

    def __post_init__(self) -> None:
        if self.product is not None:
            one_of(self.product, "product", PRODUCTS)
        real_number(self.dead_band, "dead_band_hz", 0, FARTHEST_HZ)
        real_number(self.full, "full_response_hz", self.dead_band, FARTHEST_HZ, above=True)
        if not isinstance(self.fcr, bool | np.bool_):
            raise ValueError(f"fcr must be true or false, not {shown(self.fcr)}")
        if self.frequency_unit is not None:
            one_of(str(self.frequency_unit).lower(), "frequency_unit", ("hz", "mhz", "pu"))
        if self.nominal_hz is not None:
            real_number(self.nominal_hz, "nominal_hz", 10, 1000)
        if self.fcr and self.product not in (None, "fcr"):
            raise ValueError(f"fcr and the product {self.product} are two products: give one")
        if self.knots is not None and (self.dead_band_hz, self.full_response_hz) != (None, None):
            whose = "a curve" if self.curve is not None else f"the product {self.product}"
            raise ValueError(
                f"{whose} sets the band and the full response: leave out dead_band_hz and "
                "full_response_hz, or give all the knots as curve (--curve)"
            )

    @property
    def is_fcr(self) -> bool:
        return bool(self.fcr) or self.product == "fcr"

    @cached_property
    def knots(self) -> Reals | None:
        """Rows of Hz and shares. None for the two lines whose band and full response may be set."""
        if self.curve is not None:
            return _read_curve(self.curve)
        own = () if self.is_fcr else PRODUCTS[self.product or "pjm"].curve
        return np.transpose(own) if own else None

    @property
    def dead_band(self) -> float:
        usual = FCR_DEAD_BAND_HZ if self.is_fcr else DEAD_BAND_HZ
        return usual if self.dead_band_hz is None else self.dead_band_hz

    @property
    def full(self) -> float:
        return FULL_RESPONSE_HZ if self.full_response_hz is None else self.full_response_hz

    def requests(self, off_hz: Reals) -> Reals:
        # The margins keep 50.01 - 50 inside a band of 0.01.
        if self.knots is not None:
            past_the_band = np.abs(off_hz) > self.knots[0, 0] + 1e-9
            return np.sign(off_hz) * np.interp(np.abs(off_hz), *self.knots) * past_the_band + 0
        if self.is_fcr:
            return np.clip(off_hz / self.full, -1, 1) * (np.abs(off_hz) > self.dead_band + 1e-9) + 0
        past_the_band = (np.abs(off_hz) - self.dead_band) / (self.full - self.dead_band)
        return np.sign(off_hz) * np.clip(past_the_band, 0, 1)

    def describe(self) -> str:
        if self.knots is not None:
            knots = ", ".join(f"{share:.0%} at {hz:g} Hz" for hz, share in self.knots.T)
            return f"low frequency discharges, on straight lines through {knots} off"
        line = ", on FCR's line from the nominal frequency" if self.is_fcr else ""
        return (
            f"low frequency discharges, from {self.dead_band:g} Hz off up to full power at "
            f"{self.full:g} Hz off{line}"
        )


def _read_curve(curve: Any) -> Reals:
    wrong = ValueError(
        "curve must be two or more knots of rising Hz off nominal, each with a share from 0 to 1, "
        f"as in 0.015:0,0.2:0.05,0.5:1, not {shown(curve)}"
    )
    try:
        if isinstance(curve, str):
            curve = [[float(part) for part in knot.split(":")] for knot in curve.split(",")]
        knots = real_numbers(curve, "curve", 0, FARTHEST_HZ).T
    except ValueError:
        raise wrong from None
    if knots.ndim != 2 or len(knots) != 2 or knots.shape[1] < 2:
        raise wrong
    if (np.diff(knots[0]) <= 0).any() or knots[1].max() > 1:
        raise wrong
    return knots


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
