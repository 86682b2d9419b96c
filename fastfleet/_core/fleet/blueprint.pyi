from typing import Any

import numpy as np
from numpy.typing import NDArray

TRIP: np.dtype[np.void]
PERIOD: np.dtype[np.void]

class Blueprint:
    count: int
    fits_lanes: bool
    def __init__(
        self,
        integers: NDArray[np.int64],
        weight: NDArray[np.float64],
        efficiency: NDArray[np.float64],
        curves: list[tuple[Any, ...]],
        equipment: Any,
        recharging: Any,
        timetable: Any,
    ) -> None: ...
