"""Searches the offer and the target SoC for the most profit."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any, NamedTuple

from .._support.progress import Progress, equal_part, part, unreported
from ..model.equipment import LEAST_TARGET, MOST_TARGET
from .job import Job, Record
from .policy_spec import BALANCE, PolicySpec

# An offer in kW, and a target SoC: None without recharging, and where the policy learns its own.
Point = tuple[float, float | None]
Entry = dict[str, Any]

LEAST_OFFER_SHARE = 0.01
_OFFER_SHARES = (LEAST_OFFER_SHARE, *(k / 10 for k in range(1, 10)), 0.95, 1)
_TARGETS = (LEAST_TARGET, 0.2, 0.35, 0.5, 0.65, 0.8)
# A climb's strides, in shares of the fleet's power and of its capacity.
_STRIDES = ((0.05, 0.075), (0.025, 0.04), (0.01, 0.02), (0.005, 0.01))
_LEARNER_STRIDES = ((0.1, 0.1), (0.04, 0.05), (0.02, 0.025))
_MOST_MOVES = 9
# Profit can have a peak at a middling offer, and another where little power is left to recharge.
_MOST_PEAKS = 2
_FINEST_SHARE = 0.005
_FIGURES = (
    "profit_per_year", "score", "worst_hour_score", "revenue_per_year", "cost_per_year",
    "replacement_cost_per_year", "loss_cost_per_year", "unserved_fraction", "shortest_life_years",
    "disqualified_hour",
)  # fmt: skip
_TIMETABLE_FIGURES = ("trading_revenue_per_year", "short_departures", "short_departure_kwh")


@dataclass(frozen=True, eq=False)
class Offers:
    """What `offer` found.

    Attributes
    ----------
    offers : list of dict
        Each point that was tried: its ``offer_kw``, ``target_soc`` and ``policy``, its
        ``shortest_life_years``, and its scores, ``unserved_fraction``, ``disqualified_hour`` and
        money a year, named as in `Assessment`. Where the offer follows the fleet, ``offer_kw`` is
        that of the whole fleet, and there is an ``offer_share``.
    best : dict
        The point of most profit that is not disqualified, or else of most profit.
    notes : tuple of str
        What was assumed, and what to know of the best point.
    """

    offers: list[Entry] = field(repr=False)
    best: Entry
    notes: tuple[str, ...] = field(default=(), repr=False)


class _Tried(NamedTuple):
    entry: Entry
    notes: list[str]


def merit(entry: Entry) -> tuple[bool, float]:
    return entry["disqualified_hour"] is None, entry["profit_per_year"]


@dataclass
class Search:
    """An axis that is given is tried as it is, and one that is empty is searched."""

    job_at: Callable[[float, float | None], Job]
    records: Callable[[list[Job], Progress], list[Record]]  # Carries jobs out.
    power_kw: float
    offers_kw: Sequence[float]
    targets: Sequence[float | None]
    _tried: dict[tuple[str, Point], _Tried] = field(default_factory=dict)

    def run(self, specs: list[PolicySpec], progress: Progress) -> Offers:
        """Its `notes` are those of the best point's run."""
        self.job_at(*self._grid()[-1]).check_prices()
        for k, spec in enumerate(specs):
            self._search(spec, equal_part(progress, k, len(specs)))
        labels = [spec.label for spec in specs]
        tried = [run for (label, _), run in self._tried.items() if label in labels]
        entries = [run.entry for run in tried]
        entries.sort(key=lambda e: (labels.index(e["policy"]), e["offer_kw"], e["target_soc"] or 0))
        best = max(tried, key=lambda run: merit(run.entry))
        return Offers(entries, best.entry, tuple(best.notes))

    def _grid(self) -> list[Point]:
        offers = self.offers_kw or [self._offer(share) for share in _OFFER_SHARES]
        return list(itertools.product(offers, self.targets or _TARGETS))

    def _search(self, spec: PolicySpec, progress: Progress = unreported) -> list[Point]:
        """Returns the tops that it climbed to."""
        points = self._learner_points(spec) if spec.learns else self._grid()
        self._best(spec, points, part(progress, 0, 0.5))
        peaks = self._peaks(spec, points)
        return [
            self._climb(spec, peak, equal_part(progress, len(peaks) + k, 2 * len(peaks)))
            for k, peak in enumerate(peaks)
        ]

    def _learner_points(self, spec: PolicySpec) -> list[Point]:
        """Each is a training, so a learner starts from what is best for `balance`."""
        offers, targets = zip(*self._search(replace(BALANCE, reward="exact")))
        usual = [None if spec.kind.learns_target else targets[0]]
        return list(itertools.product(self.offers_kw or offers, self.targets or usual))

    def _peaks(self, spec: PolicySpec, points: list[Point]) -> list[Point]:
        """The best of the points that no offer next to their own beats, at any target."""

        def worth(point: Point) -> tuple[bool, float]:
            return merit(self._tried[spec.label, point].entry)

        by_offer = itertools.groupby(sorted(points, key=itemgetter(0)), itemgetter(0))
        ridge = [max(alike, key=worth) for _, alike in by_offer]
        peaks = [
            p for k, p in enumerate(ridge) if p == max(ridge[max(k - 1, 0) : k + 2], key=worth)
        ]
        return sorted(peaks, key=worth, reverse=True)[:_MOST_PEAKS]

    def _climb(self, spec: PolicySpec, best: Point, progress: Progress) -> Point:
        """To the best neighbour, for as long as there is a better one."""
        strides = _LEARNER_STRIDES if spec.learns else _STRIDES
        for k, stride in enumerate(strides):
            for _ in range(_MOST_MOVES):
                around = self._neighbours(best, *stride, diagonals=not spec.learns)
                before, best = best, self._best(spec, [best, *around])
                if best == before:
                    break
            progress((k + 1) / len(strides))
        return best

    def _neighbours(
        self, point: Point, along: float, up: float, diagonals: bool
    ) -> Iterator[Point]:
        offer, target = point
        offers, targets = [offer], [target]
        if not self.offers_kw:
            offers += [self._offer(offer / self.power_kw + way) for way in (-along, along)]
        if target is not None and not self.targets:
            moved = (min(max(target + way, LEAST_TARGET), MOST_TARGET) for way in (-up, up))
            targets += [round(share, 3) for share in moved]
        for other in itertools.product(offers, targets):
            if diagonals or other[0] == offer or other[1] == target:
                yield other

    def _offer(self, share: float) -> float:
        """Near this share of the power: a figure that can be typed, and no more than all of it."""
        share = max(round(share / _FINEST_SHARE) * _FINEST_SHARE, LEAST_OFFER_SHARE)
        digits = 3 - math.floor(math.log10(self.power_kw))
        return self.power_kw if share >= 1 else round(share * self.power_kw, digits)

    def _best(
        self, spec: PolicySpec, points: list[Point], progress: Progress = unreported
    ) -> Point:
        label = spec.label
        if new := [point for point in dict.fromkeys(points) if (label, point) not in self._tried]:
            piloted = spec.kind.reads_weights
            jobs = [replace(self.job_at(*point), policy=spec, piloted=piloted) for point in new]
            for point, job, record in zip(new, jobs, self.records(jobs, progress)):
                self._tried[label, point] = _read(point[0], job, record)
        return max(points, key=lambda point: merit(self._tried[label, point].entry))


def _read(offer_kw: float, job: Job, record: Record) -> _Tried:
    if "error" in record:
        raise ValueError(f"{job.policy.label} failed on {job.case.label}: {record['error']}")
    figures = record["figures"]
    entry = {"offer_kw": offer_kw, "target_soc": figures.get("target_soc")}
    entry |= {"policy": job.policy.label} | {name: figures[name] for name in _FIGURES}
    entry |= {name: figures[name] for name in _TIMETABLE_FIGURES if name in figures}
    if job.case.plan and (share := job.case.plan.operation.offer_share):
        entry["offer_share"] = share
    return _Tried(entry, record["details"].get("notes", []))
