from numpy.typing import ArrayLike

from ..._support.checks import Integers
from .dispatcher import Dispatcher
from .state import FleetState

class Engine:
    state: FleetState
    scales: bool
    def __init__(self, state: FleetState, dispatcher: Dispatcher, words: list[int]) -> None: ...
    def run(
        self,
        signal: Integers,
        soc: Integers | None = None,
        moves: Integers | None = None,
        served: Integers | None = None,
        basepoints: Integers | None = None,
        scaled: Integers | None = None,
    ) -> None: ...
    def step(
        self,
        given_request: int,
        given_moves: ArrayLike | None,
        soc: Integers | None = None,
        moves: Integers | None = None,
    ) -> Integers: ...
    def served(self, given_request: int) -> int: ...
    def random_action(self, request: int) -> Integers: ...
    def check_idle(self) -> int: ...
    def random_words(self) -> list[int]: ...
    def set_random_words(self, words: list[int]) -> None: ...
