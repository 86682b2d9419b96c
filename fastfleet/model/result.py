"""What a run comes to."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.constants import DEPTH_BINS
from .._core.fleet.state import FleetState
from .._support.checks import Integers, Reals
from .fleet import Fleet
from .replay import replayed_damage

AUDIT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Audit:
    """A recount by the `rainflow` package. It is true if that agrees with the run to 1e-9.

    Attributes
    ----------
    damage : numpy.ndarray
        Each battery's damage, as recounted.
    cycles : numpy.ndarray
        Each battery's number of cycles, as recounted.
    relative_error : float
        The largest relative difference of either from the run's own figure.
    """

    damage: Reals
    cycles: Reals
    relative_error: float

    def __bool__(self) -> bool:
        return self.relative_error <= AUDIT_TOLERANCE


@dataclass(frozen=True, eq=False)
class Result:
    """What a run of T steps on N batteries came to. Open ranges count as half cycles.

    Attributes
    ----------
    steps : int
        How many were run.
    wear : float
        The sum of each battery's weight times its damage. With chemistries or converters it is
        money, and includes calendar ageing and losses.
    reward : float
        The sum of the steps' rewards.
    requested : int
        The quanta that the signal asked for, in either direction.
    unserved : int
        The quanta that the fleet could not serve, in either direction.
    damage : numpy.ndarray
        Each battery's damage. With chemistries or converters, its cycle sum.
    cycles : numpy.ndarray
        Each battery's number of cycles.
    fleet : Fleet
        The fleet that ran.
    depth_histogram : numpy.ndarray
        Each battery's cycles in 50 bins of depth, of shape (N, 50).
    charged : numpy.ndarray
        The quanta that each battery took from the grid.
    discharged : numpy.ndarray
        The quanta that each gave to it.
    lost : numpy.ndarray
        The quanta that each lost.
    final_soc : numpy.ndarray
        Each battery's SoC at the end, in quanta.
    mean_soc : numpy.ndarray
        Each battery's mean SoC, in quanta.
    soc : numpy.ndarray or None
        Under `record`, the SoCs in quanta from the start on, of shape (T + 1, N).
    moves : numpy.ndarray or None
        Under `record`, the moves in quanta, of shape (T, N).
    calendar_damage : numpy.ndarray or None
        With chemistries or converters, each battery's calendar sum.
    drawn : numpy.ndarray or None
        With absences or a schedule, the quanta that each battery's trips took.
    standby : numpy.ndarray or None
        With any of the fields of heat, the quanta that each converter took from the grid at rest.
        They never reach the cells, so `charged` and `lost` leave them out.
    mean_temperature_c : numpy.ndarray or None
        With any of those fields, each battery's mean temperature in °C.
    peak_temperature_c : numpy.ndarray or None
        Its highest.
    """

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
    soc_weighted_damage: Reals = field(repr=False)
    calendar_damage: Reals | None = field(default=None, repr=False)
    peak_rates: Integers | None = field(default=None, repr=False)
    drawn: Integers | None = field(default=None, repr=False)
    measured: bool = field(default=False, repr=False)  # SoCs or temperatures were set in the run.
    standby: Reals | None = field(default=None, repr=False)
    mean_temperature_c: Reals | None = field(default=None, repr=False)
    peak_temperature_c: Reals | None = field(default=None, repr=False)
    # The mean of what its temperature multiplied its calendar ageing by, against its first.
    calendar_heat: Reals | float = field(default=1.0, repr=False)
    _UNLISTED = ("soc_weighted_damage", "peak_rates", "measured", "calendar_heat", "wasted")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles spell two fields with an underscore.
        vars(self).update({name.lstrip("_"): value for name, value in state.items()})

    @property
    def unserved_fraction(self) -> float:
        """`unserved` over `requested`, or 0 if nothing was requested."""
        return self.unserved / self.requested if self.requested else 0.0

    @property
    def wasted(self) -> Reals | Integers:
        """The quanta that each battery's owner pays for, and gets nothing from."""
        return self.lost if self.standby is None else self.lost + self.standby

    @property
    def depth_edges(self) -> Reals:
        """The edges of `depth_histogram`'s columns, which are closed on the right."""
        return np.linspace(0, 1, DEPTH_BINS + 1)

    def audit(self) -> Audit:
        """Recount a run that was made with `record=True`, by the `rainflow` package.

        A chemistry's damage depends on each step's rate and temperature, so plain Python replays
        those.

        Returns
        -------
        Audit
            True if the recount agrees with the run to 1e-9. It has `relative_error`, and each
            battery's recounted `damage` and `cycles`.
        """
        import rainflow

        if self.measured:
            raise ValueError(
                "this run cannot be recounted: states of charge or temperatures were changed "
                "between its steps, so its paths alone do not give its damage"
            )
        if self.soc is None or self.moves is None:
            raise ValueError("only a recorded run can be audited: simulate with record=True")
        damage, cycles = np.zeros((2, len(self.fleet)))
        for i, (path, curve) in enumerate(zip(self.soc.T, self.fleet.stress)):
            spans, counts = np.reshape(rainflow.count_cycles(path.tolist()), (-1, 2)).T
            damage[i] = counts @ curve(spans / self.fleet.capacity[i])
            cycles[i] = counts[spans > 0].sum()
        if equipment := self.fleet.plant.equipment:
            for i, (path, moves) in enumerate(zip(self.soc.T, self.moves.T)):
                capacity, model = self.fleet.capacity[i], equipment.cells[equipment.cell_index[i]]
                celsius = np.full(len(moves), equipment.celsius[i])
                if equipment.heat:  # Without a move, only a trip changes a SoC.
                    rates = np.where(moves, moves, np.diff(path)) / capacity
                    celsius = equipment.heat.temperatures(i, rates, equipment.celsius[i])
                damage[i] = replayed_damage(path, capacity, model, celsius)
        theirs, ours = np.append(damage, cycles), np.append(self.damage, self.cycles)
        error = np.abs(ours - theirs) / np.maximum(np.maximum(ours, theirs), 1e-300)
        return Audit(damage, cycles, float(error.max()))


def read_result(
    fleet: Fleet, state: FleetState, soc: Integers | None = None, moves: Integers | None = None
) -> Result:
    steps, requested, unserved, reward, _ = state.counters()
    totals, histogram = state.totals(True)
    final_soc, damage, lost = (
        state.levels()[0],
        totals["closed_damage"].copy(),
        totals["lost"].copy(),
    )
    stored = final_soc - fleet.initial - totals["corrected"]
    charged = (totals["throughput"] + stored + lost) // 2
    calendar = peaks = None
    if fleet.plant.equipment:
        calendar = totals["calendar"].copy()
        peaks = np.stack([totals["fastest_charge"], totals["fastest_discharge"]])
    heat: dict[str, Any] = {}
    if fleet.plant.equipment and (warmth := state.warmth(True)) is not None:
        heat = {
            "standby": state.standby(),
            "mean_temperature_c": fleet.plant.equipment.celsius + warmth["excess"] / max(steps, 1),
            "peak_temperature_c": warmth["peak"].copy(),
            "calendar_heat": 1 + warmth["calendar_excess"] / max(steps, 1),
        }
    wear = float(wear_by_battery(fleet, damage, calendar, lost + heat.get("standby", 0)).sum())
    return Result(
        steps=steps,
        wear=wear,
        reward=reward,
        requested=requested,
        unserved=unserved,
        damage=damage,
        cycles=histogram.sum(axis=1),
        fleet=fleet,
        depth_histogram=histogram,
        charged=charged,
        discharged=totals["throughput"] - charged - totals["drawn"],
        lost=lost,
        final_soc=final_soc,
        mean_soc=final_soc - totals["soc_moment"] / max(steps, 1),
        soc=soc,
        moves=moves,
        soc_weighted_damage=totals["closed_fade"].copy(),
        calendar_damage=calendar,
        peak_rates=peaks,
        drawn=totals["drawn"].copy() if fleet.plant.timetable else None,
        **heat,
    )


def wear_by_battery(
    fleet: Fleet, damage: Reals, calendar: Reals | None, lost: Reals | Integers
) -> Reals:
    wear, equipment = fleet.weight * damage, fleet.plant.equipment
    if equipment and calendar is not None:
        wear += equipment.calendar_weight * calendar + equipment.loss_weight * lost
    return wear
