"""Named scenarios on which anyone can score a policy. A name's numbers never change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support.checks import Integers, one_of, shown, signal_array
from ..model.fleet import Fleet, as_fleet
from ..plant.absences import Absence
from ..plant.batteries import Battery
from ..plant.plan import PhysicalFleet, Plan
from .source import open_source

_DAY, _WEEK = 8_640, 60_480  # In steps of 10 s.
_EIGHT = [450, 900, 900, 1800, 1440, 2880, 3600, 7200], [5, 5, 10, 10, 4, 8, 5, 10]
_RATES = 4 + np.arange(1000) % 7
# Capacities, rates, efficiency, signal, levels and steps.
_SCENARIOS: dict[str, tuple[Any, ...]] = {
    "paper-pair-v1": ([25, 25], [2, 3], 1.0, "toy", None, 100_000),
    "twins-v1": ([1800, 1800], [10, 10], 1.0, "regd", 10, 60_480),
    "pair-v1": ([900, 3600], [5, 10], 1.0, "regd", 10, 60_480),
    "eight-v1": (*_EIGHT, 1.0, "regd", 40, 60_480),
    "lossy-eight-v1": (*_EIGHT, 0.88, "regd", 40, 60_480),
    "thousand-v1": (_RATES * (90 << np.arange(1000) % 4), _RATES, 1.0, "regd", 4900, 8_640),
}


def _hourly(fleet: PhysicalFleet, quantum_kwh: float, **settings: Any) -> Plan:
    settings = settings or {"offer_kw": round(0.7 * fleet.power_kw)}
    return fleet.quantize(
        10, quantum_kwh=quantum_kwh, recharge_minutes=60, energy_price=50, **settings
    )


def _four(*chemistries: str) -> Plan:
    batteries = [
        Battery("plant", 2000, 1000, replacement_cost=500_000),
        Battery("cabinet", 250, 500, count=2, replacement_cost=110_000),
        Battery("warehouse", 900, 225, 250, replacement_cost=260_000),
    ]
    cells = (replace(b, chemistry=c, converter="notton-2") for b, c in zip(batteries, chemistries))
    return _hourly(PhysicalFleet(cells), 0.02)


def _depot() -> Plan:
    def vehicles(name: str, count: int, kwh: int, kw: int, cost: int, chemistry: str) -> Battery:
        return Battery(
            name, kwh, kw, count=count, replacement_cost=cost, min_soc=0.1, max_soc=0.95,
            chemistry=chemistry, converter="notton-2",
        )  # fmt: skip

    batteries = [
        vehicles("city bus", 6, 320, 120, 64_000, "nmc-50ah"),
        vehicles("coach", 4, 480, 150, 80_000, "lfp-250ah"),
        vehicles("van", 12, 70, 22, 13_000, "nmc"),
        Battery("yard", 1000, 500, replacement_cost=270_000, chemistry="lfp", converter="notton-2"),
    ]
    trips = [
        Absence("city bus", "06:00", "10:00", leave_soc=0.8, used_kwh=100),
        Absence("city bus", "15:00", "19:00", leave_soc=0.8, used_kwh=110),
        Absence("coach", "08:30", "20:30", leave_soc=0.9, used_kwh=300),
        Absence("van", "07:30", "17:00", leave_soc=0.8, used_kwh=30),
    ]
    return _hourly(PhysicalFleet(batteries), 0.005, absences=trips, offer_share=0.5)


# Those scored by cost: a plan, and steps of `regd`.
_PLANS: dict[str, tuple[Callable[[], Plan], int]] = {
    "lfp-four-v1": (lambda: _four("lfp", "lfp", "lfp"), _WEEK),
    "mixed-four-v1": (lambda: _four("lfp-250ah", "lto", "nmc-50ah"), _WEEK),
    "mixed-64-v1": (lambda: _hourly(PhysicalFleet.random(64, seed=64), 0.01), _WEEK),
    "mixed-thousand-v1": (lambda: _hourly(PhysicalFleet.random(1000, seed=1000), 0.01), _DAY),
    "depot-v1": (_depot, _WEEK),
}
SCENARIOS = (*_SCENARIOS, *_PLANS)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A task for `benchmark`: one of the suite's, from `scenario`, or your own.

    Parameters
    ----------
    name : str
        For the results.
    fleet : Fleet or Plan
        The batteries. A `Plan` is kept as `plan`, and its fleet in quanta as `fleet`.
    training_signal : array_like of int
        The requests that a policy may learn from, in quanta.
    signal : array_like of int
        The requests that it is scored on, in quanta. Under a plan, they follow the others in time.
    plan : Plan, optional
        That of `fleet`. With one, policies are scored by cost a year. Default: by wear.

    Examples
    --------
    >>> import fastfleet as ff
    >>> plan = ff.PhysicalFleet.random(3).quantize(10, recharge_minutes=60)
    >>> requests = ff.MarkovSignal.builtin("regd", plan.levels).sample(2000)
    >>> mine = ff.Scenario("mine", plan, requests[:1000], requests[1000:])
    >>> ff.benchmark(scenarios=mine, against=[])["cost_vs_balance"].tolist()
    [1.0]
    """

    name: str
    fleet: Fleet
    training_signal: Integers
    signal: Integers
    plan: Plan | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise ValueError(f"a scenario's name must be text, not {shown(self.name)}")
        given: Any = self.fleet
        fleet, plan = (given.fleet, given) if isinstance(given, Plan) else (given, self.plan)
        if plan is not None and not (isinstance(plan, Plan) and as_fleet(fleet) == plan.fleet):
            raise ValueError("a scenario's plan must be the Plan that its fleet comes from")
        training = signal_array(self.training_signal, may_be_empty=True).astype(np.int64)
        signal = signal_array(self.signal).astype(np.int64)
        vars(self).update(fleet=as_fleet(fleet), plan=plan, training_signal=training, signal=signal)


def scenario(name: str, seed: int = 0) -> Scenario:
    """Give a scenario of the benchmark suite. A name's numbers never change.

    Parameters
    ----------
    name : str
        One of `SCENARIOS`.
    seed : int, default 0
        Which draw of its two signals. `benchmark` uses the others for its ``seeds``.

    Returns
    -------
    Scenario
        Its fleet and its two signals. A plan has been `Plan.priced` on the training signal.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.scenario("pair-v1").fleet.capacity.tolist()
    [900, 3600]
    """
    if (name := one_of(name, "scenario", SCENARIOS)) in _PLANS:
        make, steps = _PLANS[name]
        plan = make()
        training, measured = open_source("regd").halves(plan.levels, steps, seed)
        plan = plan.priced(training)
        return Scenario(name, plan.fleet, training, measured, plan)
    capacity, rate, efficiency, signal, levels, steps = _SCENARIOS[name]
    fleet = Fleet(capacity, rate, weight=capacity / np.mean(capacity), efficiency=efficiency)
    return Scenario(name, fleet, *open_source(signal).halves(levels, steps, seed))
