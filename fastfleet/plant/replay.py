"""Judges a dispatch that was made elsewhere."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.checks import Reals, real_numbers
from .._support.progress import Progress, unreported
from ..policies.simulator import Simulator, run_of
from .assessment import Assessment
from .meter import Meter

_MOST_KW = 1e18
_NO_REQUEST = (
    "there is no request to judge the dispatch against: it has no score or revenue, and only what "
    "was cut counts as unserved"
)


def replay(
    plan: Any,
    dispatch_kw: ArrayLike,
    request_kw: ArrayLike | None,
    basepoint_kw: ArrayLike | None,
    progress: Progress = unreported,
    **rewards: Any,
) -> Assessment:
    """As `Plan.replay`. `rewards` are keywords of `Simulator`."""
    dispatch, count = real_numbers(dispatch_kw, "dispatch_kw", -_MOST_KW, _MOST_KW), len(plan.fleet)
    dispatch = dispatch[:, None] if dispatch.ndim == count == 1 else dispatch
    if dispatch.shape[1:] != (count,) or not len(dispatch):
        raise ValueError(
            f"dispatch_kw needs a row for each step, and a column for each of {count:,} batteries, "
            f"not the shape {dispatch.shape}"
        )
    steps = len(dispatch)
    basepoints = None if basepoint_kw is None else _by_step(basepoint_kw, "basepoint_kw", steps)
    if request_kw is None:
        basepoints = np.zeros(steps) if basepoints is None else basepoints
        requests, notes = dispatch.sum(axis=1) - basepoints, {"request": _NO_REQUEST}
    else:
        requests = _by_step(request_kw, "request_kw", steps)
        notes = _request_notes(requests, dispatch.sum(axis=1), plan.offer_kw)

    meter, done = Meter(plan, run_of(Simulator(plan.fleet, **rewards))), 0
    meter.run.check_covered(steps)
    while done < steps:
        later = None if basepoints is None else basepoints[done:]
        done += meter.driver.replay(dispatch[done:], requests[done:], later)
        meter.read_log()
        progress(done / steps)
    assessment = meter.assess(notes)
    if basepoints is not None:  # The plan's recharging had no say.
        assessment = replace(assessment, target_soc=None)
    if request_kw is not None:
        return assessment
    money: dict[str, Any] = {
        name: math.nan
        for name in ("revenue_per_year", "trading_revenue_per_year", "profit_per_year")
        if getattr(assessment, name) is not None
    }
    return replace(
        assessment, score=math.nan, worst_hour_score=math.nan, disqualified_hour=None,
        hourly_scores=np.full_like(assessment.hourly_scores, math.nan), **money,
    )  # fmt: skip


def _by_step(given: ArrayLike, name: str, steps: int) -> Reals:
    values = real_numbers(given, name, -_MOST_KW, _MOST_KW)
    if values.shape != (steps,):
        raise ValueError(
            f"{name} needs a value for each of the dispatch's {steps:,} steps, "
            f"not the shape {values.shape}"
        )
    return values


def _request_notes(requests: Reals, given: Reals, offer_kw: float) -> dict[str, str]:
    """By kind: the signs of a wrong sign, or of a wrong offer."""
    notes = {}
    if np.abs(requests + given).sum() < 0.5 * np.abs(requests - given).sum():
        notes["sign"] = "the dispatch runs against the request: in both, positive must charge"
    if (peak := np.abs(requests).max()) > 1.01 * offer_kw:
        notes["request"] = (
            f"the request reaches {peak:,.6g} kW, though the score and the revenue are for an "
            f"offer of {offer_kw:,.6g} kW: give offer_kw (--offer-kw)"
        )
    return notes
