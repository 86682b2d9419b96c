"""The `cmaes` package's optimiser, without the wait for SciPy's statistics."""

import sys
import threading
from functools import cache
from typing import Any

_IMPORTING = threading.Lock()


class _WithoutStatistics:
    """An import finder under which `scipy.stats` is absent, for the thread that made it."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> None:
        if name == "scipy.stats" and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


@cache
def optimiser_class() -> Any:
    """The package runs without SciPy. Where it finds it, it imports `scipy.stats` for its other
    optimisers, which takes half as long as a whole search."""
    with _IMPORTING:
        known, finder = set(sys.modules), _WithoutStatistics()
        sys.meta_path.insert(0, finder)
        try:
            from cmaes import CMA
        finally:
            sys.meta_path.remove(finder)
        # Whoever imports the package later gets it whole.
        for name in set(sys.modules) - known:
            if name.partition(".")[0] == "cmaes":
                del sys.modules[name]
    return CMA
