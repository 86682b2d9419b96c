from typing import Any

import numpy as np
from numpy.typing import NDArray

class Blueprint:
    count: int
    def __init__(
        self,
        integers: NDArray[np.int64],
        weight: NDArray[np.float64],
        efficiency: NDArray[np.float64],
        curves: list[tuple[Any, ...]],
    ) -> None: ...
