"""Markov models of a regulation signal."""

import json
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._core.markov import walk
from .._support import seeds
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    one_of,
    read_only,
    real_number,
    real_numbers,
    signal_array,
    whole_number,
    whole_numbers,
)
from .trace import MAX_SAMPLES

BUILT_IN = ("toy", "regd")
REGD_STEP_SECONDS = 10.0
REGD_RESOLUTION = 10_000  # regd.json's levels are in ten-thousandths of the full signal.
MAX_MATRIX_STATES = 10_000

# The parts of a state with memory.
_BANDS = 10  # On each side of zero.
_MOMENTUM_EDGES = (-1.5, -0.3, 0.3, 1.5)  # In mean absolute changes.
_ENERGY_MEMORIES = ((15, 7), (100, 9))  # Moving averages: horizon in steps, and bins.


class MarkovSignal:
    """A Markov chain that draws regulation signals. `builtin` and `fit` also make one.

    Parameters
    ----------
    levels : array_like of int
        The quanta that each state requests. States may share a level.
    matrix : array_like
        The chance of going from each row's state to each column's.

    Examples
    --------
    >>> import fastfleet as ff
    >>> signal = ff.MarkovSignal([-2, 2], [[0, 1], [1, 0]]).sample(100)
    >>> len(signal), int(signal.sum())
    (100, 0)
    """

    def __init__(self, levels: ArrayLike, matrix: ArrayLike) -> None:
        values = whole_numbers(levels, "levels", -MAX_REQUEST, MAX_REQUEST)
        chances = real_numbers(matrix, "matrix", 0, 1)
        if values.ndim != 1 or values.size == 0 or chances.shape != (len(values), len(values)):
            raise ValueError(
                f"the matrix needs a row and a column for each of {values.size} levels, "
                f"not the shape {chances.shape}"
            )
        sums = chances.sum(axis=1)
        if not np.allclose(sums, 1, rtol=0, atol=1e-6):
            row = int(np.argmax(np.abs(sums - 1)))
            raise ValueError(f"row {row} of the matrix adds up to {sums[row]:g}, not to 1")
        settled = np.full(len(values), 1 / len(values))
        for _ in range(200):
            settled = (settled + settled @ chances) / 2
        sources, targets = np.nonzero(chances)
        self._set_edges(values, sources, targets, chances[sources, targets], settled)

    @classmethod
    def fit(cls, signal: ArrayLike, *, memory: bool = False) -> Self:
        """Count a quantized signal's transitions.

        Parameters
        ----------
        signal : array_like of int
            Requests in quanta.
        memory : bool, default False
            Make a state of a band of levels, the latest change and the energy asked for lately.
            That keeps a real signal's momentum, and its pull toward zero net energy.

        Returns
        -------
        MarkovSignal
            A chain with those transitions.
        """
        requests = signal_array(signal).astype(np.int64)
        return cls._from_counts(**count_transitions(requests, memory))

    @classmethod
    def builtin(cls, name: str, levels: float = 10) -> Self:
        """Give a built-in chain.

        Parameters
        ----------
        name : str
            ``"toy"``, the paper's four levels; or ``"regd"``, a synthetic RegD at steps of 10 s.
        levels : float, default 10
            The quanta that the full ``regd`` asks for in a step.

        Returns
        -------
        MarkovSignal
            The chain.
        """
        if one_of(name, "built-in signal", BUILT_IN) == "toy":
            return cls([-4, -1, 1, 5], 0.5 * np.eye(4) + 0.5 * np.array([0.25, 0.275, 0.275, 0.2]))
        scale = real_number(levels, "levels", 0, MAX_REQUEST, above=True) / REGD_RESOLUTION
        counted = _regd_counts()
        scaled = np.rint(counted["levels"] * scale).astype(np.int64)
        return cls._from_counts(**{**counted, "levels": scaled})

    @property
    def levels(self) -> Integers:
        """The quanta that each state requests."""
        return self._levels

    @property
    def matrix(self) -> Reals:
        """The chance of going from each row's state to each column's."""
        count = len(self._levels)
        if count > MAX_MATRIX_STATES:
            raise ValueError(
                f"{count:,} states are over the {MAX_MATRIX_STATES:,} of a full matrix"
            )
        matrix = np.zeros((count + 1, count))
        matrix[np.repeat(np.arange(count + 1), np.diff(self._starts)), self._targets] = (
            self._chances
        )
        return matrix[:count]

    def sample(self, steps: int, seed: int = 0) -> Integers:
        """Draw a signal, starting from the chain's long-run distribution.

        Parameters
        ----------
        steps : int
            Its length.
        seed : int, default 0
            One seed gives one signal.

        Returns
        -------
        ndarray of int
            Requests in quanta.
        """
        count = whole_number(steps, "steps", 1, MAX_SAMPLES)
        random = seeds.words(seed, seeds.Stream.SIGNAL)
        return self._levels[walk(self._starts, self._targets, self._cumulative, count, random)]

    @classmethod
    def _from_counts(
        cls, levels: Integers, sources: Integers, targets: Integers, counts: Integers
    ) -> Self:
        chain = cls.__new__(cls)
        visits = np.bincount(sources, counts, len(levels))
        chain._set_edges(levels, sources, targets, counts, visits)
        return chain

    def _set_edges(
        self, levels: Integers, sources: Any, targets: Any, weights: Any, first: Any
    ) -> None:
        """Edges come sorted by source. One more row, `first`, draws the opening state."""
        count = len(levels)
        rows = np.append(sources, np.full(count, count))
        weights = np.append(weights, first)
        self._levels = read_only(levels)
        self._targets = np.append(targets, np.arange(count)).astype(np.int64)
        self._starts = np.searchsorted(rows, np.arange(count + 2)).astype(np.int64)
        self._chances = weights / np.bincount(rows, weights)[rows]
        self._cumulative = np.cumsum(self._chances) - rows


@cache
def _regd_counts() -> dict[str, Integers]:
    stored = json.loads(Path(__file__).with_name("regd.json").read_text())
    return {key: np.array(stored[key]) for key in ("levels", "sources", "targets", "counts")}


def count_transitions(requests: Integers, memory: bool) -> dict[str, Integers]:
    """Each state's level, and how often each transition occurs."""
    labels = _remembering_states(requests) if memory else requests
    _, states = np.unique(labels, return_inverse=True)
    count = int(states.max()) + 1
    # A state met only at the very end needs a way out: it leads to the start.
    path = states if states[-1] in states[:-1] else np.append(states, states[0])
    edges, counts = np.unique(path[:-1] * count + path[1:], return_counts=True)
    levels = np.rint(np.bincount(states, requests) / np.bincount(states)).astype(np.int64)
    return {"levels": levels, "sources": edges // count, "targets": edges % count, "counts": counts}


def _remembering_states(requests: Integers) -> Integers:
    from scipy.signal import lfilter

    signal = requests / max(int(np.abs(requests).max()), 1)
    band = np.rint(signal * _BANDS).astype(np.int64) + _BANDS
    change = np.diff(signal, prepend=signal[0])
    momentum = np.digitize(change, np.abs(change).mean() * np.array(_MOMENTUM_EDGES))
    states = band * (len(_MOMENTUM_EDGES) + 1) + momentum
    for horizon, bins in _ENERGY_MEMORIES:
        energy = lfilter([1 / horizon], [1, 1 / horizon - 1], signal)
        edges = np.linspace(energy.min(), energy.max(), bins + 1)[1:-1]
        states = states * bins + np.digitize(energy, edges)
    return states
