"""Says where a figure rests on an assumption, or on a model taken past its tests."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._support.checks import Reals
from ...model.stress import as_curve
from ..batteries import Battery
from .chemistries import CHEMISTRIES, UNSPECIFIED
from .chemistry import DAY_SECONDS, Chemistry

_CHOICE = f"to choose, give a chemistry: {', '.join(CHEMISTRIES)}"
_ASSUMED = "LMO cells are assumed (Xu et al. 2018), whose small cycles cost far more than LFP's"
ASSUMED_CELLS = f"no chemistry is named, so {_ASSUMED}; {_CHOICE}"
UNSPECIFIED_CELLS = f"Li-ion names no ageing model, so {_ASSUMED}; {_CHOICE}"

# Rounding, and a converter's loss, take a battery a little past its rating.
_LEEWAY = 1.05
_MOST_NAMED = 3
_WARM_CELSIUS = 25.0  # From here up, the whole charging rate is taken to hold.
# BLAST-Lite's lfp loses more past this many full cycles a day, the more the nearer to half full.
_MOST_HALF_FULL_CYCLES = 3
_HALF_FULL = (0.35, 0.65)


def assumption_notes(batteries: tuple[Battery, ...]) -> tuple[str, ...]:
    """One note, or none, on the batteries that name no ageing model."""
    unnamed = [battery for battery in batteries if battery.chemistry in (None, UNSPECIFIED)]
    if not unnamed:
        return ()
    vague = any(battery.chemistry for battery in unnamed)
    cause = "Li-ion names no ageing model" if vague else "no chemistry is named"
    if len(unnamed) < len(batteries):
        cause += f" ({listed([battery.name for battery in unnamed])})"
    curves = all(as_curve(battery.stress).name != "xu" for battery in unnamed)
    assumed = (
        "all but the stress curve is as for LMO cells (Xu et al. 2018)" if curves else _ASSUMED
    )
    return (f"{cause}, so {assumed}; {_CHOICE}",)


class Duty(NamedTuple):
    """The extremes of what a battery did. Half of its energy moved in cycles up to `depth`."""

    coldest: float
    hottest: float
    charge_c: float
    discharge_c: float
    depth: float
    half_full_cycles: float = 0.0


def half_full_cycles(mean_soc: Any, moved: Any, seconds: float) -> float:
    """For `Duty`: the most full cycles a day, of batteries that are near half full on the whole."""
    is_near = (_HALF_FULL[0] <= mean_soc) & (mean_soc <= _HALF_FULL[1])
    return float(np.max(is_near * moved)) / 2 * DAY_SECONDS / seconds


def middle_depth(depths: Reals, energies: Reals) -> float:
    """For `Duty`, from the energy moved at each of some rising depths."""
    totals = np.cumsum(energies)
    return float(depths[np.searchsorted(totals, totals[-1] / 2)]) if totals[-1] else 0.0


def untested(model: Chemistry, duty: Duty) -> list[str]:
    """Each way in which the duty leaves the model's tests."""
    found = []
    cycles = duty.charge_c > 0 or duty.discharge_c > 0
    if tested := model.cycled_celsius if cycles else model.stored_celsius or model.cycled_celsius:
        low, high = tested
        outside = [duty.coldest] if duty.coldest < low else []
        outside += [duty.hottest] if duty.hottest > high else []
        span = f"at {low:g}" if low == high else f"{low:g} to {high:g}"
        span = span if np.isfinite(high) else f"from {low:g}"
        if outside:
            at = " and ".join(f"{celsius:.3g}" for celsius in outside)
            found.append(f"a temperature of {at} °C (tested {span})")
    for way, rate, (most, said) in [
        ("charging", duty.charge_c, _charging_limit(model, duty.coldest)),
        ("discharging", duty.discharge_c, (model.most_discharge_c, "")),
    ]:
        if most is not None and rate > most * _LEEWAY:
            found.append(f"a {way} rate of {rate:.3g}C (tested to {said or f'{most:g}C'})")
    if cycles and model.least_depth and duty.depth * _LEEWAY < model.least_depth:
        depth = f"{100 * duty.depth:.2g}%"
        found.append(f"a usual depth of {depth} (tested from {model.least_depth:.0%})")
        if model.fades_half_full and duty.half_full_cycles > _MOST_HALF_FULL_CYCLES:
            cycling = f"{duty.half_full_cycles:.2g} cycles a day near half full"
            found.append(f"{cycling} (where its cells lose more than the model says)")
    return found


def _charging_limit(model: Chemistry, celsius: float) -> tuple[float | None, str]:
    """On a straight line from the coldest test's rate to the warm one. Also, those in words."""
    cold, warm = model.most_cold_charge_c, model.most_charge_c
    if cold is None or warm is None or not model.cycled_celsius or celsius >= _WARM_CELSIUS:
        return warm, ""
    coldest = model.cycled_celsius[0]
    limit = float(np.interp(celsius, (coldest, _WARM_CELSIUS), (cold, warm)))
    return limit, f"{cold:g}C at {coldest:g} °C, and {warm:g}C when warm"


def range_notes(duties: Iterable[tuple[Sequence[str], Chemistry, Duty]]) -> tuple[str, ...]:
    """One note, or none, for the duties of some groups of named batteries."""
    parts = [
        f"{model.name}{f' ({listed(names)})' if names else ''} has {', '.join(found)}"
        for names, model, duty in duties
        if (found := untested(model, duty))
    ]
    opening = "outside the tested range of the ageing model, so extrapolated: "
    return (opening + "; ".join(parts),) if parts else ()


def listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
