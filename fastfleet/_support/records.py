"""Fills the structs that the core exports, by name, so that no order is spelled out twice."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def records(layout: np.dtype[np.void], shape: Any, **fields: ArrayLike) -> NDArray[np.void]:
    """Every field of `layout` must be given."""
    if differing := fields.keys() ^ set(layout.names or ()):
        raise TypeError(f"the fields do not fit the core's layout: {sorted(differing)}")
    table = np.empty(shape, layout)
    for name, values in fields.items():
        table[name] = values
    return table
