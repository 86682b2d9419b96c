"""What a run costs a year, and the weights that make wear stand for that cost."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from .._support.checks import Integers, Reals, read_only, real_number, real_numbers
from .._support.files import Saved
from . import xu
from .lifetime import MOST_LIFE_YEARS, YEAR_SECONDS, wearing_out, years_left

# Past the cap on life, wear is free. Weights fall off by this power instead, so that they settle.
_CAP_SOFTNESS = 4
_LEAST_WEIGHT_SHARE = 1e-3
_MOST = 1e100
_FACTORS = ("calendar_factor", "cycling_factor")


class Damage(NamedTuple):
    """The sums A and B of each battery's ageing model."""

    calendar: Reals
    cycling: Reals


class Costs(NamedTuple):
    """Each battery's life from new, and its money a year."""

    life_years: Reals
    calendar: Reals
    cycling: Reals
    losses: Reals

    @property
    def replacement(self) -> float:
        return float(self.calendar.sum() + self.cycling.sum())

    @property
    def total(self) -> float:
        return self.replacement + float(self.losses.sum())


@dataclass(frozen=True, eq=False)
class Economics:
    """Arrays have an entry for each battery, whose life ends when A^p + B^z reaches `spent`.

    `xu_heat` is the temperature factor of a battery under Xu's model, and 0 for any other. The
    `usual` damages are a year's, on a duty typical of regulation. `loss_price` is for a quantum.
    `levels` is the offer in quanta a step. Where a market pays by the score of `score_rule`,
    `revenue` is a year's at a perfect one. `age_years` is only part of the stored formats.

    Data sheets put factors on A and B. Damages and weights are those of the sums without them.
    """

    replacement_cost: Reals
    age_years: Reals
    p: Reals
    z: Reals
    spent: Reals
    xu_heat: Reals
    usual_calendar: Reals
    usual_cycling: Reals
    step_seconds: float
    loss_price: float
    levels: float
    revenue: float | None = None
    score_rule: str = "pjm"
    calendar_factor: Reals | None = None
    cycling_factor: Reals | None = None

    def __post_init__(self) -> None:
        for name, column in self._columns().items():
            checked = real_numbers(column, name, 0, _MOST, above=name in ("p", "z", "spent"))
            if checked.shape != (np.size(self.replacement_cost),):
                raise ValueError(f"{name} needs one value for each battery")
            object.__setattr__(self, name, read_only(checked))
        real_number(self.step_seconds, "step_seconds", 0, _MOST, above=True)
        real_number(self.levels, "levels", 0, _MOST, above=True)
        real_number(self.loss_price, "loss_price", 0, _MOST)
        real_number(self.revenue or 0, "revenue", 0, _MOST)

    @property
    def usual(self) -> Damage:
        return Damage(self.usual_calendar, self.usual_cycling)

    def years(self, steps: int) -> float:
        return steps * self.step_seconds / YEAR_SECONDS

    def scaled(self, damage: Any) -> Reals:
        """Rows of A and B, times the sheets' factors."""
        if self.calendar_factor is None or self.cycling_factor is None:
            return np.asarray(damage)
        return np.multiply(damage, [self.calendar_factor, self.cycling_factor])

    def wearing_out(self, damage: Any, spent: Reals | None = None) -> tuple[Reals, Reals]:
        """How many times over a battery can take this damage, and cycling's share in that."""
        calendar, cycling = self.scaled(damage)
        return wearing_out(
            calendar, cycling, self.p, self.z, self.spent if spent is None else spent
        )

    def costs(self, yearly: Damage, lost_a_year: Reals) -> Costs:
        whole, cycling_share = self.wearing_out(yearly)
        life = np.minimum(whole, MOST_LIFE_YEARS)
        replacement = self.replacement_cost / life
        return Costs(
            life,
            replacement * (1 - cycling_share),
            replacement * cycling_share,
            self.loss_price * lost_a_year,
        )

    def weights(self, yearly: Damage, *, as_keyed: bool = False) -> Damage:
        """The derivatives of the cost a year by a year's A and B. Those in a sweep's run keys,
        whose format is fixed, spread a used battery's cost over what is left of its life."""
        whole, cycling_share = self.wearing_out(yearly)
        left = whole - as_keyed * self.age_years
        years = np.maximum(left, 0.1 * whole)
        leverage = np.where(years > left, 1, whole / years)
        past_cap = np.minimum(MOST_LIFE_YEARS / years, 1) ** _CAP_SOFTNESS
        slope = self.replacement_cost * leverage / years * np.maximum(past_cap, _LEAST_WEIGHT_SHARE)

        def by(share: Reals, damage: Reals) -> Reals:
            return np.where(damage > 0, slope * share / np.maximum(damage, 1 / _MOST), 0)

        return Damage(by(1 - cycling_share, yearly.calendar), by(cycling_share, yearly.cycling))

    def years_left(self, yearly: Damage, past: Reals) -> Reals:
        """To batteries that start with the sums `past`, if the duty repeats."""
        return years_left(self.scaled(past), self.scaled(yearly), self.p, self.z, self.spent)

    def xu_calendar(self, mean_soc: Reals, steps: int) -> Reals:
        seconds = steps * self.step_seconds
        return xu.CALENDAR_FADE_A_SECOND * seconds * self.xu_heat * xu.soc_factor(mean_soc)

    def subset(self, chosen: Integers) -> Self:
        return replace(self, **{name: column[chosen] for name, column in self._columns().items()})

    def saved(self) -> Saved:
        columns = self._columns()
        rest = {k: v for k, v in vars(self).items() if k not in (*columns, *_FACTORS)}
        return Saved(rest, columns)

    @classmethod
    def restored(cls, saved: Saved) -> Self:
        given: dict[str, Any] = saved.fields | saved.arrays
        return cls(**given)

    def _columns(self) -> dict[str, Any]:
        names = [f.name for f in fields(self) if f.type is Reals]
        names += [name for name in _FACTORS if getattr(self, name) is not None]
        return {name: getattr(self, name) for name in names}
