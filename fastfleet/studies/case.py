"""A fleet, with the size of the signal that it faces."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._checks import MAX_REQUEST, real_number
from ..fleet import Fleet
from ..physical import PhysicalFleet
from ..plan import Plan
from ..signals.source import Source

_LISTED_CAPACITIES = 8


@dataclass(frozen=True, eq=False)
class Case:
    label: str
    fleet: Fleet
    levels: float | None = None
    plan: Plan | None = None

    @classmethod
    def in_quanta(cls, fleet: Fleet, levels: float | None = None, suffix: str = "") -> Self:
        if levels is not None:
            real_number(levels, "levels", 0, MAX_REQUEST, above=True)
        return cls(capacity_text(fleet) + suffix, fleet, levels)

    @classmethod
    def physical(cls, name: str, fleet: PhysicalFleet, source: Source, **sizes: Any) -> Self:
        if source.step_seconds is None or source.quanta is not None:
            raise ValueError(
                "a fleet in kWh needs a per-unit signal with a period: "
                "give sample_seconds (--sample-seconds)"
            )
        plan = fleet.quantize(source.step_seconds, **sizes)
        return cls(f"{name} at {plan.offer_kw:g} kW", plan.fleet, plan.levels, plan)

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
            return columns | {"offer_kw": self.plan.offer_kw, "quantum_kwh": self.plan.quantum_kwh}
        return columns if self.levels is None else columns | {"levels": self.levels}

    @cached_property
    def digest(self) -> str:
        """Of all that a result depends on."""
        fields, arrays = self.fleet._saved()
        parts = [arrays[name] for name in sorted(arrays)]
        if self.plan:
            parts += [self.plan.physical._column("temperature_c"), np.array(self.plan.quantum_kwh)]
        text = json.dumps([fields, self.levels and float(self.levels)]).encode()
        return hashlib.sha256(text + b"".join(part.tobytes() for part in parts)).hexdigest()


def capacity_text(fleet: Fleet) -> str:
    listed = ", ".join(map(str, fleet.capacity[:_LISTED_CAPACITIES].tolist()))
    return f"[{listed}]" if len(fleet) <= _LISTED_CAPACITIES else f"[{listed}, ...] x{len(fleet)}"
