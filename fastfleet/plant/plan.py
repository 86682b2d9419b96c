"""A physical fleet in whole quanta, and its results back in kWh, money and years."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import (
    MAX_REQUEST,
    Integers,
    check_period,
    real_number,
    shown,
    signal_array,
    whole_number,
)
from .._support.progress import Progress, unreported
from ..market.prices import Prices
from ..market.settlement import YEAR_HOURS, Market
from ..model.costing import costs_of, damage_of
from ..model.economics import Damage, Economics
from ..model.equipment import Recharging
from ..model.fleet import MAX_BATTERIES, Fleet, economics_of, equipped
from ..model.lifetime import YEAR_SECONDS
from ..model.result import Result
from ..model.run import Run, Watch
from ..policies.pilot import settled
from ..policies.simulator import AnyPolicy, Simulator, run_of
from . import quantum as quanta
from .assessment import Assessment as Assessment  # Pickles look for it here.
from .assessment import duty_notes, spent_notes
from .batteries import Battery, column, completed, cost_per_kwh, names_of
from .cells.chemistries import as_chemistry
from .cells.equipping import cell_temperatures, make_economics, make_equipment
from .cells.limits import assumption_notes

DEFAULT_OFFER_SHARE = 0.7
DEFAULT_TARGET_SOC = 0.5
DEFAULT_ENERGY_PRICE = 50.0


@dataclass(frozen=True, init=False, repr=False)
class PhysicalFleet:
    """An immutable list of batteries, their defaults filled in. `notes` say what was assumed."""

    batteries: tuple[Battery, ...]
    notes: tuple[str, ...]

    def __init__(self, batteries: Iterable[Battery], notes: Iterable[str] = ()) -> None:
        given = tuple(batteries)
        for battery in given:
            if not isinstance(battery, Battery):
                raise ValueError(f"expected a Battery, not {shown(battery)}")
        whole_number(sum(b.count for b in given), "the number of batteries", 1, MAX_BATTERIES)
        price = cost_per_kwh(given)
        notes = tuple(notes)
        if any(battery.replacement_cost is None for battery in given):
            notes += (f"missing replacement costs are taken as {price:,.0f} a kWh",)
        notes += tuple(note for note in assumption_notes(given) if note not in notes)
        object.__setattr__(self, "batteries", tuple(completed(b, price) for b in given))
        object.__setattr__(self, "notes", notes)

    def __len__(self) -> int:
        return sum(battery.count for battery in self.batteries)

    def __repr__(self) -> str:
        return f"<{len(self):,} batteries, {self.capacity_kwh:,.6g} kWh, {self.power_kw:,.6g} kW>"

    @property
    def names(self) -> list[str]:
        """One for each battery: those of a row with a count are numbered."""
        return names_of(self.batteries)

    @property
    def capacity_kwh(self) -> float:
        return math.fsum(column(self.batteries, "capacity_kwh"))

    @property
    def power_kw(self) -> float:
        """What the fleet can do in both directions."""
        return min(
            math.fsum(column(self.batteries, name)) for name in ("charge_kw", "discharge_kw")
        )

    def quantize(
        self,
        step_seconds: float,
        *,
        offer_kw: float | None = None,
        quantum_kwh: float | None = None,
        recharge_minutes: float | None = None,
        target_soc: float | None = None,
        energy_price: float = DEFAULT_ENERGY_PRICE,
        price: float | Prices | None = None,
        score_rule: str = "pjm",
    ) -> "Plan":
        """The fleet in whole quanta. The offer defaults to 70% of its power.

        Every `recharge_minutes`, a basepoint steers the charge to `target_soc`: by default to
        half, or to what `tuned` has learned. `energy_price` is for a lost MWh, and `price` is what
        a MW offered for an hour earns.
        """
        if offer_kw is None and self.power_kw == 0:
            raise ValueError("the fleet cannot both charge and discharge: give offer_kw")
        offer = DEFAULT_OFFER_SHARE * self.power_kw if offer_kw is None else offer_kw
        offer = real_number(offer, "offer_kw", 0, 1e15, above=True)
        step = check_period(step_seconds, "step_seconds")
        if recharge_minutes is not None:
            recharge_minutes = real_number(recharge_minutes, "recharge_minutes", 0, 1e7, above=True)
        if target_soc is not None:
            target_soc = real_number(target_soc, "target_soc", 0, 1)
            if recharge_minutes is None:
                raise ValueError("target_soc needs recharge_minutes (--recharge-minutes)")
        energy_price = real_number(energy_price, "energy_price", 0, 1e9)
        plan = Plan(
            self, *_in_quanta(self, step, offer, quantum_kwh), recharge_minutes, target_soc,
            energy_price, Market(price, score_rule),
        )  # fmt: skip
        return _with_fleet(plan, plan.fleet)


@dataclass(frozen=True, eq=False)
class Plan:
    """What `PhysicalFleet.quantize` gives. `fleet` is weighted so that wear is money.

    `rounding_error` is the largest share by which a capacity or a power limit was rounded.
    """

    physical: PhysicalFleet
    fleet: Fleet
    step_seconds: float
    offer_kw: float
    quantum_kwh: float
    rounding_error: float
    recharge_minutes: float | None = None
    target_soc: float | None = None
    energy_price: float = DEFAULT_ENERGY_PRICE
    market: Market = field(default=Market(), repr=False)

    @property
    def levels(self) -> float:
        """The quanta that the full offer asks for in a step: pass it to `Trace.quantize`."""
        return self.offer_kw * self.step_seconds / 3600 / self.quantum_kwh

    @property
    def notes(self) -> tuple[str, ...]:
        notes, batteries = [], self.physical.batteries
        if (recharging := self._recharging()) and not recharging.limit:
            notes.append("the offer leaves no power for recharging: lower it (--offer-kw)")
        if names_cells(self):
            rounding = np.abs(cell_temperatures(batteries) - column(batteries, "temperature_c"))
            if rounding.any():
                notes.append(f"temperatures are rounded by up to {rounding.max():.2g} °C")
        return tuple(notes)

    def assess(
        self, signal: ArrayLike, policy: AnyPolicy, *, seed: int = 0, record: bool = False
    ) -> Assessment:
        """Simulate a signal in this plan's quanta and steps."""
        simulator = Simulator(self.fleet, policy, seed=seed, record=record)
        return assess_run(self, run_of(simulator), signal)

    def priced(self, signal: ArrayLike) -> "Plan":
        """With the fleet's weights settled on pilot runs of `marginal` over this signal."""
        if not names_cells(self):
            return self
        return replace(self, fleet=settled(self.fleet, signal_array(signal)))

    def shortfall_penalty(self, signal: ArrayLike) -> float:
        """The revenue that an unserved quantum of this signal loses."""
        requests = signal_array(signal)
        mean = float(np.abs(requests, dtype=np.float64).mean()) / self.levels
        seconds = len(requests) * self.step_seconds
        return self.market.shortfall_cost_per_kwh(mean, seconds) * self.quantum_kwh

    @cached_property
    def _economics(self) -> Economics:
        economics = economics_of(self.fleet) or make_economics(
            self.physical.batteries, self.offer_kw, self.step_seconds, self.quantum_kwh,
            self.energy_price,
        )  # fmt: skip
        if not self.market.pays_by_score:
            return economics
        price = self.market.price
        mean = np.nanmean(price.values) if isinstance(price, Prices) else price
        revenue = max(float(mean or 0), 0) * self.offer_kw / 1000 * YEAR_HOURS
        return replace(economics, revenue=revenue, score_rule=self.market.rule)

    def _recharging(self) -> Recharging | None:
        if self.recharge_minutes is None:
            return None
        spare = max(self.physical.power_kw - self.offer_kw, 0) / self.offer_kw * self.levels
        return Recharging(
            max(round(60 * self.recharge_minutes / self.step_seconds), 1),
            DEFAULT_TARGET_SOC if self.target_soc is None else self.target_soc,
            min(math.floor(spare + 1e-6), MAX_REQUEST),
            fixed=self.target_soc is not None,
        )


def names_cells(plan: Plan) -> bool:
    """Whether a battery has a chemistry or a converter, so that wear is the whole cost."""
    return any(as_chemistry(b.chemistry) or b.converter for b in plan.physical.batteries)


def damage_done(plan: Plan, result: Result) -> Damage:
    """What a run added to the sums A and B of each battery's ageing model."""
    return damage_of(plan._economics, result)


def plan_key(plan: Plan) -> list[Any]:
    """What results depend on beyond `fleet`, the temperatures, the quantum and the levels.
    It is empty at the defaults."""
    ages = column(plan.physical.batteries, "age_years")
    key: list[Any] = [["age_years", ages.tolist()]] if ages.any() else []
    if plan.energy_price != DEFAULT_ENERGY_PRICE:
        key.append(["energy_price", plan.energy_price])
    return key if plan.market == Market() else [*key, ["market", plan.market.digest]]


def assess_run(
    plan: Plan,
    run: Run,
    signal: ArrayLike,
    progress: Progress = unreported,
    *,
    watch: Watch | None = None,
) -> Assessment:
    scorer = plan.market.scorer(plan.step_seconds, plan.levels)

    def watch_all(requests: Integers, served: Integers, basepoints: Integers) -> None:
        scorer.watch(requests, served, basepoints)
        if watch:
            watch(requests, served, basepoints)

    hour = max(round(3600 / plan.step_seconds), 1)
    requested, unserved = run.follow(signal_array(signal), progress, hour, watch_all)
    result, batteries, economics = run.result(), plan.physical.batteries, plan._economics
    costs, scores = costs_of(economics, result), scorer.scores()
    settlement = plan.market.settle(scores, plan.offer_kw)
    revenue = settlement.revenue_per_year
    wear_cost = result.wear * YEAR_SECONDS / (result.steps * plan.step_seconds)
    return Assessment(
        wear_cost_per_year=float(costs.cycling.sum()) if names_cells(plan) else wear_cost,
        life_years=costs.life_years,
        served_kwh=max(result.requested - result.unserved, 0) * plan.quantum_kwh,
        lost_kwh=float(result.lost.sum(dtype=np.float64)) * plan.quantum_kwh,
        unserved_kwh=result.unserved * plan.quantum_kwh,
        unserved_fraction=result.unserved_fraction,
        worst_hour_unserved_fraction=float((unserved / np.maximum(requested, 1)).max()),
        result=result,
        cost_per_year=costs.total,
        replacement_cost_per_year=costs.replacement,
        loss_cost_per_year=float(costs.losses.sum()),
        score=settlement.score,
        worst_hour_score=settlement.worst_hour_score,
        revenue_per_year=revenue,
        profit_per_year=None if revenue is None else revenue - costs.total,
        disqualified_hour=settlement.disqualified_hour,
        target_soc=run.target_soc,
        notes=duty_notes(batteries, result, plan.step_seconds)
        + spent_notes(batteries, costs.life_years),
        calendar_costs=costs.calendar,
        cycling_costs=costs.cycling,
        loss_costs=costs.losses,
        hourly_scores=scores,
    )


def _in_quanta(
    physical: PhysicalFleet, step: float, offer_kw: float, quantum_kwh: float | None
) -> tuple[Fleet, float, float, float, float]:
    """The plain fields of a plan."""
    hours = step / 3600
    energies = quanta.energies_of(physical.batteries, hours)
    if quantum_kwh is None:
        quantum = quanta.choose(energies, offer_kw * hours)
    else:
        quantum = real_number(quantum_kwh, "quantum_kwh", 1e-12, 1e9)
    sizes = quanta.rounded(energies, quantum, physical.names)
    if not 1 <= offer_kw * hours / quantum <= MAX_REQUEST:
        raise ValueError(
            f"an offer of {offer_kw:g} kW is {offer_kw * hours / quantum:.3g} quanta a step, and "
            f"must be from 1 to 2^40: change it, or the quantum of {quantum:.3g} kWh"
        )
    fleet = quanta.fleet_in_quanta(physical.batteries, sizes)
    return fleet, step, offer_kw, quantum, quanta.rounding_error(energies, quantum)


def _with_fleet(plan: Plan, bare: Fleet, weights: Damage | None = None) -> Plan:
    """The plan, with a fleet that carries its cells, its recharging and its economics."""
    fleet = equipped(bare, recharging=plan._recharging())
    if names_cells(plan):
        weights = weights or plan._economics.weights(plan._economics.usual)
        equipment = make_equipment(plan.physical.batteries, bare, plan._economics, weights)
        fleet = equipped(fleet, equipment=equipment, weight=weights.cycling)
    if names_cells(plan) or plan.market.pays_by_score:
        fleet = equipped(fleet, economics=plan._economics)
    return replace(plan, fleet=fleet)
