"""A fleet as a study runs it: with the size of its signal, its settings, and any years."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._support.checks import MAX_REQUEST, real_number
from ..market.settlement import Market
from ..model.fleet import Fleet, save_fleet
from ..plant.batteries import column
from ..plant.cells.equipping import as_keyed
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet, Plan
from .life_settings import LifeSettings
from .source import Source

_LISTED_CAPACITIES = 8


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    fleet: Fleet
    levels: float | None = None
    plan: Plan | None = None
    life: LifeSettings | None = None  # It goes on for years, as the batteries fade.
    point: dict[str, Any] = field(default_factory=dict)  # Where it lies on a study's axes.

    @classmethod
    def in_quanta(cls, fleet: Fleet, levels: float | None = None, suffix: str = "") -> Self:
        if levels is not None:
            real_number(levels, "levels", 0, MAX_REQUEST, above=True)
        return cls(capacity_text(fleet) + suffix, fleet, levels)

    @classmethod
    def physical(
        cls, name: str, fleet: PhysicalFleet, source: Source, settings: Mapping[str, Any],
        lives: bool = False,
    ) -> Self:  # fmt: skip
        """`settings` are those of `Operation` and, if it `lives`, of `LifeSettings`."""
        if source.step_seconds is None or source.quanta is not None:
            raise ValueError(
                "a fleet in kWh needs a per-unit signal with a period: "
                "give sample_seconds (--sample-seconds)"
            )
        given = Operation.own(settings)
        if source.product:
            given.setdefault("product", source.product)
        if source.fcr and "price" in given:
            given.setdefault("score_rule", "fcr")
        life = LifeSettings(**LifeSettings.own(settings)) if lives else None
        plan = Plan(
            fleet, source.step_seconds, Operation(**given), source.start, signal_fcr=source.fcr
        )
        target = "" if plan.target_soc is None else f", target {plan.target_soc:g}"
        return cls(f"{name} at {plan.offer_kw:g} kW{target}", plan.fleet, plan.levels, plan, life)

    @property
    def has_price(self) -> bool:
        return self.plan is not None and self.plan.market.price is not None

    @property
    def judged_by_cost(self) -> bool:
        """Whether policies are judged by money a year, and not by wear alone."""
        return self.plan is not None and (self.plan.has_cells or self.has_price)

    @property
    def usual_reward(self) -> str:
        return "exact" if self.judged_by_cost else "proxy"

    @property
    def names(self) -> list[str]:
        if self.plan:
            return self.plan.physical.names
        return [f"battery {i + 1}" for i in range(len(self.fleet))]

    @cached_property
    def columns(self) -> dict[str, Any]:
        """What a table of results says about it."""
        total = self.plan.physical.capacity_kwh if self.plan else int(self.fleet.capacity.sum())
        columns = {
            "case": self.label,
            "capacity": f"{total:g} kWh" if self.plan else capacity_text(self.fleet),
            "batteries": len(self.fleet),
            "total_capacity": total,
        }
        if self.plan:
            names = ("offer_kw", "quantum_kwh", "recharge_minutes", "target_soc", "price")
            settings = {name: getattr(self.plan, name) for name in names}
            columns |= {k: v for k, v in settings.items() if isinstance(v, int | float)}
            if self.plan.product:
                columns |= {"product": self.plan.product, "score_rule": self.plan.score_rule}
        elif self.levels is not None:
            columns["levels"] = self.levels
        return columns | self.point

    @cached_property
    def digest(self) -> str:
        """Of all that a short run depends on."""
        fields, arrays = save_fleet(
            as_keyed(self.plan.physical.batteries, self.fleet) if self.plan else self.fleet
        )
        fields.pop("rules", None)  # They follow from the settings.
        parts = [arrays[name] for name in sorted(arrays)]
        described = [fields, self.levels and float(self.levels)]
        if self.plan:
            described += _plan_key(self.plan)
            celsius = column(self.plan.physical.batteries, "temperature_c")
            parts += [celsius, np.array(self.plan.quantum_kwh)]
        text = json.dumps(described).encode()
        return hashlib.sha256(text + b"".join(part.tobytes() for part in parts)).hexdigest()


def _plan_key(plan: Plan) -> list[Any]:
    """What results depend on beyond the fleet, the temperatures, the quantum and the levels.
    It is empty at the defaults."""
    ages = column(plan.physical.batteries, "age_years")
    key = ([["age_years", ages.tolist()]] if ages.any() else []) + plan.operation.key()
    if any(health := [battery.soh for battery in plan.physical.batteries]):
        key.append(["soh", [each and float(each) for each in health]])
    return key if plan.market == Market() else [*key, ["market", plan.market.digest]]


def capacity_text(fleet: Fleet) -> str:
    listed = ", ".join(map(str, fleet.capacity[:_LISTED_CAPACITIES].tolist()))
    return f"[{listed}]" if len(fleet) <= _LISTED_CAPACITIES else f"[{listed}, ...] x{len(fleet)}"
