import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Reals
from ..fleet.blueprint import Blueprint
from ..fleet.dispatcher import Dispatcher

TERM_NAMES: tuple[str, ...]
TRAITS: np.dtype[np.void]

def prices_fit_lanes(blueprint: Blueprint) -> bool: ...
def chords_fit_lanes(blueprint: Blueprint) -> bool: ...

class MeritOrder(Dispatcher):
    def __init__(
        self,
        blueprint: Blueprint,
        coefficients: Reals | None,
        traits: NDArray[np.void],
        run_steps: float,
    ) -> None: ...
