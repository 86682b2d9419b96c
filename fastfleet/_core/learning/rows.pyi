from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Integers
from ..fleet.blueprint import Blueprint
from ..fleet.state import FleetState

def stride_for(copies: int) -> int: ...

class Rows:
    def __init__(
        self,
        one: Blueprint,
        copies: int,
        bidders: NDArray[np.void],
        kinds: NDArray[np.float32],
        power: float,
        hour: float,
    ) -> None: ...
    def decide(
        self,
        state: FleetState,
        request: int,
        act: Callable[[NDArray[np.float32]], NDArray[np.float32]],
    ) -> Integers: ...
