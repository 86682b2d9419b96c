"""Costs one dispatch under sibling models: other published cells of its batteries' families."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np

from .._support.checks import Integers, Reals
from ..model.costing import costs_of
from ..model.fleet import Fleet
from ..model.lifetime import MOST_LIFE_YEARS, wearing_out
from ..model.result import Result
from .batteries import Battery, repeated, sheet_of
from .cells.chemistries import FAMILIES
from .cells.sheets import SheetError, scale_of
from .cells.stresses import Stresses

OWN = "their own models"
# Judging a path takes about as long as running five batteries.
_FEWEST_JUDGED, _ONE_MORE_IN, _MOST_JUDGED = 16, 250, 64
_AT_ONCE = 4096
_MODELS = [model for family in FAMILIES for model in family]
_NUMBERS: dict[object, int] = {key: k for k, m in enumerate(_MODELS) for key in (m, m.name)}
_FAMILY = np.array([k for k, family in enumerate(FAMILIES) for _ in family] + [-1])


@dataclass(frozen=True, eq=False)
class SiblingJudges:
    """A judge gives each family one of its models. The first leaves each battery its own.

    `chosen` says which of the batteries a fleet has, if not all in order.
    """

    batteries: tuple[Battery, ...]
    chosen: Integers | None = None

    def subset(self, chosen: Integers) -> Self:
        return replace(self, chosen=chosen if self.chosen is None else self.chosen[chosen])

    @property
    def names(self) -> list[str]:
        return [OWN, *(" and ".join(_MODELS[k].name for k in each) for each in self._pairings)]

    def sample(self, fleet: Fleet) -> Integers:
        """For each battery, the one that stands for it, or -1 if it has no siblings. In a large
        fleet each stands for an equal share of the cost, among those of like model and hours."""
        most = min(_FEWEST_JUDGED + len(fleet) // _ONE_MORE_IN, _MOST_JUDGED)
        money, models = fleet.plant.economics, self._models
        stand_ins = np.where(models >= 0, np.arange(len(fleet)), -1)
        if money is None or (models >= 0).sum() <= most:
            return stand_ins
        costs = money.replacement_cost * (models >= 0) + 1e-100
        rates = (fleet.charge + fleet.discharge) / fleet.capacity
        for model in np.unique(models[models >= 0]):
            rows = np.flatnonzero(models == model)
            rows = rows[np.lexsort((costs[rows] / fleet.capacity[rows], rates[rows]))]
            totals = np.cumsum(costs[rows])
            share = totals[-1] / max(round(most * totals[-1] / costs.sum()), 1)
            middles = ((totals - costs[rows] / 2) // share + 0.5) * share
            stand_ins[rows] = rows[np.searchsorted(totals[:-1], middles)]
        return stand_ins

    def costs(
        self, result: Result, soc: Integers | None = None, sample: Integers | None = None,
        early: Result | None = None,
    ) -> Reals:  # fmt: skip
        """Money a year under each judge. `soc` stands in for the paths of a recorded run. With a
        `sample`, it has a column for each battery that stands for some. If it ends before the
        run did, `early` is the result up to there."""
        money, models = result.fleet.plant.economics, self._models
        soc = result.soc if soc is None else soc
        assert money is not None and soc is not None
        own, judged = costs_of(money, result), np.flatnonzero(models >= 0)
        if not len(judged):
            return np.full(len(self.names), own.total)
        rows, which = np.unique(judged if sample is None else sample[judged], return_inverse=True)
        columns = rows if sample is None else range(len(rows))
        paths = [soc[:, k] / result.fleet.capacity[i] for k, i in zip(columns, rows)]
        early = early or result
        lives = self._lives(early, rows, Stresses.of(paths, money.step_seconds))
        if len(rows) < len(judged) or early.steps < result.steps:
            # All are judged roughly, and the sample corrects that.
            lives /= self._lives(early, rows, Stresses.rough(early, rows, money.step_seconds))
            rough = np.hstack(
                [
                    self._lives(result, some, Stresses.rough(result, some, money.step_seconds))
                    for some in np.array_split(judged, 1 + len(judged) // _AT_ONCE)
                ]
            )
            lives = rough * lives[:, which]
        # The run's own costs are exact, so the bins need only give ratios.
        ratios = lives[models[judged], np.arange(len(judged))] / lives
        more = (ratios - 1) @ (own.calendar + own.cycling)[judged]
        return own.total + np.append(0, more[np.array(self._pairings)].sum(axis=1))

    def _lives(self, result: Result, rows: Integers, stresses: Stresses) -> Reals:
        """A row for each model. A battery lives as under its own by one that cannot be its."""
        equipment, _, money, _ = result.fleet.plant
        assert equipment and money
        warmed, models = result.mean_temperature_c, self._models[rows]
        celsius = (equipment.celsius if warmed is None else warmed)[rows]
        damages = np.zeros((2, len(_MODELS), len(rows)))
        for family in np.unique(_FAMILY[models]):
            theirs = stresses.only(_FAMILY[models] == family)
            for k in np.flatnonzero(family == _FAMILY):
                damages[:, k] = theirs.yearly(_MODELS[k], celsius)
        factors = np.ones(damages.shape) if money.calendar_factor is None else self._factors(rows)
        calendar, cycling = damages * factors
        p, z = np.transpose([[[m.calendar_exponent, m.cycle_exponent] for m in _MODELS]])
        whole = wearing_out(calendar, cycling, p, z, money.spent[rows])[0]
        lives = np.minimum(whole, MOST_LIFE_YEARS)
        is_sibling = (_FAMILY[:-1, None] == _FAMILY[models]) & (factors[0] > 0)
        return np.where(is_sibling, lives, lives[models, np.arange(len(rows))])

    def _factors(self, rows: Integers) -> Reals:
        """Those on A and B that make each model meet these batteries' sheets, or 0 if none do."""
        owners = repeated(self.batteries, np.arange(len(self.batteries)))
        factors = np.zeros((2, len(_MODELS), len(rows)))
        for i, owner in enumerate(owners[rows if self.chosen is None else self.chosen[rows]]):
            for k, model in enumerate(_MODELS):
                with suppress(SheetError):
                    factors[:, k, i] = scale_of(model, sheet_of(self.batteries[owner]))[:2]
        return factors

    @cached_property
    def _models(self) -> Integers:
        """Each battery's number among those that have siblings, or -1."""
        numbers = repeated(self.batteries, [_NUMBERS.get(b.chemistry, -1) for b in self.batteries])
        return numbers if self.chosen is None else numbers[self.chosen]

    @cached_property
    def _pairings(self) -> list[tuple[int, ...]]:
        """Of all the batteries, so that a stand-in has the same judges as its fleet."""
        present = {_FAMILY[_NUMBERS.get(b.chemistry, -1)] for b in self.batteries} - {-1}
        choices = [np.flatnonzero(family == _FAMILY).tolist() for family in sorted(present)]
        return list(product(*choices)) if present else []
