"""A fleet that fades as it runs, and whose spent batteries are replaced."""

from collections.abc import Callable

import numpy as np

from ..._support.checks import Integers, Reals
from ...model.carry import carry_over
from ...model.costing import damage_of
from ...model.fleet import Fleet
from ...model.lifetime import MOST_LIFE_YEARS, YEAR_SECONDS
from ...model.result import Result
from ...model.rules import Breaches
from ...model.run import Watch
from ...plant.fade import Fading
from ...plant.plan import Plan
from ...policies.simulator import Simulator, run_of

# The simulated capacities are set anew once one is this far from the truth, as a share of new.
FADE_STEP = 0.005


class AgeingFleet:
    """`start` gives a simulator for a fleet. `pilot` is a short run of the signal. Without
    `fade`, the dispatch sees the plan's capacities.

    Damage has two rows, the sums A and B of each battery's ageing model. `capacity` and
    `life_used` are shares of a new battery's.
    """

    def __init__(
        self, plan: Plan, start: Callable[[Fleet], Simulator], pilot: Result, fade: bool
    ) -> None:
        self.plan, self._start, self._fade = plan, start, fade
        count = len(plan.fleet)
        self.fading = Fading(plan)
        pilot_years = pilot.steps * plan.step_seconds / YEAR_SECONDS
        self.pilot_damage_a_year = np.array(damage_of(plan.economics, pilot)) / pilot_years
        self._damage, self._years = np.zeros((2, count)), np.zeros(count)
        self.age(plan.physical.past, 0)
        self._simulated, self._when_resized = self.fading.present, self.capacity
        self._breaches = Breaches(plan.rules.reserve) if plan.rules else None
        self._simulator = start(plan.fleet)
        self._taken = self._totals()

    def serve(self, requests: Integers, watch: Watch) -> None:
        run_of(self._simulator).follow(requests, watch=watch, breaches=self._breaches)

    def seek(self, step: int) -> None:
        """To this step of the life, in the fleet's timetable."""
        if table := self.plan.fleet.plant.timetable:
            run_of(self._simulator).state.seek(table.start + step)

    def take_totals(self) -> tuple[Reals, Reals]:
        """Since the last call: the damage done; and the quanta requested, unserved and lost, the
        short departures, what trades earned, and the steps that were short of the reserve."""
        before, self._taken = self._taken, self._totals()
        return np.maximum(self._taken[0] - before[0], 0), self._taken[1] - before[1]

    def after(self, damage: Reals, years: float) -> tuple[Reals, Reals]:
        """What `capacity` and `life_used` would be, with this much more damage and time."""
        calendar, cycling = self._damage + damage
        lives_left = self.plan.economics.wearing_out([calendar, cycling])[0]
        life_used = np.maximum(1 / lives_left, (self._years + years) / MOST_LIFE_YEARS)
        return self.fading.capacities(calendar, cycling), life_used

    def age(self, damage: Reals, years: float) -> None:
        self.capacity, self.life_used = self.after(damage, years)
        self._damage += damage
        self._years += years

    def replace_spent(self) -> Integers:
        """Returns their numbers."""
        is_spent = self.life_used >= 1 - 1e-9
        self._damage[:, is_spent] = self._years[is_spent] = 0
        self.capacity = np.where(is_spent, 1, self.capacity)
        self.life_used = np.where(is_spent, 0, self.life_used)
        return np.flatnonzero(is_spent)

    def follow_fade(self) -> None:
        """Keeps the simulated capacities near the true ones."""
        if np.abs(self.capacity - self._simulated).max() > FADE_STEP:
            # To where each battery should be half-way to the next change, so that errors cancel.
            ahead = np.clip((self._when_resized - self.capacity) / 2, 0, FADE_STEP)
            self.resize(self.capacity - ahead)

    def resize(self, shares: Reals) -> None:
        """Lets the dispatch see these shares of the new capacities."""
        if self._fade:
            self._simulated, self._when_resized = shares, self.capacity
            successor = self._start(self.fading.fleet(shares))
            carry_over(run_of(self._simulator), run_of(successor))
            self._simulator = successor
            self._taken = self._totals()

    def _totals(self) -> tuple[Reals, Reals]:
        result, site = self._simulator.result(), run_of(self._simulator).state.site()
        energies = [result.requested, result.unserved, result.wasted.sum()]
        energies += [site.get(name, 0) for name in ("short_departures", "trade_revenue")]
        energies.append(self._breaches.short if self._breaches else 0)
        return np.array(damage_of(self.plan.economics, result)), np.array(energies, np.float64)
