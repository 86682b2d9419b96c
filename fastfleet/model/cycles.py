"""Rainflow counting of any real series."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.wear.cycles import LARGEST_SAMPLE, scan
from .._support.checks import Reals, numeric_array, real_number, whole_number

MAX_BINS = 1_000_000
# A range within this share of a bin edge counts as on it: 0.4 - 0.1 belongs with 0.3.
_EDGE_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Cycles:
    """Rainflow cycles, in the order in which they closed.

    Attributes
    ----------
    ranges : numpy.ndarray
        From each cycle's lowest point to its highest, in the series' unit.
    means : numpy.ndarray
        Midway between those points.
    counts : numpy.ndarray
        1 for a full cycle, and 0.5 for a half.
    """

    ranges: Reals
    means: Reals
    counts: Reals

    def __len__(self) -> int:
        return len(self.counts)

    def histogram(
        self, bins: int | None = None, *, bin_size: float | None = None
    ) -> tuple[Reals, Reals]:
        """Count the cycles by range, as `numpy.histogram` does, but in bins closed on the right.

        Parameters
        ----------
        bins : int, optional
            How many bins there are from 0 to the largest range, by default 10.
        bin_size : float, optional
            Their width in the series' unit, in place of `bins`.

        Returns
        -------
        counts : numpy.ndarray
            The cycles in each bin.
        edges : numpy.ndarray
            The bins' edges, of which there is one more.
        """
        if bins is not None and bin_size is not None:
            raise ValueError("give bins or bin_size, not both")
        largest = float(self.ranges.max(initial=0))
        if bin_size is None:
            count = whole_number(10 if bins is None else bins, "bins", 1, MAX_BINS)
            edges = np.linspace(0, largest or 1, count + 1)
        else:
            size = real_number(bin_size, "bin_size", 0, 1e308, above=True)
            if largest > size * MAX_BINS:
                raise ValueError(f"bin_size {size:g} needs over {MAX_BINS:,} bins: raise it")
            count = max(int(np.ceil(largest / size * (1 - _EDGE_TOLERANCE))), 1)
            edges = np.arange(count + 1, dtype=np.float64) * size
        index = np.searchsorted(edges[1:-1], self.ranges * (1 - _EDGE_TOLERANCE))
        return np.bincount(index, self.counts, count).astype(np.float64), edges


def count_cycles(series: ArrayLike) -> Cycles:
    """Count rainflow cycles by ASTM E1049.

    The series' ends are turning points, and what stays open counts as half cycles.

    Parameters
    ----------
    series : array_like
        Real numbers in one dimension, in any unit. NaN and infinity are refused.

    Returns
    -------
    Cycles
        Each cycle's range, mean and count.

    Examples
    --------
    >>> cycles = ff.count_cycles([0, 4, 2, 3, 0])
    >>> cycles.ranges.tolist(), cycles.counts.tolist()
    ([1.0, 4.0, 4.0], [1.0, 0.5, 0.5])
    """
    samples = _samples(series)
    if len(samples) == 0:
        return Cycles(np.empty(0), np.empty(0), np.empty(0))
    return Cycles(*_scan(samples, 0, np.empty(len(samples)), 0, finish=True, offset=0)[0])


class RainflowCounter:
    """`count_cycles` for a series that arrives in chunks. Where it is cut makes no difference.

    Examples
    --------
    >>> counter = ff.RainflowCounter()
    >>> counter.update([0, 4, 2])
    >>> counter.update([3, 0])
    >>> counter.result().ranges.tolist()
    [1.0, 4.0, 4.0]
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stack = np.empty(0)
        self._size = self._trend = self._seen = 0
        self._last = np.empty(0)  # Whether it is a turning point depends on the next sample.
        self._closed: list[list[Reals]] = []

    def update(self, chunk: ArrayLike) -> None:
        """Count the next samples. A chunk that is refused changes nothing.

        Parameters
        ----------
        chunk : array_like
            Finite numbers in one dimension.
        """
        fresh = _samples(chunk)
        if len(fresh) == 0:
            return
        with self._lock:
            offset = self._seen - len(self._last)
            samples = np.concatenate([self._last, fresh])
            stack = self._stack_with_room(len(samples))
            closed, self._trend, self._size = _scan(
                samples, self._trend, stack, self._size, finish=False, offset=offset
            )
            self._stack, self._last = stack[: self._size].copy(), samples[-1:].copy()
            self._seen += len(fresh)
            if len(closed[0]):
                self._closed.append(closed)

    def result(self) -> Cycles:
        """Count everything so far. More chunks may follow.

        Returns
        -------
        Cycles
            What `count_cycles` gives for all the chunks joined.
        """
        with self._lock:
            if self._seen == 0:
                return count_cycles([])
            stack = self._stack_with_room(1)
            residue = _scan(self._last, self._trend, stack, self._size, finish=True, offset=0)[0]
            return Cycles(*map(np.concatenate, zip(*self._closed, residue)))

    def _stack_with_room(self, more: int) -> Reals:
        stack = np.empty(self._size + more)
        stack[: self._size] = self._stack
        return stack

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_lock": None, "_closed": list(self._closed)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())


def _samples(series: Any) -> Reals:
    if hasattr(series, "__next__"):
        series = list(series)
    if getattr(series, "dtype", None) == np.bool_:
        series = np.asarray(series, np.uint8)
    array = numeric_array(series, "series")
    if array.ndim != 1:
        raise ValueError(f"the series must be one-dimensional, not of shape {array.shape}")
    if (
        array.dtype.kind in "iu"
        and max(int(array.max(initial=0)), -int(array.min(initial=0))) > 2**53
    ):
        raise ValueError("the series has integers past 2^53, which would round: subtract an offset")
    return np.require(array, np.float64, ["C", "A"])


def _scan(
    samples: Reals, trend: int, stack: Reals, size: int, *, finish: bool, offset: int
) -> tuple[list[Reals], int, int]:
    outcome = scan(samples, trend, stack, size, finish)
    if outcome is None:
        index = int(np.argmin(np.abs(samples) <= LARGEST_SAMPLE))
        value = "NaN" if np.isnan(samples[index]) else f"{samples[index]:g}"
        raise ValueError(
            f"sample {offset + index} is {value}; samples must be finite and within "
            f"±{LARGEST_SAMPLE:g}: fill or drop it first"
        )
    return outcome
