from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Integers, Reals
from ..fleet.blueprint import Blueprint
from ..fleet.state import FleetState

MOST_BATTERIES: int

def lanes() -> int: ...

class CandidateBatch:
    state: FleetState
    def seek(self, time: int) -> None: ...
    def run(self, signal: Integers) -> None: ...
    def unserved_fractions(self) -> list[float]: ...

class PriceBatch(CandidateBatch):
    def __init__(
        self,
        one: Blueprint,
        state: FleetState,
        targets: Sequence[float],
        coefficients: Reals,
        traits: NDArray[np.void],
        run_steps: float,
    ) -> None: ...

class BidBatch(CandidateBatch):
    def __init__(
        self, one: Blueprint, state: FleetState, targets: Sequence[float], bidders: NDArray[np.void]
    ) -> None: ...
