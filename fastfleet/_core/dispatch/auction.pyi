import numpy as np
from numpy.typing import NDArray

from ..fleet.blueprint import Blueprint
from ..fleet.dispatcher import Dispatcher

BIDDER: np.dtype[np.void]

class Auction(Dispatcher):
    def __init__(
        self,
        blueprint: Blueprint,
        discharging: NDArray[np.void],
        charging: NDArray[np.void],
        myopic: bool,
    ) -> None: ...
