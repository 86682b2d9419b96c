"""A physical fleet in whole quanta, and its results back in kWh, money and years."""

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support import plain
from .._support.checks import (
    MAX_REQUEST,
    Integers,
    Reals,
    check_period,
    shown,
    signal_array,
    whole_number,
)
from .._support.progress import Progress, unreported
from .._support.settings import takes
from ..market.prices import Prices
from ..market.products import PRODUCTS, Product
from ..market.settlement import YEAR_HOURS, Market, offered_hours
from ..model.costing import costs_of, yearly_damage
from ..model.economics import Damage, Economics
from ..model.fleet import MAX_BATTERIES, Fleet, equipped, judged_by, later, made_for, ruled
from ..model.lifetime import YEAR_SECONDS
from ..model.margins import MAX_UNSERVED, Rules
from ..model.rules import Breaches, rules_of
from ..model.run import Run, Watch
from ..model.stress import StressCurve
from ..policies.pilot import settled
from ..policies.policy import step_notes
from ..policies.simulator import AnyPolicy, Simulator, run_of
from . import quantum as quanta
from .absences import Absence, Absences
from .assessment import Assessment as Assessment  # Pickles look for it here.
from .assessment import spent_notes, tested_range_notes
from .batteries import Battery, column, completed, cost_per_kwh, names_of
from .cells.chemistries import as_chemistry
from .cells.equipping import make_economics, make_equipment
from .cells.heating import has_heat, temperatures_of
from .cells.limits import assumption_notes
from .judges import SiblingJudges
from .live import LiveFleet as LiveFleet  # Loading one needs this module.
from .operation import Operation
from .past import past_damage
from .random_fleets import random_batteries
from .replay import replay
from .schedule import Schedule
from .timetabling import make_timetable, timetable_notes


@dataclass(frozen=True, init=False, repr=False)
class PhysicalFleet:
    """An immutable list of batteries in kWh and kW. Its length counts every battery.

    Parameters
    ----------
    batteries : iterable of Battery
        Up to 1,000,000 in all. The fleet keeps them with their defaults filled in.
    notes : iterable of str, default ()
        What was assumed of them. The fleet adds its own assumptions.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.PhysicalFleet([ff.Battery("plant", 2000, 1000), ff.Battery("van", 60, 11, count=3)])
    <4 batteries, 2,180 kWh, 1,033 kW>
    """

    batteries: tuple[Battery, ...]
    notes: tuple[str, ...]
    _UNLISTED = ("past",)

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

    @classmethod
    def random(
        cls, batteries: int, *, hours: float = 2, spread: float = 0.5, chemistries: Any = None,
        seed: int = 0,
    ) -> Self:  # fmt: skip
        """Draw a fleet, whose power, hours and cost a kWh are log-normal about their medians.

        Parameters
        ----------
        batteries : int
            How many. Their median power is 250 kW, and each has a ``notton-2`` converter.
        hours : float, default 2
            The median of capacity over power, from 0.01 to 100.
        spread : float, default 0.5
            The standard deviation of each logarithm, from 0 to 1.5.
        chemistries : str or list of str or Chemistry, optional
            Dealt in equal numbers. Default: lfp, lfp-250ah, nmc, nmc-50ah and lto.
        seed : int, default 0
            It draws the same fleet in every release.

        Returns
        -------
        PhysicalFleet
            A larger fleet of the same seed begins with these batteries.

        Examples
        --------
        >>> import fastfleet as ff
        >>> fleet = ff.PhysicalFleet.random(4, chemistries=["lfp", "lto"], seed=3)
        >>> sorted(battery.chemistry for battery in fleet.batteries)
        ['lfp', 'lfp', 'lto', 'lto']
        """
        return cls(random_batteries(batteries, hours, spread, chemistries, seed))

    def __len__(self) -> int:
        return sum(battery.count for battery in self.batteries)

    def __repr__(self) -> str:
        return f"<{len(self):,} batteries, {self.capacity_kwh:,.6g} kWh, {self.power_kw:,.6g} kW>"

    @property
    def names(self) -> list[str]:
        """A name for each battery: those of a row with a count are numbered."""
        return names_of(self.batteries)

    @property
    def capacity_kwh(self) -> float:
        """The kWh that all the batteries hold when they are full, at their `soh`."""
        return math.fsum(column(self.batteries, "present_kwh"))

    @property
    def power_kw(self) -> float:
        """The kW that the fleet can do in both directions: the lesser of its two totals."""
        return min(
            math.fsum(column(self.batteries, name)) for name in ("charge_kw", "discharge_kw")
        )

    @cached_property
    def past(self) -> Reals:
        """The sums A and B that each battery starts with."""
        return past_damage(self)

    @takes(Operation)
    def quantize(self, step_seconds: float, **settings: Any) -> "Plan":
        """Say how the fleet is operated, and put it in whole quanta.

        Parameters
        ----------
        step_seconds : float
            The length of a step, in seconds.
        **settings
            The offer, the quantum, the recharging and the prices.

        Returns
        -------
        Plan
            The fleet in quanta, and the way back to kWh and money.

        Examples
        --------
        >>> import fastfleet as ff
        >>> fleet = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, chemistry="lfp")])
        >>> plan = fleet.quantize(10, recharge_minutes=60)
        >>> plan.offer_kw, round(plan.levels)
        (700.0, 200)
        """
        return Plan(self, step_seconds, Operation(**settings))


class _Settled(NamedTuple):
    """The weights that pilot runs found for a fleet."""

    physical: PhysicalFleet
    weights: Damage


@dataclass(frozen=True, eq=False, init=False)
class Plan:
    """A physical fleet as it is operated, in whole quanta. `PhysicalFleet.quantize` makes one.

    Each keyword of `quantize` is an attribute. ``dataclasses.replace(plan, target_soc=0.2)`` makes
    the plan anew with that setting, so quantize the signal again if its `levels` change.

    Parameters
    ----------
    physical : PhysicalFleet
        The batteries.
    step_seconds : float
        The length of a step, in seconds.
    operation : object
        The settings that it was given. Private.
    signal_start : datetime, optional
        When the signal starts, to find its prices, absences and schedule. Default: at the first
        price, and at midnight.
    elapsed_seconds : float, default 0
        How far into the signal a run starts.
    settled : object, optional
        The weights that `priced` found. Private.
    signal_fcr : bool, default False
        Whether the signal was read as FCR, whose reserve and free power then hold.
    fleet : Fleet, optional
        One to run in place of its own, with as many batteries and the same recharging. A later
        ``replace`` keeps only the weights of its cells.
    **settings
        Keywords of `quantize`, which overrule `operation`.

    Attributes
    ----------
    fleet : Fleet
        For `train`, `simulate` and the environments. It carries the cells, the converters and the
        recharging, and is weighted so that its wear is money.
    offer_kw : float
        The kW that the full signal asks for, given or by default. An offer that varies is a share
        of this, to which a run scales the signal.
    quantum_kwh : float
        The unit of energy in kWh, given or chosen.
    rounding_error : float
        The largest share by which a capacity or a power limit was rounded.
    """

    _UNLISTED = ("assessment",)

    physical: PhysicalFleet
    step_seconds: float
    operation: Operation
    signal_start: datetime | None = field(default=None, repr=False)
    elapsed_seconds: float = field(default=0.0, repr=False)
    settled: _Settled | None = field(default=None, repr=False, metadata={"stored": False})
    signal_fcr: bool = field(default=False, repr=False)
    if TYPE_CHECKING:  # These follow from the fields, and so can never be replaced apart.
        fleet: Fleet = field(init=False)
        offer_kw: float = field(init=False)
        quantum_kwh: float = field(init=False)
        rounding_error: float = field(init=False)
        market: Market = field(init=False)

    def __init__(
        self,
        physical: PhysicalFleet,
        step_seconds: float,
        operation: Operation,
        signal_start: datetime | None = None,
        elapsed_seconds: float = 0.0,
        settled: _Settled | None = None,
        *,
        signal_fcr: bool = False,
        fleet: Fleet | None = None,
        **settings: Any,
    ) -> None:
        if derived := [name for name in settings if name not in operation.declared()]:
            raise TypeError(f"{derived[0]} is no setting of a plan: change a keyword of quantize")
        operation, step = replace(operation, **settings), check_period(step_seconds, "step_seconds")
        market = Market(
            operation.price, operation.score_rule or PRODUCTS[operation.product or "pjm"].score_rule
        )
        offer_kw = operation.offered_kw(physical.power_kw)
        bare, quantum, error = _in_quanta(physical, step, offer_kw, operation.quantum_kwh)
        vars(self).update(
            physical=physical, step_seconds=step, operation=operation, signal_start=signal_start,
            elapsed_seconds=elapsed_seconds, offer_kw=offer_kw, quantum_kwh=quantum, fleet=bare,
            settled=settled if settled and settled.physical is physical else None,
            signal_fcr=signal_fcr,
            rounding_error=error, market=market.starting_at(signal_start).after(elapsed_seconds),
        )  # fmt: skip
        vars(self)["fleet"] = self._equipped(made_for(bare, self.levels, step))
        if fleet is not None:
            if len(fleet) != len(bare) or fleet.plant.recharging != self.fleet.plant.recharging:
                raise ValueError("the fleet's batteries or recharging differ from the plan's")
            vars(self).update(fleet=fleet, settled=_settled_in(fleet, physical))
        self._add_judges()

    def __getattr__(self, name: str) -> Any:
        if name not in Operation.declared():
            raise AttributeError(f"a Plan has no attribute {name!r}")
        if name == "recharge_minutes":
            return self.operation.recharge_minutes or None
        return self.market.rule if name == "score_rule" else getattr(self.operation, name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "operation" not in state:  # An earlier release kept the settings as fields.
            market = state.get("market", Market())
            settings = Operation.own(state | {"price": market.price, "score_rule": market.rule})
            state = {name: state[name] for name in _FIRST_FIELDS} | {"market": market}
            state["operation"] = Operation(**settings)
            state["settled"] = _settled_in(state["fleet"], state["physical"])
        vars(self).update(state)
        self._add_judges()

    def _add_judges(self) -> None:
        if getattr(self.fleet.judges, "batteries", None) is not self.physical.batteries:
            vars(self)["fleet"] = judged_by(self.fleet, SiblingJudges(self.physical.batteries))

    @property
    def levels(self) -> float:
        """The quanta that the full offer asks for in a step: pass it to `Trace.quantize`."""
        return self.offer_kw * self.step_seconds / 3600 / self.quantum_kwh

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of its results should know of the plan."""
        batteries, table = self.physical.batteries, self.fleet.plant.timetable
        notes = timetable_notes(batteries, self.operation, self.signal_start)
        recharging = None if table and table.offer_varies else self.fleet.plant.recharging
        if recharging and not recharging.limit:
            notes.append("the offer leaves no power for recharging: lower it (--offer-kw)")
        if (equipment := self.fleet.plant.equipment) and len(equipment.cells) > 1:
            rounding = np.abs(equipment.celsius - column(batteries, "temperature_c")).max()
            if 0 < rounding <= 0.5:  # For a user's model that takes one temperature at a time.
                notes.append(f"temperatures are rounded by up to {rounding:.2g} °C")
        return tuple(notes)

    @property
    def sold(self) -> Product | None:
        """The product whose rules hold, with any reserve that was given. None if nothing says
        that the fleet sells its service. Private."""
        given, is_fcr = self.operation, self.signal_fcr or self.market.rule == "fcr"
        signs = given.product, given.price, given.reserve_minutes, given.max_unserved
        if not is_fcr and all(sign is None for sign in signs):
            return None
        product = PRODUCTS[given.product or ("fcr" if is_fcr else "pjm")]
        if given.reserve_minutes is not None:
            product = product._replace(reserve_minutes=given.reserve_minutes)
        return product

    @property
    def rules(self) -> Rules | None:
        """Those of what is sold, in quanta. Private."""
        if self.sold is None:
            return None
        most = self.operation.max_unserved
        reserve = self.levels * 60 * self.sold.reserve_minutes / self.step_seconds
        return Rules(reserve, MAX_UNSERVED if most is None else most)

    @property
    def mean_offer_kw(self) -> float:
        """Over all its timetable's periods, and both directions. Private."""
        if (table := self.fleet.plant.timetable) is None:
            return self.offer_kw
        steps = min(table.loop + table.day, table.end)
        return self.offer_kw * float(table.at(0).mean_offers(np.zeros(1), steps)[0])

    @cached_property
    def has_cells(self) -> bool:
        """Whether a battery has a chemistry, converter, sheet or heat: then wear is all cost."""
        return any(
            as_chemistry(b.chemistry) or b.converter or b.has_sheet or has_heat(b)
            for b in self.physical.batteries
        )

    @cached_property
    def economics(self) -> Economics:
        """What turns a run into money. Private."""
        economics = self.fleet.plant.economics or make_economics(
            self.physical.batteries, self.offer_kw, self.step_seconds, self.quantum_kwh,
            self.operation.energy_price,
        )  # fmt: skip
        if not self.market.pays_by_score:
            return economics
        price = self.market.price
        mean = np.nanmean(price.values) if isinstance(price, Prices) else price
        revenue = max(float(mean or 0), 0) * self.mean_offer_kw / 1000 * YEAR_HOURS
        return replace(economics, revenue=revenue, score_rule=self.market.rule)

    def assess(
        self, signal: ArrayLike, policy: AnyPolicy, *, seed: int = 0, record: bool = False
    ) -> Assessment:
        """Simulate a signal, and give the result in kWh, money and years.

        Parameters
        ----------
        signal : array_like of int
            A request for each of this plan's steps, in its quanta. Positive charges.
        policy : str, Policy or callable
            As for `simulate`.
        seed : int, default 0
            For a policy that draws at random.
        record : bool, default False
            Keep every move and state of charge in the assessment's ``result``.

        Returns
        -------
        Assessment
            Its costs suppose that the duty repeats.

        Examples
        --------
        >>> import fastfleet as ff
        >>> fleet = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, chemistry="lfp")])
        >>> plan = fleet.quantize(10, recharge_minutes=60)
        >>> signal = ff.MarkovSignal.builtin("regd", plan.levels).sample(720)
        >>> assessment = plan.assess(signal, "balance")
        >>> assessment.unserved_fraction, assessment.target_soc
        (0.0, 0.5)
        """
        simulator = Simulator(self.fleet, policy, seed=seed, record=record)
        notes = step_notes(policy, self.step_seconds)
        return assess_run(self, run_of(simulator), signal, notes=notes)

    def start(self, policy: AnyPolicy | None = None, *, seed: int = 0) -> LiveFleet:
        """Start the fleet, to step it in kW from your own loop.

        Parameters
        ----------
        policy : str, Policy or callable, optional
            As for `simulate`, so your own works in quanta. Without one, each step needs setpoints.
        seed : int, default 0
            For a policy that draws at random.

        Returns
        -------
        LiveFleet
            With each battery at its `initial_soc`.
        """
        return LiveFleet(self, Simulator(self.fleet, policy, seed=seed))

    def replay(
        self,
        dispatch_kw: ArrayLike,
        request_kw: ArrayLike | None = None,
        *,
        basepoint_kw: ArrayLike | None = None,
    ) -> Assessment:
        """Judge a dispatch that was made elsewhere. Positive charges.

        Parameters
        ----------
        dispatch_kw : array_like
            The kW on the grid's side, with a row for each step and a column for each battery.
            Each is cut to what the battery can do, and a note says so.
        request_kw : array_like, optional
            What the grid asked for in each step. Without it there is no score or revenue, and
            only what was cut is unserved.
        basepoint_kw : array_like, optional
            What the dispatch was meant to add to each request, to recharge. Default: what this
            plan's recharging would add, if there is a request.

        Returns
        -------
        Assessment
            Its costs suppose that the duty repeats.

        Examples
        --------
        >>> import fastfleet as ff
        >>> plan = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000)]).quantize(10)
        >>> judged = plan.replay([[450.0]] * 180 + [[-450.0]] * 180, [500] * 180 + [-500] * 180)
        >>> round(judged.unserved_fraction, 3)
        0.1
        """
        return replay(self, dispatch_kw, request_kw, basepoint_kw)

    def assessment(self, *arguments: Any) -> Assessment:
        """Of a run that has ended, for modules that this one imports. Private."""
        return assessment_of(self, *arguments)

    def priced(self, signal: ArrayLike) -> Self:
        """Settle the fleet's weights on pilot runs of ``marginal``, as the commands do.

        Parameters
        ----------
        signal : array_like of int
            Requests in this plan's quanta. The pilots run on its start.

        Returns
        -------
        Plan
            With those weights. It is this plan, if no battery has a chemistry or a converter.
        """
        if not self.has_cells:
            return self
        fleet = settled(self.fleet, signal_array(signal))
        return self._but(fleet=fleet, settled=_settled_in(fleet, self.physical))

    def after(self, seconds: float) -> Self:
        """Give the plan for a run that starts later, at later prices and times of day.

        Parameters
        ----------
        seconds : float
            How much later.

        Returns
        -------
        Plan
            With the same batteries.
        """
        market, elapsed = self.market.after(seconds), self.elapsed_seconds + seconds
        steps = round(elapsed / self.step_seconds) - round(self.elapsed_seconds / self.step_seconds)
        return self._but(elapsed_seconds=elapsed, market=market, fleet=later(self.fleet, steps))

    def shortfall_penalty(self, signal: ArrayLike) -> float:
        """Give the revenue that an unserved quantum loses, for `train` and `simulate`.

        Parameters
        ----------
        signal : array_like of int
            Requests in this plan's quanta.

        Returns
        -------
        float
            Money for a quantum. It is 0 unless the score sets the pay.
        """
        requests = signal_array(signal)
        mean = float(np.abs(requests, dtype=np.float64).mean()) / self.levels
        seconds = len(requests) * self.step_seconds
        return self.market.shortfall_cost_per_kwh(mean, seconds) * self.quantum_kwh

    def _but(self, **changes: Any) -> Self:
        """Quicker than `replace`, for changes that the caller has made to agree."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def _equipped(self, bare: Fleet) -> Fleet:
        """The fleet with its cells, its recharging, its economics and its timetable."""
        timetable = make_timetable(
            self.physical.batteries, self.operation, self.signal_start, self.step_seconds,
            self.offer_kw, self.quantum_kwh,
        )  # fmt: skip
        elapsed = round(self.elapsed_seconds / self.step_seconds)
        vars(self)["fleet"] = bare = later(equipped(bare, timetable=timetable), elapsed)
        spare = max(self.physical.power_kw - self.offer_kw, 0) / self.offer_kw * self.levels
        fleet = equipped(bare, recharging=self.operation.recharging(bare, self.step_seconds, spare))
        if self.has_cells:
            money = self.economics
            weights = self.settled.weights if self.settled else money.weights(money.usual)
            equipment = make_equipment(
                self.physical.batteries, bare, money, weights, self.quantum_kwh
            )
            fleet = equipped(fleet, equipment=equipment, weight=weights.cycling)
        if self.has_cells or self.market.pays_by_score:
            fleet = equipped(fleet, economics=self.economics)
        return fleet if rules_of(fleet) == self.rules else ruled(fleet, self.rules)


plain.allow(Plan, PhysicalFleet, Battery, StressCurve, Operation, Prices)  # In a saved LiveFleet.
plain.allow(Absence, Absences, Schedule)

_FIRST_FIELDS = ("physical", "fleet", "step_seconds", "offer_kw", "quantum_kwh", "rounding_error")


def _settled_in(fleet: Fleet, physical: PhysicalFleet) -> _Settled | None:
    equipment = fleet.plant.equipment
    return (
        _Settled(physical, Damage(equipment.calendar_weight, fleet.weight)) if equipment else None
    )


def assess_run(
    plan: Plan,
    run: Run,
    signal: ArrayLike,
    progress: Progress = unreported,
    *,
    watch: Watch | None = None,
    notes: dict[str, str],
) -> Assessment:
    """Serves the signal. `notes`, by kind, join the assessment's own."""
    scorer = plan.market.scorer(plan.step_seconds, plan.levels, plan.fleet.plant.timetable)

    def watch_all(requests: Integers, served: Integers, basepoints: Integers) -> None:
        scorer.watch(requests, served, basepoints)
        if watch:
            watch(requests, served, basepoints)

    hour = max(round(3600 / plan.step_seconds), 1)
    breaches = Breaches(plan.rules.reserve) if plan.rules else None
    hours = run.follow(signal_array(signal), progress, hour, watch_all, breaches)
    return assessment_of(plan, run, scorer.scores(), hours, notes, plan.economics, breaches)


def assessment_of(
    plan: Plan,
    run: Run,
    scores: Reals,
    hours: Integers,
    notes: dict[str, str],
    economics: Economics,
    breaches: Breaches | None = None,
) -> Assessment:
    """`hours` has two rows: the quanta requested in each, and those unserved."""
    requested, unserved = hours
    result, batteries = run.result(), plan.physical.batteries
    costs = costs_of(economics, result)
    left = economics.years_left(yearly_damage(economics, result), plan.physical.past)
    scores, shares = offered_hours(scores, np.arange(len(scores)), plan.fleet.plant.timetable)
    settlement, site = plan.market.settle(scores, plan.offer_kw, shares), run.state.site()
    revenue, trading, schedule = settlement.revenue_per_year, None, plan.operation.schedule
    if revenue and breaches and plan.sold:
        revenue *= plan.sold.paid_share(breaches.fraction)
    if schedule and schedule.energy_price is not None:
        trading = site["trade_revenue"] / economics.years(result.steps)
    earned = [money for money in (revenue, trading) if money is not None]
    wear_cost = result.wear * YEAR_SECONDS / (result.steps * plan.step_seconds)
    found = tested_range_notes(batteries, result, plan.step_seconds)
    found |= spent_notes(batteries, left, costs.life_years) | notes
    mean_celsius, peak_celsius = temperatures_of(batteries, result)
    return Assessment(
        wear_cost_per_year=float(costs.cycling.sum()) if plan.has_cells else wear_cost,
        life_years=left,
        served_kwh=max(result.requested - result.unserved, 0) * plan.quantum_kwh,
        lost_kwh=float(result.wasted.sum(dtype=np.float64)) * plan.quantum_kwh,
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
        profit_per_year=sum(earned) - costs.total if earned else None,
        disqualified_hour=settlement.disqualified_hour,
        target_soc=run.target_soc,
        notes=tuple(found.values()),
        note_kinds=tuple(found),
        calendar_costs=costs.calendar,
        cycling_costs=costs.cycling,
        loss_costs=costs.losses,
        hourly_scores=scores,
        short_departures=site.get("short_departures", 0),
        short_departure_kwh=site.get("short_quanta", 0) * plan.quantum_kwh,
        trading_revenue_per_year=trading,
        reserve_breach_fraction=breaches.fraction if breaches else None,
        reserve_breach_kwh=breaches.deepest * plan.quantum_kwh if breaches else None,
        mean_temperature_c=mean_celsius,
        peak_temperature_c=peak_celsius,
    )


def _in_quanta(
    physical: PhysicalFleet, step: float, offer_kw: float, quantum_kwh: float | None
) -> tuple[Fleet, float, float]:
    """The fleet's bare hardware, the quantum, and the rounding error."""
    hours = step / 3600
    energies = quanta.energies_of(physical.batteries, hours)
    quantum = quantum_kwh or quanta.choose(energies, offer_kw * hours)
    sizes = quanta.rounded(energies, quantum, physical.names)
    if not 1 <= offer_kw * hours / quantum <= MAX_REQUEST:
        raise ValueError(
            f"an offer of {offer_kw:g} kW is {offer_kw * hours / quantum:.3g} quanta a step, and "
            f"must be from 1 to 2^40: change it, or the quantum of {quantum:.3g} kWh"
        )
    fleet = quanta.fleet_in_quanta(physical.batteries, sizes)
    return fleet, quantum, quanta.rounding_error(energies, quantum)
