"""Split a frequency-regulation signal over a battery fleet so that it wears least."""

from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from ._support import moved as _moved
from ._support.version import __version__

try:
    _import_module("._core.fleet.engine", __name__)
except ModuleNotFoundError as _error:
    if not (_error.name or "").startswith(__name__):
        raise
    raise ImportError(
        f"fastfleet's compiled core is not built in {_Path(__file__).parent}. In the checkout, run "
        "`make build` or `pip install -e .`; after `pip install .`, work from another folder."
    ) from None

from .model.actions import feasible_actions
from .model.cycles import Cycles, RainflowCounter, count_cycles
from .model.fleet import Fleet
from .model.result import Result
from .model.stress import StressCurve

_moved.forward_moved_modules()

if _TYPE_CHECKING:
    from .files.fleet.reader import read_fleet
    from .files.prices.reader import read_prices
    from .files.signal.reader import read_signal
    from .files.timetables import read_absences, read_schedule
    from .market.prices import Prices
    from .market.scores import score
    from .plant.absences import Absence
    from .plant.ageing import Ageing, age
    from .plant.batteries import Battery
    from .plant.cells.chemistry import Chemistry
    from .plant.plan import Assessment, LiveFleet, PhysicalFleet, Plan
    from .plant.schedule import Schedule
    from .policies.policy import Policy
    from .policies.registry import load_policy, train
    from .policies.simulator import Simulator, simulate
    from .signals.markov import MarkovSignal
    from .signals.trace import Trace
    from .studies.bound import wear_bound
    from .studies.life.result import Life
    from .studies.offer import Offers
    from .studies.scenarios import SCENARIOS, Scenario, scenario
    from .workflows.benchmark import benchmark
    from .workflows.life import life
    from .workflows.offer import offer
    from .workflows.sweep import sweep

__all__ = [
    "SCENARIOS",
    "Absence",
    "Ageing",
    "Assessment",
    "Battery",
    "Chemistry",
    "Cycles",
    "Fleet",
    "Life",
    "LiveFleet",
    "MarkovSignal",
    "Offers",
    "PhysicalFleet",
    "Plan",
    "Policy",
    "Prices",
    "RainflowCounter",
    "Result",
    "Scenario",
    "Schedule",
    "Simulator",
    "StressCurve",
    "Trace",
    "__version__",
    "age",
    "benchmark",
    "count_cycles",
    "feasible_actions",
    "get_include",
    "life",
    "load_policy",
    "offer",
    "read_absences",
    "read_fleet",
    "read_prices",
    "read_schedule",
    "read_signal",
    "scenario",
    "score",
    "simulate",
    "sweep",
    "train",
    "wear_bound",
]

# Imported on first use, which keeps `import fastfleet` quick.
_LATER = {
    name: module
    for module, names in {
        ".files.fleet.reader": ["read_fleet"],
        ".files.prices.reader": ["read_prices"],
        ".files.signal.reader": ["read_signal"],
        ".files.timetables": ["read_absences", "read_schedule"],
        ".market.prices": ["Prices"],
        ".market.scores": ["score"],
        ".plant.absences": ["Absence"],
        ".plant.ageing": ["Ageing", "age"],
        ".plant.batteries": ["Battery"],
        ".plant.cells.chemistry": ["Chemistry"],
        ".plant.plan": ["Assessment", "LiveFleet", "PhysicalFleet", "Plan"],
        ".plant.schedule": ["Schedule"],
        ".policies.policy": ["Policy"],
        ".policies.registry": ["load_policy", "train"],
        ".policies.simulator": ["Simulator", "simulate"],
        ".signals.markov": ["MarkovSignal"],
        ".signals.trace": ["Trace"],
        ".studies.bound": ["wear_bound"],
        ".studies.life.result": ["Life"],
        ".studies.offer": ["Offers"],
        ".studies.scenarios": ["SCENARIOS", "Scenario", "scenario"],
        ".workflows.benchmark": ["benchmark"],
        ".workflows.life": ["life"],
        ".workflows.offer": ["offer"],
        ".workflows.sweep": ["sweep"],
    }.items()
    for name in names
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
    """Give the folder from which Cython can cimport ``fastfleet.compiled``.

    Returns
    -------
    str
        The folder, for Cython's include path.
    """
    return str(_Path(__file__).parents[1])
