"""A fleet in service: it fades as it runs, and its spent batteries are replaced."""

from collections.abc import Callable

import numpy as np

from .._support.checks import Integers, Reals
from ..model.carry import carry_over
from ..model.fleet import Fleet
from ..model.lifetime import MOST_LIFE_YEARS, YEAR_SECONDS, wearing_out
from ..model.result import Result
from ..model.run import Watch
from ..policies.simulator import Simulator, run_of
from .batteries import column
from .cells.equipping import rows_by_model
from .life import capacities
from .plan import Plan, damage_done, faded_plan

# The simulated capacities are set anew once one is this far from the truth, as a share of new.
FADE_STEP = 0.005


class Service:
    """`start` gives a simulator for a fleet. `pilot` is a short run of the duty, from which a
    battery with `age_years` gets its past. Without `fade`, the dispatch sees new batteries."""

    def __init__(
        self, plan: Plan, start: Callable[[Fleet], Simulator], pilot: Result, fade: bool
    ) -> None:
        self._plan, self._start, self._fade = plan, start, fade
        self._batteries = plan.physical.batteries
        self._years_served = np.zeros(len(plan.fleet))
        pilot_years = pilot.steps * plan.step_seconds / YEAR_SECONDS
        self._damage = self._damage_in(pilot) / pilot_years * column(self._batteries, "age_years")
        self._form = np.empty((3, len(plan.fleet)))
        for model, rows in rows_by_model(self._batteries).items():
            self._form[:, rows] = [[model.calendar_exponent], [model.cycle_exponent], [model.spent]]
        self._simulated = np.ones(len(plan.fleet))
        self._simulator = start(plan.fleet)
        self._booked = self._books()
        self._take_stock()
        self._when_resized = self.capacity

    def serve(self, requests: Integers, watch: Watch) -> None:
        run_of(self._simulator).follow(requests, watch=watch)

    def book(self, years: float) -> Integers:
        """Ages the batteries by what was served since the last call, which took `years`. Returns
        the quanta requested, unserved and lost in that time."""
        before, self._booked = self._booked, self._books()
        self._damage += np.maximum(self._booked[0] - before[0], 0)
        self._years_served += years
        self._take_stock()
        return self._booked[1] - before[1]

    def renew(self) -> Integers:
        """Replaces the spent batteries and returns their numbers. Then lets the dispatch see the
        capacities."""
        spent = np.flatnonzero(self.life_used >= 1 - 1e-9)
        if spent.size:
            self._damage[:, spent] = self._years_served[spent] = 0
            self._take_stock()
        if self._fade and np.abs(self.capacity - self._simulated).max() > FADE_STEP:
            self._resize()
        return spent

    def _resize(self) -> None:
        # To where each battery should be half-way to the next change, so that errors cancel.
        ahead = np.clip((self._when_resized - self.capacity) / 2, 0, FADE_STEP)
        self._simulated, self._when_resized = self.capacity - ahead, self.capacity
        successor = self._start(faded_plan(self._plan, self._simulated).fleet)
        carry_over(run_of(self._simulator), run_of(successor))
        self._simulator = successor
        self._booked = self._books()

    def _take_stock(self) -> None:
        """Sets each battery's share of its new `capacity`, and of its life that is used."""
        calendar, cycling = self._damage
        self.capacity = capacities(self._batteries, calendar, cycling)
        lives_left = wearing_out(calendar, cycling, *self._form)[0]
        self.life_used = np.maximum(1 / lives_left, self._years_served / MOST_LIFE_YEARS)

    def _books(self) -> tuple[Reals, Integers]:
        result = self._simulator.result()
        energies = [result.requested, result.unserved, result.lost.sum()]
        return self._damage_in(result), np.array(energies, np.int64)

    def _damage_in(self, result: Result) -> Reals:
        return np.array(damage_done(self._plan, result))
