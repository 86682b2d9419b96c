"""A run that is driven in kW, and what its assessment needs of the steps so far."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._core.driver import Driver
from .._support.checks import real_numbers
from .._support.files import Saved
from ..model.run import Run
from .assessment import Assessment
from .cells.limits import listed

_CAUSES = ("beyond the power that was available", "beyond empty or full")


class Meter:
    """It keeps three numbers an hour, however many steps there are. `plan` is a `Plan`."""

    def __init__(self, plan: Any, run: Run) -> None:
        self.plan, self.run = plan, run
        self.kw = plan.quantum_kwh * 3600 / plan.step_seconds  # A quantum a step.
        self.driver = Driver(run.engine, self.kw)
        self._scorer = plan.market.scorer(plan.step_seconds, plan.levels)
        self._hour = max(round(3600 / plan.step_seconds), 1)
        self._hours = np.zeros((2, 0))  # The quanta requested and unserved in each.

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
        return self.plan.assessment(self.run, self._scorer.scores(), hours, notes)

    @contextmanager
    def undoing_errors(self) -> Iterator[None]:
        """Around a step whose policy may raise once the measurements are in."""
        before, steps = Saved({}, {}), self.run.steps
        self.run.engine.check_idle()
        self.run.save(before)
        unseen = self.driver.arrays["unseen"].copy()
        try:
            yield
        except BaseException:
            if self.run.steps == steps:
                self.run.restore(before)
                self.driver.arrays["unseen"][:] = unseen
            raise

    def saved(self) -> Saved:
        self.read_log()
        arrays = self.driver.arrays | {"hours": self._hours}
        saved = Saved({}, {name: array.copy() for name, array in arrays.items()})
        saved.add("scorer", self._scorer.saved())
        return saved

    def restore(self, saved: Saved) -> None:
        """Once the run is restored."""
        steps = self.run.steps
        self._hours = np.zeros((2, saved.arrays["hours"].shape[-1]))
        ranges = {"carries": (-0.5, 0.5), "unseen": (0, steps + 1)}
        for name, array in (self.driver.arrays | {"hours": self._hours}).items():
            if saved.arrays[name].shape != array.shape:
                raise ValueError("its arrays do not fit its fleet")
            array[:] = real_numbers(saved.arrays[name], name, *ranges.get(name, (0, 1e100)))
        if self._hours.shape[1] != -(-steps // self._hour):
            raise ValueError("its hours do not fit its steps")
        self._scorer.restore(saved.part("scorer"), steps)

    def _cut_notes(self) -> dict[str, str]:
        parts = []
        for cause, cuts in zip(_CAUSES, self.driver.arrays["cuts"]):
            if cuts.any():
                names = self.plan.physical.names
                whose = listed([names[i] for i in np.argsort(-cuts)[: np.count_nonzero(cuts)]])
                parts.append(f"{cuts.sum() * self.plan.quantum_kwh:,.4g} kWh {cause} ({whose})")
        return {"cut": f"the setpoints were cut by {', and by '.join(parts)}"} if parts else {}
