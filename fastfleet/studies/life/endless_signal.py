"""A signal without an end: a stretch that repeats, or a built-in model that is drawn on."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._support import seeds
from ..._support.checks import Integers
from ..source import Source

_PIECE_STEPS = 1 << 16
_LONGEST_DRAW_SECONDS = 30 * 86400


class EndlessSignal:
    """It starts with the requests `first`. `position` is the number of the next step."""

    def __init__(self, source: Source, first: Integers, levels: float, seed: int) -> None:
        self.first, self.repeats, self.position = first, not source.synthetic, 0
        self._pieces = _repeated(first) if self.repeats else _drawn(source, first, levels, seed)
        self._rest = first[:0]

    def take(self, steps: int) -> Iterator[Integers]:
        """The next requests, in pieces of a bounded size."""
        while steps:
            if not len(self._rest):
                self._rest = next(self._pieces)
            count = min(steps, _PIECE_STEPS, len(self._rest))
            piece, self._rest, steps = self._rest[:count], self._rest[count:], steps - count
            self.position += count
            yield piece

    def seek(self, position: int) -> None:
        """Only for a signal that `repeats`."""
        self.position, self._rest = position, self.first[position % len(self.first) :]


def _repeated(stretch: Integers) -> Iterator[Integers]:
    return itertools.repeat(np.tile(stretch, 1 + _PIECE_STEPS // len(stretch)))


def _drawn(source: Source, first: Integers, levels: float, seed: int) -> Iterator[Integers]:
    assert source.step_seconds is not None
    steps = min(1 + int(_LONGEST_DRAW_SECONDS / source.step_seconds), _PIECE_STEPS)
    family = seeds.sequence(seed, seeds.Stream.SIGNAL)
    yield first
    while True:
        yield source.requests(
            levels, steps, int(family.spawn(1)[0].generate_state(1, np.uint64)[0])
        )
