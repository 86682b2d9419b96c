"""What a logged state of charge does to a battery."""

from typing import Any

import numpy as np

from .._support.checks import Reals, real_number, whole_number
from ..files.soc.reader import SocLog
from ..model.cycles import count_cycles
from ..model.stress import StressCurve
from ..model.xu import heat_factor, soc_factor
from ..plant.ageing import age
from ..plant.cells.chemistries import LMO, as_chemistry
from ..plant.cells.chemistry import ZERO_CELSIUS
from ..plant.cells.limits import ASSUMED_CELLS, Duty, range_notes
from ..plant.fade import life_years

MAX_BINS = 1000
USUAL_CELSIUS = 25.0


def assess_log(
    log: SocLog,
    curve: StressCurve,
    bins: int,
    celsius: float | None = None,
    chemistry: str | None = None,
    years: float = 1.0,
    **sheet: float,
) -> dict[str, Any]:
    """By a `chemistry`'s model, or else by `curve` and Xu's other factors.

    `celsius` overrules the log's temperatures. `sheet` has more keywords of `age`.
    """
    if celsius is None and log.celsius is not None:
        temperatures = log.celsius
    else:
        given = USUAL_CELSIUS if celsius is None else celsius
        temperatures = np.broadcast_to(real_number(given, "temperature_c", -60, 100), len(log.soc))
    cycles = count_cycles(log.soc)
    found = cycles.histogram(bin_size=1 / whole_number(bins, "bins", 1, MAX_BINS))[0][:bins]
    if chemistry is None:
        damage = cycles.counts * curve(cycles.ranges)
        cycled = float(damage @ soc_factor(cycles.means)) / curve.end_of_life
        wear: dict[str, Any] = {
            "damage": float(damage.sum()),
            "life_used": float(damage.sum()) / curve.end_of_life,
            "life_years": log.seconds and _xu_life(log, log.seconds, cycled, temperatures),
            "notes": [ASSUMED_CELLS] if curve.name == "xu" else [],
        }
        # Any curve is under Xu's factor for heat, and his model limits nothing else.
        duty = Duty(temperatures.min(), temperatures.max(), 0, 0, 0)
        wear["notes"] += range_notes([((), LMO, duty)])
    else:
        wear = _by_chemistry(log, chemistry, temperatures, years, sheet)
    return {
        "samples": len(log.soc),
        "span_seconds": log.seconds,
        "column": log.column,
        "mean_soc": log.mean_soc,
        "mean_temperature_c": round(_mean(temperatures, _durations(log)), 9),
        "cycles": float(cycles.counts.sum()),
        "equivalent_full_cycles": float(cycles.counts @ cycles.ranges),
        "chemistry": None,
        **wear,
        "histogram": {
            "counts": np.pad(found, (0, bins - len(found))).tolist(),
            "edges": (np.arange(bins + 1) / bins).tolist(),
        },
        "notes": [*log.notes, *wear["notes"]],
    }


def _durations(log: SocLog) -> Reals:
    return np.ones(len(log.soc) - 1) if log.times is None else np.diff(log.times)


def _mean(samples: Reals, weights: Reals) -> float:
    """Over the steps between samples, each with its weight."""
    if not weights.any():
        return float(samples.mean())
    return float(np.average(samples[1:] + samples[:-1], weights=weights) / 2)


def _xu_life(log: SocLog, seconds: float, cycled: float, temperatures: Reals) -> float:
    """Heat counts for the calendar while it lasts, and for cycles while the charge moves."""
    if np.ptp(temperatures) == 0:
        return float(life_years(cycled, log.mean_soc, temperatures[0], seconds))
    heat = heat_factor(temperatures + ZERO_CELSIUS)
    waiting, moving = _mean(heat, _durations(log)), _mean(heat, np.abs(np.diff(log.soc)))
    degrees = np.linspace(temperatures.min(), temperatures.max(), 2000)
    steady = float(np.interp(waiting, heat_factor(degrees + ZERO_CELSIUS), degrees))
    return float(life_years(cycled * moving / waiting, log.mean_soc, steady, seconds))


def _by_chemistry(
    log: SocLog, chemistry: str, temperatures: Reals, years: float, sheet: dict[str, float]
) -> dict[str, Any]:
    model = as_chemistry(chemistry) or LMO
    if log.times is None:
        raise ValueError(
            "ageing by chemistry needs the log's times: give its period (--sample-seconds)"
        )
    times = _apart(log.times)
    soc, notes = _without_stairs(log.soc, times)
    aged = age(soc, np.diff(times), chemistry, temperature_c=temperatures, years=years, **sheet)
    return {
        "chemistry": model.name,
        "damage": None,  # These two are a stress curve's.
        "life_used": None,
        "life_years": aged.life_years,
        "years": years,
        "capacity": aged.capacity,
        "calendar_loss": aged.calendar_loss,
        "cycle_loss": aged.cycle_loss,
        "notes": [*notes, *aged.notes],
    }


def _apart(times: Reals) -> Reals:
    """Rows that share a time are spread evenly up to the next, so that each step has a rate."""
    firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > 1e-3)
    if len(firsts) == len(times) or len(firsts) < 2:
        return times
    last_step = (times[firsts[-1]] - times[firsts[-2]]) / (firsts[-1] - firsts[-2])
    end = times[firsts[-1]] + last_step * (len(times) - firsts[-1])
    return np.interp(np.arange(len(times)), [*firsts, len(times)], [*times[firsts], end])


def _without_stairs(soc: Reals, times: Reals) -> tuple[Reals, list[str]]:
    """A charge that is logged often, in whole percent, seems to rest and then to leap."""
    sizes = np.abs(np.diff(soc))
    moves = np.flatnonzero(sizes)
    if len(moves) < 10:
        return soc, []
    stair = sizes[moves].min()
    is_rounded = stair <= 0.0501 and (sizes[moves] < 1.5 * stair).mean() > 0.8
    if not is_rounded or (np.diff(moves) > 1).mean() < 0.5:
        return soc, []
    kept = np.unique([0, *(moves + 1), len(soc) - 1])
    note = (
        f"the charge is logged in steps of {100 * stair:.2g}%, so for its C-rate each is spread "
        "over the time since the last"
    )
    return np.interp(times, times[kept], soc[kept]), [note]
