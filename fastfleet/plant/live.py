"""A plan's fleet, a step at a time and in kW."""

import copy
import math
import sys
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._support import plain
from .._support.checks import Reals, numeric_array, real_number, real_numbers
from .._support.files import PathLike, Saved, check_format, read_archive, write_archive
from ..model.cell_model import COLDEST, HOTTEST
from ..model.costing import costs_of
from ..model.events import Event
from ..policies.policy import Rule, step_notes
from ..policies.simulator import AnyPolicy, Simulator, policy_of, run_of
from .assessment import Assessment
from .meter import Meter

FORMAT_VERSION = 1
_LARGEST = sys.float_info.max


class LiveFleet:
    """A fleet in motion, in kW. `Plan.start` makes one. Threads may share it: they take turns.

    Examples
    --------
    >>> import fastfleet as ff
    >>> fleet = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, count=2)])
    >>> live = fleet.quantize(10).start("balance")
    >>> live.step(700.0).round().tolist()
    [350.0, 350.0]
    >>> live.step(700.0, available=[1, 0]).round().tolist()
    [699.0, 0.0]
    """

    _UNLISTED = ("plan", "simulator")  # `Plan.start` makes one.

    def __init__(self, plan: Any, simulator: Simulator) -> None:
        policy = policy_of(simulator)
        self._plan, self._simulator, self._run = plan, simulator, run_of(simulator)
        self._meter, self._count = Meter(plan, self._run), len(plan.fleet)
        self._has_policy = policy is not None
        self._policy_may_raise = not isinstance(policy, Rule | None)
        self._notes = step_notes(policy, plan.step_seconds)
        self._run.apply(Event())  # So that its snapshots hold the limits and temperatures.

    def step(
        self,
        request_kw: float,
        *,
        soc: ArrayLike | None = None,
        available: ArrayLike | None = None,
        setpoints_kw: ArrayLike | None = None,
        temperature_c: ArrayLike | None = None,
    ) -> Reals:
        """Serve one step's request. A step that raises changes nothing.

        Each keyword takes a value for each battery, or one for all. It acts before the step.

        Parameters
        ----------
        request_kw : float
            The grid's own request, without `basepoint_kw`. Positive charges. What is under a
            quantum is carried to the next step.
        soc : array_like, optional
            Measured shares of capacity, NaN where there is none. They correct the model, and make
            no cycles. The jump of a battery that was unavailable in the last step wears it.
        available : array_like, optional
            Shares of each battery's power, from 0 to 1. They stay until they are given again.
        setpoints_kw : array_like, optional
            These take the policy's place, cut to what each battery can do.
        temperature_c : array_like, optional
            Those of the cells, in °C, NaN where there is none. They stay until given again.

        Returns
        -------
        ndarray
            Each battery's kW, on the grid's side.
        """
        if type(request_kw) is not float or not math.isfinite(request_kw):
            request_kw = real_number(request_kw, "request_kw", -_LARGEST, _LARGEST)
        if setpoints_kw is not None:
            setpoints_kw = self._each(setpoints_kw, "setpoints_kw", -_LARGEST, _LARGEST)
        elif not self._has_policy:
            raise ValueError("this fleet was started without a policy: give setpoints_kw")
        if soc is not None:
            soc = self._each(soc, "soc", 0, 1, gaps=True)
        if available is not None:
            flags = np.asarray(available).dtype == bool
            available = self._each(
                np.multiply(available, 1) if flags else available, "available", 0, 1
            )
        with self._run.lock:
            self._run.check_covered(1)
            celsius = None if temperature_c is None else self._temperatures(temperature_c)
            if self._meter.driver.is_full:
                self._meter.read_log()
            if soc is available is celsius is None:
                return self._meter.driver.step(request_kw, None, None, setpoints_kw, None)
            with self._meter.undoing_errors() if self._policy_may_raise else nullcontext():
                if soc is not None or celsius is not None:
                    self._meter.note_measurement(celsius)
                return self._meter.driver.step(request_kw, soc, available, setpoints_kw, celsius)

    @property
    def steps(self) -> int:
        """How many have been taken."""
        return self._run.steps

    @property
    def soc(self) -> Reals:
        """Each battery's charge, as a share of its capacity."""
        return self._simulator.soc / self._run.fleet.capacity

    @property
    def basepoint_kw(self) -> float:
        """What the next step adds to its request: recharging, trades, and charging for trips."""
        with self._run.lock:
            return (self._run.state.basepoint + self._run.state.charging) * self._meter.kw

    @property
    def offer_kw(self) -> float:
        """What is offered in the next step: the mean of the two directions, if they differ."""
        table = self._run.fleet.plant.timetable
        return self._plan.offer_kw * (float(table.offers(self.steps, 1)[0]) if table else 1)

    @property
    def cost(self) -> float:
        """The money so far: the assessment's `cost_per_year`, for the time that has passed."""
        with self._run.lock:
            result, economics = self._run.result(), self._meter.economics
        years = economics.years(result.steps)
        return costs_of(economics, result).total * years if years else 0.0

    def assess(self) -> Assessment:
        """Give the run so far in kWh, money and years. It can go on afterwards.

        Returns
        -------
        Assessment
            Its costs suppose that the duty repeats.
        """
        with self._run.lock:
            if self._run.steps == 0:
                raise ValueError("there is nothing to assess before the first step")
            return self._meter.assess(self._notes)

    def copy(self) -> Self:
        """Give an independent fleet that goes on exactly as this one would.

        Returns
        -------
        LiveFleet
            With the same plan.
        """
        return copy.deepcopy(self, {id(self._plan): self._plan})

    __copy__ = copy

    def save(self, path: PathLike) -> None:
        """Write all that the future and the assessment depend on, with the plan.

        Parameters
        ----------
        path : str or path
            The file, which is replaced only once the new one is whole.
        """
        fields, arrays, *_ = self.__getstate__()
        try:
            fields["plan"] = plain.to_plain(self._plan, arrays)
        except plain.NotPlain:
            fields["plan"] = None
        write_archive(path, Saved(fields, arrays))

    @classmethod
    def load(cls, path: PathLike, policy: AnyPolicy | None = None, *, plan: Any = None) -> Self:
        """Read what `save` wrote. Files hold no code, so pass your own again.

        Parameters
        ----------
        path : str or path
            The file.
        policy : str, Policy or callable, optional
            Default: the one that it ran, if that is built in.
        plan : Plan, optional
            The one that it was started from, if a battery has a `Chemistry` of your own.

        Returns
        -------
        LiveFleet
            It goes on exactly as the saved one would.
        """
        live = cls.__new__(cls)
        with read_archive(path, "live fleet") as saved:
            check_format(saved.fields, "live fleet", FORMAT_VERSION)
            if plan is None and saved.fields["plan"] is None:
                raise ValueError("it has a chemistry of your own: pass load(path, plan=plan)")
            plan = plan or plain.from_plain(saved.fields["plan"], saved.arrays)
            live.__setstate__((*saved, policy, plan))
        return live

    def __getstate__(self) -> tuple[Any, ...]:
        saved = Saved({"format": "fastfleet live fleet", "version": FORMAT_VERSION}, {})
        saved.fields["quantum_kwh"] = self._plan.quantum_kwh
        with self._run.lock:
            fields, arrays, own_policy = self._simulator.__getstate__()
            saved.add("snapshot", Saved(fields, arrays))
            saved.add("meter", self._meter.saved())
        return *saved, own_policy, self._plan

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        fields, arrays, policy, plan = state
        saved, simulator = Saved(fields, arrays), Simulator.__new__(Simulator)
        simulator.__setstate__((*saved.part("snapshot"), policy))
        if (plan.quantum_kwh, plan.fleet) != (fields["quantum_kwh"], simulator.fleet):
            plan = replace(plan, quantum_kwh=fields["quantum_kwh"], fleet=simulator.fleet)
        LiveFleet.__init__(self, plan, simulator)
        self._meter.restore(saved.part("meter"))

    def _each(
        self, given: ArrayLike, name: str, least: float, most: float, gaps: bool = False
    ) -> Reals:
        """With `gaps`, NaN passes."""
        values = np.array(numeric_array(given, name), np.float64)
        if values.shape not in ((), (self._count,)):
            raise ValueError(
                f"{name} needs one value for each of {self._count:,} batteries, or one for all, "
                f"not the shape {values.shape}"
            )
        if not least <= values.min() <= values.max() <= most:
            known = np.where(np.isnan(values), least, values) if gaps else values
            real_numbers(known, name, least, most)
        return values if values.ndim else np.full(self._count, values)

    def _temperatures(self, given: ArrayLike) -> Reals:
        celsius = self._each(given, "temperature_c", COLDEST, HOTTEST, gaps=True)
        equipment, now = self._run.fleet.plant.equipment, self._run.state.temperatures()
        if equipment is None or now is None:
            raise ValueError("only a fleet with chemistries or converters has temperatures")
        celsius = np.where(np.isnan(celsius), now, celsius)
        if (celsius != now).any():
            equipment.check_temperatures(celsius)
        return celsius
