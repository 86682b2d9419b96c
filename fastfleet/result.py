"""What a run comes to."""

from dataclasses import dataclass, field

import numpy as np

from ._checks import Integers, Reals
from ._core.constants import DEPTH_BINS
from ._core.state import FleetState
from .fleet import Fleet

AUDIT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Audit:
    """A recount by the `rainflow` package. It is true if that agrees with the simulator."""

    damage: Reals
    cycles: Reals
    relative_error: float

    def __bool__(self) -> bool:
        return self.relative_error <= AUDIT_TOLERANCE


@dataclass(frozen=True, eq=False)
class Result:
    """Arrays have one entry a battery, and energies are in quanta."""

    steps: int
    wear: float
    reward: float
    requested: int
    unserved: int
    damage: Reals
    cycles: Reals
    fleet: Fleet = field(repr=False)
    depth_histogram: Reals = field(repr=False)
    charged: Integers = field(repr=False)
    discharged: Integers = field(repr=False)
    lost: Integers = field(repr=False)
    final_soc: Integers = field(repr=False)
    mean_soc: Reals = field(repr=False)
    soc: Integers | None = field(repr=False)
    moves: Integers | None = field(repr=False)
    _soc_weighted_damage: Reals = field(repr=False)

    @property
    def unserved_fraction(self) -> float:
        return self.unserved / self.requested if self.requested else 0.0

    @property
    def depth_edges(self) -> Reals:
        """The edges of `depth_histogram`'s columns, which are closed on the right."""
        return np.linspace(0, 1, DEPTH_BINS + 1)

    def audit(self) -> Audit:
        """Recount the recorded paths with the `rainflow` package."""
        import rainflow

        if self.soc is None:
            raise ValueError("only a recorded run can be audited: simulate with record=True")
        damage, cycles = np.zeros((2, len(self.fleet)))
        for i, (path, curve) in enumerate(zip(self.soc.T, self.fleet.stress)):
            spans, counts = np.reshape(rainflow.count_cycles(path.tolist()), (-1, 2)).T
            damage[i] = counts @ curve(spans / self.fleet.capacity[i])
            cycles[i] = counts[spans > 0].sum()
        theirs, ours = np.append(damage, cycles), np.append(self.damage, self.cycles)
        error = np.abs(ours - theirs) / np.maximum(np.maximum(ours, theirs), 1e-300)
        return Audit(damage, cycles, float(error.max()))


def read_result(
    fleet: Fleet, state: FleetState, soc: Integers | None = None, moves: Integers | None = None
) -> Result:
    steps, requested, unserved, reward, _ = state.counters()
    accounts, half_cycles = state.books(True)
    final_soc = state.levels()[0]
    damage = accounts["closed_damage"].copy()
    charged = (accounts["throughput"] + final_soc - fleet.initial + accounts["lost"]) // 2
    return Result(
        steps=steps,
        wear=float((fleet.weight * damage).sum()),
        reward=reward,
        requested=requested,
        unserved=unserved,
        damage=damage,
        cycles=half_cycles.sum(axis=1) / 2,
        fleet=fleet,
        depth_histogram=half_cycles / 2,
        charged=charged,
        discharged=accounts["throughput"] - charged,
        lost=accounts["lost"].copy(),
        final_soc=final_soc,
        mean_soc=final_soc - accounts["soc_moment"] / max(steps, 1),
        soc=soc,
        moves=moves,
        _soc_weighted_damage=accounts["closed_fade"].copy(),
    )
