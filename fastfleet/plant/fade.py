"""Life and capacity, from what batteries have been through."""

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Reals, real_numbers
from ..model.economics import Damage
from ..model.equipment import Equipment
from ..model.fleet import Fleet, equipped, resized
from ..model.lifetime import MOST_LIFE_YEARS, YEAR_SECONDS
from ..model.xu import CALENDAR_FADE_A_SECOND, END_OF_LIFE_FADE, heat_factor, soc_factor
from .batteries import column
from .cells.chemistry import ZERO_CELSIUS
from .cells.equipping import fastest_rate, make_equipment, rows_by_model
from .plan import Plan
from .quantum import check_windows


def life_years(
    life_cycled: Reals | float, mean_soc: Reals | float, celsius: Reals | float, seconds: float
) -> Reals:
    """By Xu et al. 2018, if a duty of `seconds` repeats. `life_cycled` is the share of life that
    its cycles take, each weighted by `soc_factor` of its mean."""
    heat = heat_factor(np.asarray(celsius) + ZERO_CELSIUS)
    life_waited = CALENDAR_FADE_A_SECOND * seconds * soc_factor(mean_soc) / END_OF_LIFE_FADE
    years = seconds / YEAR_SECONDS / (heat * (life_cycled + life_waited))
    return np.minimum(years, MOST_LIFE_YEARS)


class Fading:
    """A plan's fleet as it fades. It reads the batteries once, since a large fleet's capacities
    are set anew several times a day. `models` gives the batteries that each ageing model covers."""

    def __init__(self, plan: Plan) -> None:
        self._fleet, self._batteries = plan.fleet, plan.physical.batteries
        self._quantum_kwh = plan.quantum_kwh
        self._economics = plan.economics
        # The plan's own capacities, as shares of the new ones.
        self.present = column(self._batteries, "present_kwh")
        self.present /= column(self._batteries, "capacity_kwh")
        self.models = rows_by_model(self._batteries)
        self._socs = np.array(
            [column(self._batteries, name) for name in ("min_soc", "max_soc", "initial_soc")]
        )
        self._equipments: dict[tuple[float, ...], Equipment] = {}

    def capacities(self, calendar: Reals, cycling: Reals) -> Reals:
        """Each battery's share of its new capacity, at those sums A and B."""
        left = np.ones(len(calendar))
        calendar, cycling = self._economics.scaled([calendar, cycling])
        for model, rows in self.models.items():
            left[rows] -= np.add(*model.losses(calendar[rows], cycling[rows]))
        return np.maximum(left, 0)

    def fleet(self, shares: ArrayLike) -> Fleet:
        """With these shares of the new capacities, and the same weights and power limits."""
        new, shares = self._fleet, real_numbers(shares, "shares", 0, 1, above=True)
        capacity = np.maximum(np.rint(new.capacity / self.present * shares), 1).astype(np.int64)
        floor, ceiling, initial = np.rint(self._socs * capacity).astype(np.int64)
        check_windows(self._batteries, floor, ceiling)
        charge, discharge = np.minimum([new.charge, new.discharge], capacity)
        fleet = resized(
            new, capacity=capacity, charge=charge, discharge=discharge, initial=initial,
            floor=floor, ceiling=ceiling,
        )  # fmt: skip
        equipment, economics = new.plant.equipment, new.plant.economics
        if equipment is None or economics is None:
            return fleet
        converters, heat = equipment.converter_index, equipment.heat
        rates = tuple(fastest_rate(fleet, converters, rows, heat) for rows in self.models.values())
        if rates not in self._equipments:
            weights = Damage(equipment.calendar_weight, new.weight)
            self._equipments[rates] = make_equipment(
                self._batteries, fleet, economics, weights, self._quantum_kwh
            )
        return equipped(fleet, equipment=self._equipments[rates])
