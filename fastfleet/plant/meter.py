"""A run that is driven in kW, and what its assessment needs of the steps so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.driver import Driver
from .._support.checks import Reals, real_numbers
from .._support.files import Saved
from ..model.cell_model import COLDEST
from ..model.economics import Economics
from ..model.run import Run
from ..model.xu import heat_factor
from .assessment import Assessment
from .cells.chemistry import ZERO_CELSIUS
from .cells.limits import listed

_CAUSES = ("beyond the power that was available", "beyond empty or full")


class Meter:
    """It keeps three numbers an hour, however many steps there are. `plan` is a `Plan`."""

    def __init__(self, plan: Any, run: Run) -> None:
        self.plan, self.run = plan, run
        self.kw = plan.quantum_kwh * 3600 / plan.step_seconds  # A quantum a step.
        self.driver = Driver(run.engine, self.kw)
        self._scorer = plan.market.scorer(
            plan.step_seconds, plan.levels, plan.fleet.plant.timetable
        )
        self._hour = max(round(3600 / plan.step_seconds), 1)
        self._hours = np.zeros((2, 0))  # The quanta requested and unserved in each.
        # Each battery's °C, the step since which it has held, and its heat factors until then.
        self._heat = np.zeros((3, len(run.fleet)))
        if (celsius := run.state.temperatures()) is not None:
            self._heat[0] = celsius

    @property
    def economics(self) -> Economics:
        """The plan's. Xu's calendar ageing is worked out from them, so they take the mean heat."""
        economics, (celsius, since, heat) = self.plan.economics, self._heat
        equipment = self.run.fleet.plant.equipment
        if not self.run.measured or equipment is None or equipment.heat:  # Its run keeps count.
            return economics
        heat = heat + heat_factor(celsius + ZERO_CELSIUS) * (self.run.steps - since)
        return replace(economics, xu_heat=(economics.xu_heat > 0) * heat / max(self.run.steps, 1))

    def note_measurement(self, celsius: Reals | None) -> None:
        """Before the step that takes it."""
        self.run.measured = True
        if celsius is not None:
            steps, (before, since, heat) = self.run.steps, self._heat
            heat = heat + heat_factor(before + ZERO_CELSIUS) * (steps - since)
            self._heat = np.stack([celsius, np.full(len(celsius), steps), heat])

    def read_log(self) -> None:
        requests, served, basepoints = self.driver.take_log()
        if not len(requests):
            return
        self._scorer.watch(requests, served, basepoints)
        hours = np.arange(self.run.steps - len(requests), self.run.steps) // self._hour
        self._hours = np.pad(self._hours, [(0, 0), (0, hours[-1] + 1 - self._hours.shape[1])])
        for row, quanta in zip(self._hours, (requests, requests + basepoints - served)):
            row[hours[0] :] += np.bincount(hours - hours[0], np.abs(quanta))

    def assess(self, notes: dict[str, str]) -> Assessment:
        """`notes`, by kind, join the assessment's own."""
        self.read_log()
        # A last part hour joins the one before.
        hours = np.add.reduceat(self._hours, np.arange(max(self.run.steps // self._hour, 1)), 1)
        notes = self._cut_notes() | notes
        return self.plan.assessment(self.run, self._scorer.scores(), hours, notes, self.economics)

    @contextmanager
    def undoing_errors(self) -> Iterator[None]:
        """Around a step whose policy may raise once the measurements are in."""
        before, steps = Saved({}, {}), self.run.steps
        self.run.engine.check_idle()
        self.run.save(before)
        unseen, heat = self.driver.arrays["unseen"].copy(), self._heat
        try:
            yield
        except BaseException:
            if self.run.steps == steps:
                self.run.restore(before)
                self.driver.arrays["unseen"][:], self._heat = unseen, heat
                self.driver.steer_those_there()
            raise

    def saved(self) -> Saved:
        self.read_log()
        saved = Saved({}, {name: array.copy() for name, array in self._arrays().items()})
        saved.add("scorer", self._scorer.saved())
        return saved

    def restore(self, saved: Saved) -> None:
        """Once the run is restored."""
        steps = self.run.steps
        self._hours = np.zeros((2, saved.arrays["hours"].shape[-1]))
        ranges = {"carries": (-0.5, 0.5), "unseen": (0, steps + 1), "heat": (COLDEST, 1e100)}
        for name, array in self._arrays().items():
            if saved.arrays[name].shape != array.shape:
                raise ValueError("its arrays do not fit its fleet")
            array[:] = real_numbers(saved.arrays[name], name, *ranges.get(name, (0, 1e100)))
        if self._hours.shape[1] != -(-steps // self._hour):
            raise ValueError("its hours do not fit its steps")
        self._scorer.restore(saved.part("scorer"), steps)
        self.driver.steer_those_there()

    def _arrays(self) -> dict[str, Any]:
        return self.driver.arrays | {"hours": self._hours, "heat": self._heat}

    def _cut_notes(self) -> dict[str, str]:
        parts = []
        for cause, cuts in zip(_CAUSES, self.driver.arrays["cuts"]):
            if cuts.any():
                names = self.plan.physical.names
                whose = listed([names[i] for i in np.argsort(-cuts)[: np.count_nonzero(cuts)]])
                parts.append(f"{cuts.sum() * self.plan.quantum_kwh:,.4g} kWh {cause} ({whose})")
        return {"cut": f"the setpoints were cut by {', and by '.join(parts)}"} if parts else {}
