"""Trips, outages and maintenance: when batteries are away, and what they use meanwhile."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from difflib import get_close_matches
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._core.fleet.blueprint import TRIP
from .._support.checks import Integers, real_number, shown
from ..model.timetable import MOST_TRIP_STEPS
from .batteries import Battery, names_of, repeated
from .cells.limits import listed
from .moments import DAY, Clock, as_moment, as_text, kind_of

_MOST_SUGGESTED = 2000


@dataclass(frozen=True)
class Absence:
    """A time for which a battery gives the grid nothing: a trip, an outage or maintenance.

    Parameters
    ----------
    battery : str
        Its name. That of a row covers all of the row's `count`, and ``"van #3"`` covers one.
    leaves : str, time or datetime
        A time of day, such as ``"07:30"``, repeats daily. A dated time happens once.
    returns : str, time or datetime
        Of the same kind. A time of day before `leaves` is on the next day.
    leave_soc : float, optional
        The share of its capacity that it must leave with. Default: its `min_soc` and what it uses,
        if it uses any.
    used_kwh : float, default 0
        What it draws from its cells while it is away, evenly.
    origin : str, optional
        Where it was written, for errors.

    Examples
    --------
    >>> import fastfleet as ff
    >>> fleet = ff.PhysicalFleet([ff.Battery("yard", 800, 400), ff.Battery("van", 60, 11, count=9)])
    >>> trip = ff.Absence("van", "07:45", "16:30", leave_soc=0.8, used_kwh=25)
    >>> plan = fleet.quantize(60, absences=[trip], offer_share=0.5)
    >>> plan.assess([0] * 1440, "balance").short_departures
    0
    """

    battery: str
    leaves: Any
    returns: Any
    leave_soc: float | None = None
    used_kwh: float = 0.0
    _: KW_ONLY
    origin: str = field(default="", repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.battery, str) or not self.battery:
            raise ValueError(f"battery must be a battery's name, not {shown(self.battery)}")
        leaves, returns = as_moment(self.leaves, "leaves"), as_moment(self.returns, "returns")
        if kind_of(leaves) != kind_of(returns):
            raise ValueError(f"leaves is {kind_of(leaves)}, but returns is {kind_of(returns)}")
        if leaves == returns:
            raise ValueError("it returns when it leaves: give dated times for whole days away")
        if isinstance(leaves, datetime) and isinstance(returns, datetime) and returns < leaves:
            raise ValueError(f"it returns at {as_text(returns)}, which is before it leaves")
        used = 0.0 if self.used_kwh is None else real_number(self.used_kwh, "used_kwh", 0, 1e15)
        vars(self).update(leaves=leaves, returns=returns, used_kwh=used)
        if self.leave_soc is not None:
            vars(self)["leave_soc"] = real_number(self.leave_soc, "leave_soc, a share,", 0, 1)


@dataclass(frozen=True, repr=False)
class Absences(Sequence[Absence]):
    """What `read_absences` gives: a sequence of `Absence`, and `notes` on how they were read."""

    rows: tuple[Absence, ...]
    notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for row in self.rows:
            if not isinstance(row, Absence):
                raise ValueError(f"absences must each be an Absence, not {shown(row)}")

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.rows[index]

    def __iter__(self) -> Iterator[Absence]:
        return iter(self.rows)

    def __repr__(self) -> str:
        return f"<{len(self):,} absences>"


class _Span(NamedTuple):
    leaves: float  # Seconds.
    returns: float
    absence: Absence


def trip_tables(
    absences: Sequence[Absence], batteries: tuple[Battery, ...], clock: Clock, step_seconds: float
) -> dict[str, Any]:
    """A `Timetable`'s `trips`, in kWh, with its `firsts` and `group`."""
    by_name: dict[str, list[_Span]] = {}
    for absence in absences:
        by_name.setdefault(absence.battery, []).append(_span(absence, clock, step_seconds))
    lists, keys = [[], *by_name.values()], _list_numbers(by_name, batteries)
    pairs, examples, group = np.unique(keys @ [len(lists), 1], True, True)
    rows, trips, firsts = repeated(batteries, np.arange(len(batteries))), [], [0]
    for pair, example in zip(pairs.tolist(), examples.tolist()):
        spans = sorted(lists[pair // len(lists)] + lists[pair % len(lists)], key=lambda s: s.leaves)
        daily = [span for span in spans if not isinstance(span.absence.leaves, datetime)]
        dated = [span for span in spans if isinstance(span.absence.leaves, datetime)]
        _check_apart(daily, dated)
        for some in daily, dated:
            trips += [_trip(span, batteries[rows[example]], step_seconds) for span in some]
            firsts.append(len(trips))
    return {"trips": np.array(trips, TRIP), "firsts": firsts, "group": group}


def _where(absence: Absence) -> str:
    return absence.origin or f"the absence of {absence.battery!r} from {as_text(absence.leaves)}"


def _span(absence: Absence, clock: Clock, step_seconds: float) -> _Span:
    leaves, returns = clock.seconds(absence.leaves), clock.seconds(absence.returns)
    returns += DAY if returns < leaves else 0
    if (steps := (returns - leaves) / step_seconds) < 1:
        raise ValueError(
            f"{_where(absence)}: it lasts {returns - leaves:g} s, which is under a step: use a "
            "shorter step (--step)"
        )
    if absence.used_kwh and steps > MOST_TRIP_STEPS:
        raise ValueError(f"{_where(absence)}: a trip lasts at most 2^30 steps: use a longer step")
    return _Span(leaves, returns, absence)


def _list_numbers(by_name: dict[str, list[_Span]], batteries: tuple[Battery, ...]) -> Integers:
    """For each battery, the places in `by_name` of its row's name and its own, from 1, or 0."""
    numbers = {name: k + 1 for k, name in enumerate(by_name)}
    rows = [battery.name for battery in batteries]
    of_rows = repeated(batteries, [numbers.get(name, 0) for name in rows])
    for name in rows:
        numbers.pop(name, None)
    if not numbers:
        return np.column_stack([of_rows, 0 * of_rows])
    names = names_of(batteries)
    if unknown := numbers.keys() - names:
        name = min(unknown, key=numbers.__getitem__)
        nearest = get_close_matches(name, (rows + names)[:_MOST_SUGGESTED], n=1)
        raise ValueError(
            f"{_where(by_name[name][0].absence)}: unknown battery {shown(name)}. "
            + (f"Did you mean {nearest[0]!r}?" if nearest else f"The fleet has {listed(rows)}")
        )
    return np.column_stack([of_rows, [numbers.get(name, 0) for name in names]])


def _check_apart(daily: list[_Span], dated: list[_Span]) -> None:
    def moved(span: _Span, days: float) -> _Span:
        return _Span(span.leaves + days * DAY, span.returns + days * DAY, span.absence)

    pairs = [*pairwise(dated), *pairwise(daily + [moved(span, 1) for span in daily[:1]])]
    # Beside a dated one stands each daily one's first turn that ends after it has begun.
    pairs += [(a, moved(b, (a.leaves - b.returns) // DAY + 1)) for a in dated for b in daily]
    for one, other in pairs:
        if other.leaves < one.returns:
            first, second = one.absence, other.absence
            raise ValueError(
                f"{_where(second)}: {second.battery!r} is away from {as_text(second.leaves)} to "
                f"{as_text(second.returns)}, which overlaps its absence from "
                f"{as_text(first.leaves)} to {as_text(first.returns)}"
                + (f" ({first.origin})" if first.origin else "")
            )


def _trip(span: _Span, battery: Battery, step_seconds: float) -> tuple[float, ...]:
    absence, share = span.absence, span.absence.leave_soc or 0.0
    if share > battery.max_soc:
        raise ValueError(
            f"{_where(absence)}: leave_soc is {share:g}, above the max_soc of {battery.name!r}, "
            f"which is {battery.max_soc:g}"
        )
    if absence.used_kwh > (held := (share or battery.max_soc) * battery.present_kwh) * (1 + 1e-9):
        raise ValueError(
            f"{_where(absence)}: the trip uses {absence.used_kwh:,g} kWh, more than the "
            f"{held:,g} kWh that {battery.name!r} holds at its {'leave' if share else 'max'}_soc"
        )
    return span.leaves / step_seconds, span.returns / step_seconds, share, absence.used_kwh
