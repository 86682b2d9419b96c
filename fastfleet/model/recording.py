"""The paths of a recorded run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.fleet.engine import Engine
from .._support.checks import Integers
from .result import Result

MAX_RECORDED_MOVES = 250_000_000  # 4 GB, with the SoCs.
_CACHED_SOCS = 1 << 15
_MOST_SAMPLED_SOCS = 1 << 23


class Recording:
    """Row t of `moves` takes row t of `soc` to row t + 1. Rows past the steps taken are spare."""

    def __init__(self, soc: Integers, moves: Integers) -> None:
        self.soc, self.moves = soc, moves

    def reserve(self, taken: int, more: int) -> tuple[Integers, Integers]:
        """The rows that the next `more` steps fill."""
        needed, count = taken + more, self.soc.shape[1]
        if needed * count > MAX_RECORDED_MOVES:
            raise ValueError(
                f"recording {needed:,} steps of {count:,} batteries passes the limit of "
                f"{MAX_RECORDED_MOVES:,} moves: record a shorter run, or none"
            )
        if needed > len(self.moves):
            rows = min(max(needed, 2 * taken), MAX_RECORDED_MOVES // count)
            soc, moves = np.empty((rows + 1, count), np.int64), np.empty((rows, count), np.int64)
            soc[: taken + 1], moves[:taken] = self.paths(taken)
            self.soc, self.moves = soc, moves
        return self.soc[taken + 1 : needed + 1], self.moves[taken:needed]

    def paths(self, taken: int) -> tuple[Integers, Integers]:
        soc, moves = self.soc[: taken + 1], self.moves[:taken]
        # They are views of the live record.
        soc.flags.writeable = moves.flags.writeable = False
        return soc, moves


class Sampler:
    """Stands in for an engine, and keeps the SoCs of some of its batteries for up to `steps`, or
    as far as 32 MB go. `early` is what `read` gave once it had them all."""

    def __init__(
        self, engine: Engine, read: Callable[[], Result], rows: Integers, steps: int
    ) -> None:
        self._engine, self._read, self._rows, soc = engine, read, rows, read().final_soc
        self._scratch = np.empty((2, max(_CACHED_SOCS // len(soc), 1), len(soc)), np.int64)
        steps = min(steps, _MOST_SAMPLED_SOCS // len(rows))
        self.paths = np.empty((steps + 1, len(rows)), np.int32)
        self.paths[0], self._kept = soc[rows], 1
        self.early: Result | None = None

    def run(self, requests: Integers, *rows: Any) -> None:
        start = 0
        while start < len(requests):
            room = self.paths[self._kept :][: min(self._scratch.shape[1], len(requests) - start)]
            steps = slice(start, start := start + (len(room) or len(requests)))
            parts: Any = [row if row is None else row[steps] for row in rows]
            if parts[0] is None and len(room):
                parts[:2] = self._scratch[:, : len(room)]
            self._engine.run(requests[steps], *parts)
            if len(room):
                room[:] = parts[0][:, self._rows]
                self._kept += len(room)
                if self._kept == len(self.paths):
                    self.early = self._read()
