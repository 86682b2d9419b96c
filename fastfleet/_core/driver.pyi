from typing import Any

from numpy.typing import NDArray

from .._support.checks import Integers, Reals
from .fleet.engine import Engine

class Driver:
    is_full: bool
    arrays: dict[str, NDArray[Any]]
    def __init__(self, engine: Engine, kw: float) -> None: ...
    def take_log(self) -> Integers: ...
    def steer_those_there(self) -> None: ...
    def step(
        self,
        request_kw: float,
        soc: Reals | None,
        available: Reals | None,
        setpoints_kw: Reals | None,
        celsius: Reals | None,
    ) -> Reals: ...
    def replay(self, dispatch_kw: Reals, request_kw: Reals, basepoint_kw: Reals | None) -> int: ...
