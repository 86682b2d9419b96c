import numpy as np
from numpy.typing import NDArray

def hidden_units(
    inputs: NDArray[np.float32], weights: NDArray[np.float32]
) -> NDArray[np.float32]: ...
