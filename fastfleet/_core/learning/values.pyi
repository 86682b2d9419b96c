import numpy as np
from numpy.typing import NDArray

from ..dispatch.auction import Auction
from ..dispatch.cheapest import Cheapest
from ..fleet.blueprint import Blueprint

TRAITS: np.dtype[np.void]
INPUT_NAMES: tuple[str, ...]

class ValueDispatcher(Cheapest):
    def __init__(
        self,
        blueprint: Blueprint,
        kind: int,
        tries_exact: bool,
        traits: NDArray[np.void],
        weights: NDArray[np.float32],
        output: NDArray[np.float32],
        activation: int,
        pull: float,
        horizon: float,
    ) -> None: ...
    def add_to_bids(self, auction: Auction, money_unit: float) -> None: ...

class Explorer(ValueDispatcher):
    def __init__(
        self,
        blueprint: Blueprint,
        kind: int,
        tries_exact: bool,
        traits: NDArray[np.void],
        weights: NDArray[np.float32],
        output: NDArray[np.float32],
        activation: int,
        pull: float,
        horizon: float,
        log: NDArray[np.float64],
        chance: float,
        spread: float,
        shortfall_price: float,
    ) -> None: ...
