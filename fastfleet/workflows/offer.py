"""Searches for the best offer, and writes its report."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support.checks import real_numbers
from .._support.files import PathLike, check_writable
from .._support.progress import Progress
from .._support.settings import takes
from ..market.prices import Prices
from ..market.products import PRODUCTS
from ..model.rules import target_range
from ..plant.batteries import ageing_model
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet
from ..policies.policy import Policy
from ..signals.trace import Trace
from ..studies import comparison
from ..studies.case import Case
from ..studies.job import Job, Record
from ..studies.notes import market_notes
from ..studies.offer import LIFE, Offers, Search
from ..studies.offer_limits import limits
from ..studies.offer_points import breach_words, point_words
from ..studies.rules import rule_warnings, rule_words
from ..studies.source import Source
from ..sweeps.policy_entries import policy_specs
from ..sweeps.store import Store
from ..sweeps.sweep import carry_out, worker_count
from .inputs import named_fleet, timed_source
from .messages import Messages

DEFAULT_POLICIES = ("balance",)
DEFAULT_RECHARGE_MINUTES = 60
_MOST_LISTED = 300


@takes(Operation, but=["offer_kw"])
def offer(
    fleet: PhysicalFleet | PathLike,
    signal: Trace | PathLike = "regd",
    policies: Any = DEFAULT_POLICIES,
    *,
    price: float | Prices,
    step_seconds: float | None = None,
    offers_kw: float | Sequence[float] | None = None,
    target_soc: float | Sequence[float] | None = None,
    recharge_minutes: float | None = None,
    confirm: bool = True,
    steps: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: PathLike | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Offers:
    """Search the offer and the target SoC for the most profit that keeps the product's rules.

    Learners train on the signal's first half. Every point is judged on the second, from the SoCs
    that the first leaves, and the best few by a life in strides.

    Parameters
    ----------
    fleet : PhysicalFleet or path
        The batteries, or a fleet file.
    signal : Trace or path, default "regd"
        A signal with a period, its file, or the name of a built-in one.
    policies : list, default ("balance",)
        One policy or several, each given as for `life`.
    price : float or Prices
        What a MW offered for an hour earns.
    step_seconds : float, optional
        Resample the signal to this many seconds. Default: as it is.
    offers_kw : float or list of float, optional
        Try just these offers, in kW. Default: search from 1% of the power to all that the
        product allows.
    target_soc : float or list of float, optional
        Try just these targets, as shares of the capacity. Default: search.
    recharge_minutes : float, optional
        The minutes between the basepoints that steer the charge to its target; 0 is never.
        Default: the product's, or else 60.
    confirm : bool, default True
        Whether lives decide among the best points, so that fade counts.
    steps : int, optional
        The most steps in each half. Default: all of a file, or 60,480 of a built-in signal.
    seed : int, default 0
        For the policies, and for a built-in signal.
    jobs : int, optional
        Worker processes. Default: one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose cluster then does the runs.
    report : path, optional
        Write an HTML report here. If that fails after the search, a warning says so.
    out : path, optional
        Save the best point's policy here, if it is one that learns.
    progress : callable, optional
        Called with the share of the work that is done.
    **settings
        The others of `PhysicalFleet.quantize`.

    Returns
    -------
    Offers
        Each point that was tried, and the best.

    Examples
    --------
    >>> import fastfleet as ff
    >>> fleet = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, chemistry="lfp")])
    >>> found = ff.offer(fleet, price=30, offers_kw=[100, 500], target_soc=0.5, steps=720, jobs=1)
    >>> found.best["offer_kw"]
    500.0
    """
    check_writable(report)
    check_writable(out)
    settings |= {"price": price, "offer_kw": offers_kw, "target_soc": target_soc}
    settings["recharge_minutes"] = recharge_minutes
    entries = list(policies) if isinstance(policies, list | tuple) else [policies]
    source = timed_source(signal, step_seconds, settings.get("product"))
    messages = Messages(progress)
    name, physical = named_fleet(fleet)
    found, job = find_offers(
        name, physical, source, entries, settings, messages, steps=steps, seed=seed, workers=jobs,
        scheduler=scheduler, confirm=confirm,
    )  # fmt: skip
    if out is not None:
        save_policy(job, out, messages)
    if report is not None:
        from ..reports.offer import write_offers

        title = f"{name} on {source.label}"
        messages.write_report(lambda: write_offers(report, title, found, job, messages.lines))
    return replace(found, notes=tuple(messages.lines))


def find_offers(
    name: str,
    fleet: PhysicalFleet,
    source: Source,
    policies: list[Any],
    settings: dict[str, Any],
    messages: Messages,
    *,
    steps: int | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    confirm: bool,
) -> tuple[Offers, Job]:
    """`settings` are `Operation`'s, but that the offer and the target may be lists. The job is
    the best point's."""
    given = Operation.own({"product": source.product}) | Operation.own(settings)
    if not PRODUCTS[Operation(product=given.get("product")).product or "pjm"].recharge_minutes:
        given.setdefault("recharge_minutes", DEFAULT_RECHARGE_MINUTES)
    if "price" not in given:
        raise ValueError("profit needs a price: give --price P or --prices FILE")
    offers = _axis(given.pop("offer_kw", None), "offers_kw", 1e15)
    targets: Any = _axis(given.pop("target_soc", None), "target_soc", 1)
    largest: dict[str, Any] = {"offer_kw": max(offers, default=0) or None}
    operation, count = Operation(**given | largest), worker_count(workers)
    minutes, schedule, most_kw = operation.recharge_minutes, operation.schedule, fleet.power_kw
    is_set = bool(operation.offer_share or (schedule and schedule.offers is not None))
    follows = bool(operation.absences and not (offers or is_set))
    if is_set:
        offers = [operation.offered_kw(fleet.power_kw)]
    elif schedule:  # The trades come first.
        most_kw = max(most_kw - np.abs(schedule.basepoint_kw).max(), 0)
    if not (minutes or targets):
        targets = [None]
    if fleet.power_kw and not (most_kw or offers):
        raise ValueError("the schedule's trades leave no power to offer all day")
    if fleet.power_kw == 0 and not offers:
        raise ValueError("the fleet cannot both charge and discharge: give the offers to try")

    def job_at(offer_kw: float, target_soc: float | None) -> Job:
        point = {"offer_kw": None if is_set or follows else offer_kw, "target_soc": target_soc}
        if follows:
            point["offer_share"] = offer_kw / fleet.power_kw
        return Job(
            source, Case.physical(name, fleet, source, given | point), seed=seed, steps=steps
        )

    def records(jobs: list[Job], progress: Progress) -> list[Record]:
        carry_out(jobs, store := Store(), count, scheduler, progress)
        return [store.records[job.key] for job in jobs]

    specs = policy_specs(policies, "exact", Path.cwd())
    plan = job_at(max(offers, default=most_kw), None).case.plan
    assert plan and plan.sold
    if most_kw and plan.sold.free_power:  # Rounded down, to a figure that can be typed.
        scale = 10 ** (3 - math.floor(math.log10(most_kw)))
        most_kw = math.floor(most_kw / (1 + plan.sold.free_power) * scale + 1e-9) / scale
    search = Search(job_at, records, most_kw, target_range(plan.fleet), offers, targets)
    tried, (best, job, run_notes) = search.run(specs, confirm, messages.task("offers"))

    plan = job.case.plan
    assert plan is not None
    models = dict.fromkeys(ageing_model(battery).name for battery in fleet.batteries)
    following = []
    if plan.operation.absences and (share := plan.operation.offer_share):
        following.append(
            "each offer is for the whole fleet, and shrinks with the power that is present: the "
            f"best is --offer-share {share:.4g}"
        )
    notes = [
        *source.notes, *fleet.notes, *plan.notes, *market_notes(source, plan),
        f"the fleet recharges every {minutes:g} minutes" if minutes else "no recharging",
        f"costs rest on the ageing models {', '.join(models)}. A short run's leave out fade",
        *([f"a life runs one week in {LIFE.stride_weeks}"] if confirm else []),
        comparison.HELD_OUT,
        *following,
        *(f"at the best point, {note}" for note in run_notes),
    ]  # fmt: skip
    warnings = [
        f"short runs decide, since {label} cannot be confirmed by a life: {why}"
        for label, why in search.failed_lives.items()
    ]
    if best["breaks"]:
        warnings.append(
            f"no point keeps the rules ({rule_words(plan)}): the nearest, {point_words(best)}, "
            f"{breach_words(best)}"
        )
    else:
        warnings += rule_warnings(plan, {})
    messages.add(notes, [*source.warnings, *warnings])
    return Offers(tried, best, limits=tuple(limits(search, tried, best, plan))), job


def save_policy(job: Job, path: PathLike, messages: Messages) -> bool:
    """Trains it once more, to the same result. Returns whether there was anything to save."""
    spec = job.policy
    if not spec.learns:
        messages.add([f"{spec.label} has learned nothing here, so {path} is not written"])
        return False
    progress = messages.task(spec.label)
    policy = spec.make(job.training_fleet, job.training, job.seed, job.penalty, progress)
    assert isinstance(policy, Policy)
    policy.step_seconds = job.source.step_seconds
    policy.save(path)
    return True


def _axis(values: Any, name: str, most: float) -> list[float]:
    if values is None:
        return []
    listed = np.unique(real_numbers(values, name, 0, most))
    if not 1 <= len(listed) <= _MOST_LISTED:
        raise ValueError(f"{name} needs 1 to {_MOST_LISTED} values, not {len(listed):,}")
    return listed.tolist()
