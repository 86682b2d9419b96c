"""Split a frequency-regulation signal over a battery fleet so that it wears least."""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from ._version import __version__

try:
    _import_module("._core.engine", __name__)
except ModuleNotFoundError as _error:
    if not (_error.name or "").startswith(__name__):
        raise
    raise ImportError(
        f"fastfleet's compiled core is not built in {_Path(__file__).parent}. In the checkout, run "
        "`make build` or `pip install -e .`; after `pip install .`, work from another folder."
    ) from None

from .actions import feasible_actions
from .cycles import Cycles, RainflowCounter, count_cycles
from .fleet import Fleet
from .policies import train
from .policy import Policy, load_policy
from .result import Result
from .signals.markov import MarkovSignal
from .signals.trace import Trace
from .simulation import Simulator, simulate
from .stress import StressCurve
