import numpy as np
from numpy.typing import NDArray

from ..._support.checks import Reals
from ..fleet.blueprint import Blueprint
from ..fleet.dispatcher import Dispatcher

class Merit(Dispatcher):
    def __init__(
        self, blueprint: Blueprint, coefficients: Reals, traits: NDArray[np.void], run_steps: float
    ) -> None: ...
