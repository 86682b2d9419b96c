"""Ages a battery on a logged state of charge, by its model's own formulas."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.wear.stretches import cut
from .._support.checks import Reals, numeric_array, real_number, real_numbers
from ..model.lifetime import years_left
from .batteries import checked_sheet
from .cells.chemistries import LMO, as_chemistry
from .cells.chemistry import DAY_SECONDS, Chemistry
from .cells.limits import (
    ASSUMED_CELLS,
    UNSPECIFIED_CELLS,
    Duty,
    half_full_cycles,
    middle_depth,
    range_notes,
)
from .cells.sheets import Sheet, daily_past, scale_of, shaped

# The ageing models count their years so.
_YEAR_SECONDS = 365 * DAY_SECONDS
_CHUNK_STEPS = 8192  # NumPy's temporaries stay in the cache.
_DEPTH_BINS = 2000
_LEAST_TRUSTED_CAPACITY = 0.7
_NOTABLE_JUMP = 0.05  # Of all the charge that the log moves.
_INCREDIBLE_C_RATE = 12


@dataclass(frozen=True)
class Ageing:
    """What `age` found.

    Attributes
    ----------
    capacity : float
        The share of the new capacity that is left.
    calendar_loss : float
        The share that was lost to time.
    cycle_loss : float
        The share that was lost to cycles.
    life_years : float
        The years until its end of life, up to 25.
    notes : tuple of str
        What was assumed, and where the duty leaves the model's tests.
    """

    capacity: float
    calendar_loss: float
    cycle_loss: float
    life_years: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Log:
    """`seconds` and `celsius` hold one value, or one for each step."""

    soc: Reals
    seconds: Reals
    celsius: Reals

    def chunks(self, first: int, last: int) -> Iterator["_Log"]:
        """Of the steps from sample `first` to sample `last`."""
        for start in range(first, last, _CHUNK_STEPS):
            steps = slice(start, min(start + _CHUNK_STEPS, last))
            soc = self.soc[start : steps.stop + 1]
            yield _Log(soc, _at(self.seconds, steps), _at(self.celsius, steps))


def _at(values: Reals, steps: Any) -> Reals:
    return values[steps] if values.ndim else values


def age(
    soc: ArrayLike,
    step_seconds: ArrayLike,
    chemistry: str | Chemistry,
    *,
    temperature_c: ArrayLike = 25.0,
    years: float = 1.0,
    cycle_life: float | None = None,
    cycle_depth: float = 0.8,
    cycle_c_rate: float = 0.5,
    calendar_years: float | None = None,
    end_of_life: float = 0.8,
    soh: float | None = None,
) -> Ageing:
    """Give what some years of a duty do to a battery.

    Parameters
    ----------
    soc : array_like
        States of charge, as shares. They are one period of the duty, which repeats.
    step_seconds : float or array_like
        The seconds between samples: one value, or one for each step.
    chemistry : str or Chemistry
        The ageing model, such as ``"lfp"``.
    temperature_c : float or array_like, default 25
        The cells' °C: one value, or one for each sample.
    years : float, default 1
        How long the duty goes on.
    cycle_life : float, optional
        A data sheet's cycles until `end_of_life`, which scale the chemistry as in `Battery`.
    cycle_depth : float, default 0.8
        The depth of those cycles, as a share.
    cycle_c_rate : float, default 0.5
        Their C-rate.
    calendar_years : float, optional
        A data sheet's years until `end_of_life` in storage.
    end_of_life : float, default 0.8
        The share of the new capacity at which its life ends.
    soh : float, optional
        The share that is left at the start, as after a cycle a day. The losses include that past.
        Default: it is new.

    Returns
    -------
    Ageing
        The capacity that is left, where the rest went, and the life.

    Examples
    --------
    >>> import fastfleet as ff
    >>> daily = ff.age([0.1, 0.9, 0.1], 12 * 3600, "lfp", years=5)
    >>> round(daily.capacity, 1)
    0.9
    """
    named = as_chemistry(chemistry)
    sheet = Sheet(cycle_life, cycle_depth, cycle_c_rate, calendar_years, end_of_life)
    sheet, model = checked_sheet(sheet, soh), shaped(named or LMO, calendar_years)
    scale, log = scale_of(model, sheet), _checked_log(soc, step_seconds, temperature_c)
    years = real_number(years, "years", 0, 1000)
    steps = len(log.soc) - 1
    seconds = float(np.broadcast_to(log.seconds, steps).sum())
    cycles = _CycleCount(model, log)
    calendar = _calendar_damage(model, log, seconds) * _YEAR_SECONDS / seconds
    cycling = cycles.damage * _YEAR_SECONDS / seconds
    yearly = np.array([scale.calendar * calendar, scale.cycling * cycling])
    past = daily_past(model, scale, soh) if soh and soh < 1 else np.zeros(2)
    exponents = model.calendar_exponent, model.cycle_exponent
    life = float(years_left(past, yearly, *exponents, scale.spent))
    losses = np.array(model.losses(*(past + yearly * years)))
    losses /= max(losses.sum(), 1)
    capacity = max(1 - float(losses.sum()), 0.0)

    notes = [] if named else [ASSUMED_CELLS if chemistry is None else UNSPECIFIED_CELLS]
    notes += range_notes([((), model, cycles.duty)])
    notes += cycles.notes
    if capacity < _LEAST_TRUSTED_CAPACITY:
        notes.append("no model here has the knee of an old cell: distrust a capacity under 70%")
    return Ageing(capacity, float(losses[0]), float(losses[1]), life, tuple(notes))


def _checked_log(soc: ArrayLike, step_seconds: ArrayLike, temperature_c: ArrayLike) -> _Log:
    shares = np.require(numeric_array(soc, "soc"), np.float64, ["C", "A"])
    if shares.ndim != 1 or len(shares) < 2:
        raise ValueError(f"soc must be a series of at least 2 samples, not of shape {shares.shape}")
    if 2 < shares.max() <= 100:
        raise ValueError(f"soc must hold shares, but reaches {shares.max():g}: divide it by 100")
    if not 0 <= shares.min() <= shares.max() <= 1:
        # A sum of steps may overshoot by its rounding.
        shares = np.where(np.abs(shares - 0.5) < 0.5 + 1e-9, np.clip(shares, 0, 1), shares)
        real_numbers(shares, "soc", 0, 1)
    seconds = real_numbers(step_seconds, "step_seconds", 1e-6, 1e10)
    celsius = real_numbers(temperature_c, "temperature_c", -60, 100)
    steps = len(shares) - 1
    if seconds.shape not in [(), (steps,)]:
        raise ValueError(f"step_seconds needs one value, or {steps:,}, not {seconds.size:,}")
    if celsius.shape not in [(), (steps,), (steps + 1,)]:
        raise ValueError(f"temperature_c needs one value, or {steps + 1:,}, not {celsius.size:,}")
    return _Log(shares, seconds, _at(celsius, slice(-steps, None)))


def _calendar_damage(model: Chemistry, log: _Log, seconds: float) -> float:
    chunks = list(log.chunks(0, len(log.soc) - 1))
    socs = [chunk.soc[1:] for chunk in chunks]
    if model.by_mean_soc:
        mean = sum(np.sum((c.soc[1:] + c.soc[:-1]) * c.seconds) for c in chunks) / (2 * seconds)
        socs = [np.broadcast_to(mean, soc.shape) for soc in socs]
    return sum(
        float(np.sum(model.calendar_damage(soc, chunk.celsius) * chunk.seconds))
        for soc, chunk in zip(socs, chunks)
    )


class _CycleCount:
    """Goes once round the duty from its highest point, which leaves no range open."""

    def __init__(self, model: Chemistry, log: _Log) -> None:
        soc, top = log.soc, int(np.argmax(log.soc))
        self.damage = 0.0
        self._model, self._energies = model, np.zeros(_DEPTH_BINS)
        self._stack, self._size = np.empty(len(soc) + 2), 1
        self._stack[0] = soc[top]
        moved, usual_rate, charge_c, discharge_c = _rates(log)
        for chunk in log.chunks(top, len(soc) - 1):
            self._follow(chunk)
        if jump := abs(soc[0] - soc[-1]):
            seconds = np.asarray(3600 * jump / max(usual_rate, 1e-30))
            self._follow(_Log(soc[[-1, 0]], seconds, _at(log.celsius, slice(-1, None))))
        for chunk in log.chunks(0, top):
            self._follow(chunk)

        depth = middle_depth(np.arange(1, _DEPTH_BINS + 1) / _DEPTH_BINS, self._energies.clip(0))
        steps = np.broadcast_to(log.seconds, len(soc) - 1)
        mean = np.average(soc[1:], weights=steps) if log.seconds.ndim else soc[1:].mean()
        cycles = half_full_cycles(mean, moved, float(steps.sum()))
        self.duty = Duty(log.celsius.min(), log.celsius.max(), charge_c, discharge_c, depth, cycles)
        self.notes = []
        if jump > _NOTABLE_JUMP * moved:
            self.notes.append(
                f"the duty ends at {soc[-1]:.0%} and starts again at {soc[0]:.0%}: the way back "
                "is counted at its usual rate, and takes no time"
            )
        if usual_rate > _INCREDIBLE_C_RATE:
            self.notes.append(
                f"the charge moves at {usual_rate:.3g}C as a rule: if it was logged in coarse "
                "jumps, keep fewer samples, since each step's own rate counts"
            )

    def _follow(self, chunk: _Log) -> None:
        anchors, starts, stops, steps, self._size = cut(chunk.soc[1:], self._stack, self._size)
        c_rates = (np.abs(np.diff(chunk.soc)) * (3600 / chunk.seconds))[steps]
        for ends, sign in [(stops, 1), (starts, -1)]:
            depths = np.abs(ends - anchors)
            stresses = depths, (ends + anchors) / 2, c_rates, _at(chunk.celsius, steps)
            self.damage += sign * float(self._model.cycle_damage(*stresses).sum()) / 2
            bins = np.minimum(depths * _DEPTH_BINS, _DEPTH_BINS - 1).astype(np.intp)
            self._energies += sign * np.bincount(bins, depths, _DEPTH_BINS)


def _rates(log: _Log) -> tuple[float, float, float, float]:
    """The charge moved, its mean C-rate, and the fastest charge and discharge."""
    moved = weighted = charge = discharge = 0.0
    for chunk in log.chunks(0, len(log.soc) - 1):
        changes = np.diff(chunk.soc)
        rates = changes * (3600 / chunk.seconds)
        moved += float(np.abs(changes).sum())
        weighted += float((changes * rates).sum())
        charge, discharge = max(charge, rates.max()), max(discharge, -rates.min())
    return moved, weighted / moved if moved else 0.0, charge, discharge
