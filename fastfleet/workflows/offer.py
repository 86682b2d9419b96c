"""Searches for the best offer, and writes its report."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.checks import real_numbers
from .._support.files import PathLike
from .._support.progress import Progress, unreported
from ..market.prices import Prices
from ..plant.batteries import ageing_model
from ..plant.plan import PhysicalFleet
from ..signals.trace import Trace
from ..studies import comparison
from ..studies.case import Case
from ..studies.contender import make_contenders
from ..studies.notes import market_notes
from ..studies.offer import Offers, Search
from ..studies.source import Source
from ..sweeps.sweep import worker_count
from .inputs import named_fleet, timed_source

DEFAULT_POLICIES = ("balance",)
DEFAULT_RECHARGE_MINUTES = 60
_MOST_LISTED = 300


def offer(
    fleet: PhysicalFleet | PathLike,
    signal: Trace | PathLike = "regd",
    policies: Any = DEFAULT_POLICIES,
    *,
    price: float | Prices,
    step_seconds: float | None = None,
    offers_kw: float | Sequence[float] | None = None,
    target_soc: float | Sequence[float] | None = None,
    quantum_kwh: float | None = None,
    recharge_minutes: float = DEFAULT_RECHARGE_MINUTES,
    energy_price: float | None = None,
    score_rule: str | None = None,
    steps: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: PathLike | None = None,
    progress: Progress | None = None,
) -> Offers:
    """Search the offer and the target SoC for the most profit, or try those that are given.

    Learners train on the signal's first half, and every point is judged on the second.
    `recharge_minutes=0` is no recharging.
    """
    settings: dict[str, Any] = {"price": price, "offer_kw": offers_kw, "target_soc": target_soc}
    settings |= {"quantum_kwh": quantum_kwh, "recharge_minutes": recharge_minutes}
    settings |= {"energy_price": energy_price, "score_rule": score_rule}
    entries = list(policies) if isinstance(policies, list | tuple) else [policies]
    source = timed_source(signal, step_seconds)
    return find_offers(
        *named_fleet(fleet), source, entries, settings, steps=steps, seed=seed, jobs=jobs,
        scheduler=scheduler, report=report, progress=progress or unreported,
    )  # fmt: skip


def find_offers(
    name: str,
    fleet: PhysicalFleet,
    source: Source,
    policies: list[Any],
    settings: dict[str, Any],
    *,
    steps: int | None,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
    report: PathLike | None,
    progress: Progress,
) -> Offers:
    """`settings` are those of `Case.physical`, but that the offer and the target may be lists."""
    if settings["price"] is None:
        raise ValueError("profit needs a price: give --price P or --prices FILE")
    minutes = settings["recharge_minutes"]
    minutes = DEFAULT_RECHARGE_MINUTES if minutes is None else minutes or None
    offers = _axis(settings["offer_kw"], "offers_kw", 1e15)
    targets: Any = _axis(settings["target_soc"], "target_soc", 1) or [None] * (minutes is None)
    if fleet.power_kw == 0 and not offers:
        raise ValueError("the fleet cannot both charge and discharge: give the offers to try")

    def make_case(offer_kw: float, target_soc: float | None) -> Case:
        point = {"offer_kw": offer_kw, "target_soc": target_soc, "recharge_minutes": minutes}
        return Case.physical(name, fleet, source, **settings | point)

    contenders = make_contenders(policies, "exact", Path.cwd())
    search = Search(
        source, make_case, fleet.power_kw, offers, targets, steps, seed, worker_count(jobs),
        scheduler,
    )  # fmt: skip
    found = search.run(contenders, progress)

    case = make_case(found.best["offer_kw"], found.best["target_soc"])
    assert case.plan is not None
    notes = [*source.notes, *fleet.notes, *case.plan.notes, *market_notes(source, case.plan)]
    notes.append(f"the fleet recharges every {minutes:g} minutes" if minutes else "no recharging")
    models = dict.fromkeys(ageing_model(battery).name for battery in fleet.batteries)
    notes += [
        f"costs leave out fade, and rest on the ageing models {', '.join(models)}",
        comparison.HELD_OUT,
    ]
    notes += [f"at the best point, {note}" for note in found.notes]
    if report is not None:
        from ..reports.offer import write_offers

        write_offers(report, f"{name} on {source.label}", found, fleet.power_kw, notes)
    return replace(found, notes=tuple(notes))


def _axis(values: Any, name: str, most: float) -> list[float]:
    if values is None:
        return []
    listed = np.unique(real_numbers(values, name, 0, most))
    if not 1 <= len(listed) <= _MOST_LISTED:
        raise ValueError(f"{name} needs 1 to {_MOST_LISTED} values, not {len(listed):,}")
    return listed.tolist()
