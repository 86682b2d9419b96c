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
from .policy import Policy, load_policy
from .result import Result
from .simulation import Simulator, simulate
from .stress import StressCurve

if _TYPE_CHECKING:
    from .fleet_file import read_fleet
    from .physical import Battery, PhysicalFleet
    from .plan import Assessment, Plan
    from .policies import train
    from .reports.sweep import sweep
    from .signals.markov import MarkovSignal
    from .signals.reader import read_signal
    from .signals.trace import Trace
    from .studies.suite import SCENARIOS, Scenario, benchmark, scenario

__all__ = [
    "SCENARIOS",
    "Assessment",
    "Battery",
    "Cycles",
    "Fleet",
    "MarkovSignal",
    "PhysicalFleet",
    "Plan",
    "Policy",
    "RainflowCounter",
    "Result",
    "Scenario",
    "Simulator",
    "StressCurve",
    "Trace",
    "__version__",
    "benchmark",
    "count_cycles",
    "feasible_actions",
    "get_include",
    "load_policy",
    "read_fleet",
    "read_signal",
    "scenario",
    "simulate",
    "sweep",
    "train",
]

# Imported on first use, which keeps `import fastfleet` quick.
_LATER = {
    "MarkovSignal": ".signals.markov",
    "Trace": ".signals.trace",
    "train": ".policies",
    "read_fleet": ".fleet_file",
    "read_signal": ".signals.reader",
    "sweep": ".reports.sweep",
    **dict.fromkeys(["Battery", "PhysicalFleet"], ".physical"),
    **dict.fromkeys(["Assessment", "Plan"], ".plan"),
    **dict.fromkeys(["SCENARIOS", "Scenario", "benchmark", "scenario"], ".studies.suite"),
}

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> _Any:
        if name not in _LATER:
            raise AttributeError(f"module 'fastfleet' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(_LATER[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__


def get_include() -> str:
    """The folder to put on Cython's include path, so that `fastfleet.compiled` can be cimported."""
    return str(_Path(__file__).parents[1])
