"""A physical fleet in whole quanta, and its results back in kWh, money and years."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _quantum
from ._checks import MAX_REQUEST, Reals, check_period, real_number, signal_array
from .fleet import Fleet
from .life import YEAR_SECONDS, life_years
from .policy import Progress
from .result import Result
from .simulation import AnyPolicy, Simulator

if TYPE_CHECKING:
    from .physical import PhysicalFleet


@dataclass(frozen=True, eq=False)
class Assessment:
    """A run in physical units. `life_years` has an entry for each battery."""

    wear_cost_per_year: float
    life_years: Reals
    served_kwh: float
    lost_kwh: float
    unserved_kwh: float
    unserved_fraction: float
    worst_hour_unserved_fraction: float
    result: Result = field(repr=False)


@dataclass(frozen=True, eq=False)
class Plan:
    """What `PhysicalFleet.quantize` gives. `fleet` is weighted so that wear is money.

    `rounding_error` is the largest share by which a capacity or a power limit was rounded.
    """

    physical: "PhysicalFleet"
    fleet: Fleet
    step_seconds: float
    offer_kw: float
    quantum_kwh: float
    rounding_error: float

    @property
    def levels(self) -> float:
        """The quanta that the full offer asks for in a step: pass it to `Trace.quantize`."""
        return self.offer_kw * self.step_seconds / 3600 / self.quantum_kwh

    def assess(
        self, signal: ArrayLike, policy: AnyPolicy, *, seed: int = 0, record: bool = False
    ) -> Assessment:
        """Simulate a signal in this plan's quanta and steps."""
        simulator = Simulator(self.fleet, policy, seed=seed, record=record)
        return self._assess(simulator, signal)

    def _assess(
        self, simulator: Simulator, signal: ArrayLike, progress: Progress = lambda _: None
    ) -> Assessment:
        requests = signal_array(signal)
        hour = max(round(3600 / self.step_seconds), 1)
        simulator._reserve(len(requests))
        totals = [(0, 0)]
        # What is left over joins the last whole hour: a few steps alone would be no hour.
        for chunk in np.split(requests, range(hour, len(requests) - hour + 1, hour)):
            simulator._run(chunk)
            totals.append(simulator._state.counters()[1:3])
            progress(simulator.steps / len(requests))
        requested, unserved = np.diff(totals, axis=0).T

        result, fleet = simulator.result(), self.fleet
        seconds = result.steps * self.step_seconds
        cycled = result._soc_weighted_damage / [curve.end_of_life for curve in fleet.stress]
        celsius = self.physical._column("temperature_c")
        return Assessment(
            wear_cost_per_year=result.wear * YEAR_SECONDS / seconds,
            life_years=life_years(cycled, result.mean_soc / fleet.capacity, celsius, seconds),
            served_kwh=(result.requested - result.unserved) * self.quantum_kwh,
            lost_kwh=float(result.lost.sum(dtype=np.float64)) * self.quantum_kwh,
            unserved_kwh=result.unserved * self.quantum_kwh,
            unserved_fraction=result.unserved_fraction,
            worst_hour_unserved_fraction=float((unserved / np.maximum(requested, 1)).max()),
            result=result,
        )


def make_plan(
    physical: "PhysicalFleet", step_seconds: float, offer_kw: float, quantum_kwh: float | None
) -> Plan:
    step = check_period(step_seconds, "step_seconds")
    offer = real_number(offer_kw, "offer_kw", 0, 1e15, above=True)
    column, hours = physical._column, step / 3600
    capacity_kwh = column("capacity_kwh")
    # A battery cannot move by more than it holds, however long the step.
    moves_kwh = [np.minimum(column(k) * hours, capacity_kwh) for k in ("charge_kw", "discharge_kw")]
    energies = np.stack([capacity_kwh, *moves_kwh])
    if quantum_kwh is None:
        quantum = _quantum.choose(energies, offer * hours)
    else:
        quantum = real_number(quantum_kwh, "quantum_kwh", 1e-12, 1e9)
    capacity, charge, discharge = _quantum.rounded(energies, quantum, physical.names)
    if not 1 <= offer * hours / quantum <= MAX_REQUEST:
        raise ValueError(
            f"an offer of {offer:g} kW is {offer * hours / quantum:.3g} quanta a step, and "
            f"must be from 1 to 2^40: change it, or the quantum of {quantum:.3g} kWh"
        )
    floor, ceiling, initial = (
        np.rint(column(name) * capacity) for name in ("min_soc", "max_soc", "initial_soc")
    )
    if (floor == ceiling).any():
        raise ValueError(
            f"battery {physical.names[np.argmax(floor == ceiling)]!r} has less than one quantum "
            "between min_soc and max_soc: widen them, or use a smaller quantum"
        )
    curves = physical._curves()
    weight = column("replacement_cost") / [curve.end_of_life for curve in curves]
    fleet = Fleet(
        capacity, charge, discharge, initial, weight, curves, column("efficiency"),
        floor=floor, ceiling=ceiling,
    )  # fmt: skip
    return Plan(physical, fleet, step, offer, quantum, _quantum.rounding_error(energies, quantum))
