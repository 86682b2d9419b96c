import numpy as np
from numpy.typing import NDArray

from ..fleet.blueprint import Blueprint
from ..fleet.dispatcher import Dispatcher
from .actions import ActionSet

_Floats = NDArray[np.float32]

class Elm(Dispatcher):
    def __init__(
        self,
        blueprint: Blueprint,
        candidates: ActionSet,
        weights: _Floats,
        output: _Floats,
        activation: int,
    ) -> None: ...
    def run_kernels(
        self, state: _Floats, actions: _Floats, factor: float
    ) -> tuple[_Floats, _Floats, float, _Floats]: ...

class ElmLearner(Elm):
    def __init__(
        self,
        blueprint: Blueprint,
        candidates: ActionSet,
        weights: _Floats,
        output: _Floats,
        activation: int,
        replay: int,
        discount: float,
        step_size: float,
        by_visits: bool,
        /,
    ) -> None: ...
    def output_weights(self) -> _Floats: ...
