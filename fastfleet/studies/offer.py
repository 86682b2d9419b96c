"""Searches the offer and the target SoC for the most profit that keeps the rules."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from .._support.progress import Progress, equal_part, part, unreported
from ..model.equipment import LEAST_TARGET, MOST_TARGET
from ..model.rules import Targets
from .job import Job, Record
from .life_settings import LifeSettings
from .offer_points import Entry, add_life, merit, read_entry
from .policy_spec import BALANCE, PolicySpec

# An offer in kW, and a target SoC: None without recharging, and where the policy learns its own.
Point = tuple[float, float | None]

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
# Lives are dear, so they start from the best few points, and climb only near them.
_CONFIRMED = 3
_LIFE_STRIDES = ((0.06, 0.06), (0.025, 0.025), (0.01, 0.01))
# Fade seldom reorders near points whose short runs differ by more than this share of the cost.
_CLOSE = 0.05
LIFE = LifeSettings(stride_weeks=26)
# A search stops at this share of a rule's limit, since a run of every step differs a little.
_AIM = 0.95


@dataclass(frozen=True, eq=False)
class Offers:
    """What `offer` found.

    Attributes
    ----------
    offers : list of dict
        Each point that was tried: its ``offer_kw``, ``target_soc`` and ``policy``, its
        ``shortest_life_years``, and its scores, service and money a year, named as in
        `Assessment`. ``breaks`` lists the rules that it breaks. One that was confirmed has
        ``life_profit_per_year``. Where the offer follows the fleet, ``offer_kw`` is that of the
        whole fleet, and there is an ``offer_share``.
    best : dict
        The point of most profit that keeps the rules, or else the one that comes nearest.
    notes : tuple of str
        What was assumed, and what to know of the best point.
    limits : tuple of str
        Which rule binds, and whether the best point lies at an edge of the search.
    """

    offers: list[Entry] = field(repr=False)
    best: Entry
    notes: tuple[str, ...] = field(default=(), repr=False)
    limits: tuple[str, ...] = field(default=(), repr=False)


class Tried(NamedTuple):
    entry: Entry
    job: Job
    notes: list[str]


@dataclass
class Search:
    """An axis that is given is tried as it is, and one that is empty is searched."""

    job_at: Callable[[float, float | None], Job]
    records: Callable[[list[Job], Progress], list[Record]]  # Carries jobs out.
    power_kw: float  # The largest offer to search.
    window: Targets
    offers_kw: Sequence[float]
    targets: Sequence[float | None]
    failed_lives: dict[str, str] = field(default_factory=dict)  # Why, by a policy's label.
    _tried: dict[tuple[str, Point], Tried] = field(default_factory=dict)

    def run(
        self, specs: list[PolicySpec], confirms: bool, progress: Progress
    ) -> tuple[list[Entry], Tried]:
        """Every point of these policies, and the best."""
        self.job_at(*self._grid()[-1]).check_prices()
        searching = 0.5 if confirms else 1
        tops = [
            self._search(spec, equal_part(part(progress, 0, searching), k, len(specs)))
            for k, spec in enumerate(specs)
        ]
        for k, spec in enumerate(specs if confirms else ()):
            self._confirm(spec, tops[k], equal_part(part(progress, searching, 1), k, len(specs)))
        labels = [spec.label for spec in specs]
        tried = [run for (label, _), run in self._tried.items() if label in labels]
        entries = [run.entry for run in tried]
        entries.sort(key=lambda e: (labels.index(e["policy"]), e["offer_kw"], e["target_soc"] or 0))
        # Lives are compared only with lives.
        if by_life := confirms and not self.failed_lives:
            tried = [run for run in tried if "life_profit_per_year" in run.entry]
        return entries, max(tried, key=lambda run: merit(run.entry, self._aim, by_life))

    @property
    def target_ends(self) -> tuple[float, float]:
        return self._target(LEAST_TARGET), self._target(MOST_TARGET)

    @property
    def _aim(self) -> float:
        return 1 if self.offers_kw and self.targets else _AIM

    def _worth(self, spec: PolicySpec, point: Point, by_life: bool = False) -> tuple[Any, ...]:
        return merit(self._tried[spec.label, point].entry, self._aim, by_life)

    def _grid(self) -> list[Point]:
        offers = self.offers_kw or [self._offer(share) for share in _OFFER_SHARES]
        return list(itertools.product(offers, self.targets or map(self._target, _TARGETS)))

    def _search(self, spec: PolicySpec, progress: Progress = unreported) -> list[Point]:
        """Returns the tops that it climbed to."""
        points = self._learner_points(spec) if spec.learns else self._grid()
        self._best(spec, points, part(progress, 0, 0.5))
        peaks, strides = self._peaks(spec, points), _LEARNER_STRIDES if spec.learns else _STRIDES
        parts = [equal_part(progress, len(peaks) + k, 2 * len(peaks)) for k in range(len(peaks))]
        return [self._climb(spec, p, strides, self._best, own) for p, own in zip(peaks, parts)]

    def _confirm(self, spec: PolicySpec, tops: list[Point], progress: Progress) -> None:
        points = [point for label, point in self._tried if label == spec.label]
        points.sort(key=partial(self._worth, spec), reverse=True)
        best = self._best_life(spec, [*points[:_CONFIRMED], *tops])
        # A learner trains again for each life, and a user's own policy may be slow.
        if not (spec.learns or spec.own):
            self._climb(spec, best, _LIFE_STRIDES, self._best_life, progress)
        elif self._tried[spec.label, best].entry["breaks"]:
            self._climb(spec, best, _LEARNER_STRIDES[1:2], self._best_life, progress)
        progress(1)

    def _learner_points(self, spec: PolicySpec) -> list[Point]:
        """Each is a training, so a learner starts from what is best for `balance`."""
        offers, targets = zip(*self._search(replace(BALANCE, reward="exact")))
        usual = [None if spec.kind.learns_target else targets[0]]
        return list(itertools.product(self.offers_kw or offers, self.targets or usual))

    def _peaks(self, spec: PolicySpec, points: list[Point]) -> list[Point]:
        """The best of the points that no offer next to their own beats, at any target."""
        worth = partial(self._worth, spec)
        by_offer = itertools.groupby(sorted(points, key=itemgetter(0)), itemgetter(0))
        ridge = [max(alike, key=worth) for _, alike in by_offer]
        peaks = [
            p for k, p in enumerate(ridge) if p == max(ridge[max(k - 1, 0) : k + 2], key=worth)
        ]
        return sorted(peaks, key=worth, reverse=True)[:_MOST_PEAKS]

    def _climb(
        self, spec: PolicySpec, best: Point, strides: Sequence[tuple[float, float]],
        choose: Callable[[PolicySpec, list[Point]], Point], progress: Progress,
    ) -> Point:  # fmt: skip
        """To the best neighbour, for as long as there is a better one."""
        for k, stride in enumerate(strides):
            for _ in range(_MOST_MOVES):
                around = self._neighbours(best, *stride, diagonals=not spec.learns)
                before, best = best, choose(spec, [best, *around])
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
            (least, most), up = self.target_ends, up * (self.window.most - self.window.least)
            targets += [round(min(max(target + way, least), most), 3) for way in (-up, up)]
        for other in itertools.product(offers, targets):
            if diagonals or other[0] == offer or other[1] == target:
                yield other

    def _target(self, share: float) -> float:
        """So far up the fleet's window."""
        return round(self.window.least + share * (self.window.most - self.window.least), 3)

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
            jobs = [
                replace(self.job_at(*point), policy=spec, piloted=piloted, settles=True)
                for point in new
            ]
            for point, job, record in zip(new, jobs, self.records(jobs, progress)):
                entry = read_entry(point[0], job, record)
                self._tried[label, point] = Tried(entry, job, record["details"].get("notes", []))
        return max(points, key=partial(self._worth, spec))

    def _best_life(self, spec: PolicySpec, points: list[Point]) -> Point:
        """The first point's life is run, and those of the others that might beat it."""
        self._best(spec, points)
        self._live(spec, points[:1])
        *rules, profit = self._worth(spec, points[0])
        least = profit - _CLOSE * self._tried[spec.label, points[0]].entry["cost_per_year"]
        rivals = [point for point in points if self._worth(spec, point) >= (*rules, least)]
        self._live(spec, rivals)
        return max(rivals, key=partial(self._worth, spec, by_life=True))

    def _live(self, spec: PolicySpec, points: list[Point]) -> None:
        runs = [self._tried[spec.label, point] for point in dict.fromkeys(points)]
        runs = [run for run in runs if "life_profit_per_year" not in run.entry]
        if not runs or spec.label in self.failed_lives:
            return
        jobs = [replace(r.job, case=replace(r.job.case, life=LIFE), settles=False) for r in runs]
        for run, record in zip(runs, self.records(jobs, unreported)):
            if "error" in record:
                self.failed_lives[spec.label] = record["error"].removeprefix("ValueError: ")
            elif plan := run.job.case.plan:
                add_life(run.entry, plan, record["figures"])
