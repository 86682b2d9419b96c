"""A path of the SoC, summed up in bins, so that many ageing models can judge it quickly."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.wear.stretches import cut
from ..._support.checks import Integers, Reals
from ...model.lifetime import YEAR_SECONDS
from ...model.result import Result
from .chemistry import Chemistry

_DEPTHS, _RATES, _ANCHORS, _SOCS = 24, 6, 5, 40  # Bins.
_CHUNK_STEPS = 8192  # NumPy's temporaries stay in the cache.


class Stresses(NamedTuple):
    """Each has a column for each bin of some batteries, and a first row of whose that bin is.

    `stretches` goes on with how many there are in a year, and their mean anchor, start, stop and
    C-rate, as _core/wear/stretches.pyx means those. `waits` has a year's seconds, and mean SoCs.
    """

    stretches: Reals
    waits: Reals

    @classmethod
    def of(cls, paths: list[Reals], step_seconds: float) -> Self:
        """Open ranges count as half cycles, as in a run."""
        each = [_binned(path, step_seconds) for path in paths]
        owned = [[np.insert(part, 0, k, axis=0) for part in parts] for k, parts in enumerate(each)]
        return cls(*map(np.hstack, zip(*owned)))

    @classmethod
    def rough(cls, result: Result, rows: Integers, step_seconds: float) -> Self:
        """From a run's totals alone: each battery keeps to its mean SoC, and to one C-rate."""
        assert result.peak_rates is not None
        capacity, years = result.fleet.capacity[rows], result.steps * step_seconds / YEAR_SECONDS
        socs, moved = result.mean_soc[rows], (result.charged + result.discharged)[rows]
        speeds = np.sqrt(result.peak_rates[:, rows].mean(axis=0) * moved / result.steps)
        depths = (result.depth_edges[:-1] + result.depth_edges[1:]) / 2
        halves = 2 * result.depth_histogram[rows]
        # Most cycles of the first bin are far smaller than its middle.
        halves[:, 0] = np.maximum(moved / capacity - halves[:, 1:] @ depths[1:], 0) / depths[0]
        whose, bins = np.nonzero(halves)
        socs, depths, rates = socs / capacity, depths[bins], speeds / capacity * 3600 / step_seconds
        lows = np.clip(socs[whose] - depths / 2, 0, 1 - depths)
        return cls(
            np.array([whose, halves[whose, bins] / years, lows, lows, lows + depths, rates[whose]]),
            np.array([np.arange(len(rows)), np.full(len(rows), YEAR_SECONDS), socs]),
        )

    def only(self, is_kept: NDArray[np.bool_]) -> Self:
        return type(self)(*(part[:, is_kept[part[0].astype(np.intp)]] for part in self))

    def yearly(self, model: Chemistry, celsius: Reals) -> Reals:
        """What a year adds to each battery's sums A and B, at its temperature."""
        moving, waiting = (part[0].astype(np.intp) for part in self)
        counts, anchors, ends, rates = np.split(self.stretches[1:], [1, 2, 4])
        before, after = model.cycle_damage(
            np.abs(ends - anchors), (ends + anchors) / 2, rates, celsius[moving]
        )
        waited = self.waits[1] * model.calendar_damage(self.waits[2], celsius[waiting])
        cycled = counts[0] * (after - before) / 2
        count = len(celsius)
        return np.array([np.bincount(waiting, waited, count), np.bincount(moving, cycled, count)])


def _binned(soc: Reals, step_seconds: float) -> tuple[Reals, Reals]:
    rates = np.abs(np.diff(soc)) * (3600 / step_seconds)
    by_rate = (rates * ((_RATES - 0.001) / max(rates.max(), 1e-300))).astype(np.intp)
    sums = np.zeros((5, size := 2 * _DEPTHS * _ANCHORS * _RATES))
    for first, anchors, starts, stops, steps in _stretches(soc):
        steps += first
        reach, sizes = starts + stops - 2 * anchors, np.abs(stops - starts)
        roots = np.copysign(np.sqrt(np.abs(reach)), reach)
        bins = (roots * (_DEPTHS / 1.415) + _DEPTHS).astype(np.intp) * (_ANCHORS * _RATES)
        bins += (anchors * (_ANCHORS - 0.001)).astype(np.intp) * _RATES + by_rate[steps]
        for row, values in zip(sums, (1, anchors, starts, stops, rates[steps])):
            row += np.bincount(bins, sizes * values, size)
    moved, *totals = sums[:, sums[0] > 0]
    means = totals / moved
    bins = (soc[1:] * _SOCS).astype(np.intp)
    counts, socs = np.bincount(bins), np.bincount(bins, soc[1:])
    counts, socs = counts[counts > 0], socs[counts > 0]
    yearly = YEAR_SECONDS / (len(rates) * step_seconds)
    return (
        np.vstack([yearly * moved / np.abs(means[2] - means[1]), means]),
        np.array([yearly * counts * step_seconds, socs / counts]),
    )


def _stretches(soc: Reals) -> Iterator[tuple[Any, ...]]:
    """`cut` needs a path that never passes its start, so this goes from extreme to extreme."""
    stack, last, is_top = np.empty(len(soc) + 1), len(soc) - 1, True
    while last:
        first = int(soc[: last + 1].argmax() if is_top else soc[: last + 1].argmin())
        stack[0], size = soc[first], 1
        for start in range(first, last, _CHUNK_STEPS):
            *found, size = cut(soc[start + 1 : min(start + _CHUNK_STEPS, last) + 1], stack, size)
            yield start, *found
        last, is_top = first, not is_top
