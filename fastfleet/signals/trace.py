"""A regulation signal in per-unit form."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime

import numpy as np

from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    check_period,
    read_only,
    real_number,
    real_numbers,
    shown,
)

MAX_SAMPLES = 200_000_000
# RegD loses 39% of its mileage at 60 s, where its cost is 3% low, and 58% at 120 s.
_MUCH_MILEAGE = 0.5
_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class Trace:
    """A regulation signal in shares of the offer. Its length counts the samples.

    Parameters
    ----------
    values : array_like
        From -1 to 1. Positive charges.
    step_seconds : float, optional
        The seconds between samples. Default: unknown.
    notes : tuple of str, default ()
        What was assumed.
    start : datetime, optional
        The first sample's time: zoned if its file names a zone, else naive, as it was written.
    fcr : bool, default False
        Whether it is continental FCR, which is paid without a score.
    product : str, optional
        The product that it was read for, which a study then takes by default.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.Trace([1, 0.6, 0, -0.4], step_seconds=2).resample(4).quantize(10).tolist()
    [8, -2]
    """

    values: Reals
    step_seconds: float | None = None
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    start: datetime | None = None
    fcr: bool = False
    product: str | None = None

    def __post_init__(self) -> None:
        values = real_numbers(self.values, "values", -1, 1)
        if values.ndim != 1 or values.size == 0:
            raise ValueError(f"a trace needs a flat list of samples, not the shape {values.shape}")
        object.__setattr__(self, "values", read_only(values))
        object.__setattr__(self, "notes", tuple(self.notes))
        if self.step_seconds is not None:
            check_period(self.step_seconds, "step_seconds")
        if self.start is not None and not isinstance(self.start, datetime):
            raise ValueError(f"start must be a datetime, not {shown(self.start)}")

    def __len__(self) -> int:
        return len(self.values)

    def resample(self, step_seconds: float) -> "Trace":
        """Average over steps of another length. Energy is kept: a last part step ends in zeros.

        Parameters
        ----------
        step_seconds : float
            The new seconds between samples.

        Returns
        -------
        Trace
            It gains a note if the step removes over half of the mileage, which is the sum of the
            signal's absolute changes.
        """
        step = check_period(step_seconds, "step_seconds")
        if self.step_seconds is None:
            raise ValueError(
                "the signal has no times, so it cannot be resampled: "
                "give its period as sample_seconds (--sample-seconds)"
            )
        ratio = step / self.step_seconds
        count = math.ceil(len(self) / ratio * (1 - 1e-12))
        if count > MAX_SAMPLES:
            raise ValueError(f"a step of {step:g} s gives over {MAX_SAMPLES:,} samples: raise it")
        if math.isclose(ratio, round(ratio), rel_tol=1e-12):
            starts = np.arange(0, len(self), round(ratio))
            values = np.add.reduceat(self.values, starts) / round(ratio)
        elif math.isclose(1 / ratio, round(1 / ratio), rel_tol=1e-12):
            values = np.repeat(self.values, round(1 / ratio))
        else:
            energy = np.concatenate([[0], np.cumsum(self.values)])
            edges = np.arange(count + 1) * ratio
            values = np.diff(np.interp(edges, np.arange(len(energy)), energy)) / ratio
        notes = self.notes
        if ratio > 1 and (lost := _mileage_lost(self.values, values)) > _MUCH_MILEAGE:
            notes += (
                f"a step of {step:g} s removes {lost:.0%} of the signal's mileage, and the cycles "
                "in it: wear may be understated, and life overstated. Use a shorter step (--step)",
            )
        return replace(self, values=np.clip(values, -1, 1), step_seconds=step, notes=notes)

    def quantize(self, levels: float) -> Integers:
        """Round to requests in whole quanta.

        Parameters
        ----------
        levels : float
            The quanta that the full signal asks for in a step, such as `Plan.levels`.

        Returns
        -------
        ndarray of int
            A request for each sample.
        """
        scale = real_number(levels, "levels", 0, MAX_REQUEST, above=True)
        return np.rint(self.values * scale).astype(np.int64)


def _mileage_lost(before: Reals, after: Reals) -> float:
    def mileage(values: Reals) -> float:
        blocks = (values[k : k + _BLOCK + 1] for k in range(0, len(values), _BLOCK))
        return sum(float(np.abs(np.diff(block)).sum()) for block in blocks)

    whole = mileage(before)
    return 1 - mileage(after) / whole if whole else 0.0
