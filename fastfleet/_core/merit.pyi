from .._checks import Reals
from .blueprint import Blueprint
from .dispatcher import Dispatcher

class Merit(Dispatcher):
    def __init__(
        self, blueprint: Blueprint, coefficients: Reals, traits: Reals, run_steps: float
    ) -> None: ...
