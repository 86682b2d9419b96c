"""A path of the SoC, summed up in bins, so that many ageing models can judge it quickly."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from ..._core.wear.stretches import cut
from ..._support.checks import Reals
from .chemistry import Chemistry

_DEPTHS, _RATES, _ANCHORS, _SOCS = 24, 6, 5, 40  # Bins.
_CHUNK_STEPS = 8192  # NumPy's temporaries stay in the cache.


class Stresses(NamedTuple):
    """`stretches` has rows of how many there are in each bin, and of their mean anchor, start,
    stop and C-rate, as _core/wear/stretches.pyx means those. `waits` has seconds and mean SoCs."""

    stretches: Reals
    waits: Reals

    @classmethod
    def of(cls, soc: Reals, step_seconds: float) -> Self:
        """Open ranges count as half cycles, as in a run."""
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
        return cls(
            np.vstack([moved / np.abs(means[2] - means[1]), means]),
            np.array([counts * step_seconds, socs / counts]),
        )

    def calendar(self, model: Chemistry, celsius: Reals) -> Reals:
        """What each bin of `waits` adds to the sum A."""
        return self.waits[0] * model.calendar_damage(self.waits[1], celsius)

    def cycling(self, model: Chemistry, celsius: Reals) -> Reals:
        """What each bin of `stretches` adds to the sum B."""
        counts, anchors, ends, rates = np.split(self.stretches, [1, 2, 4])
        before, after = model.cycle_damage(
            np.abs(ends - anchors), (ends + anchors) / 2, rates, celsius
        )
        return counts[0] * (after - before) / 2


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
