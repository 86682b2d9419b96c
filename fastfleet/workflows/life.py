"""Runs a life, and writes its report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .._support.files import PathLike
from .._support.progress import Progress
from ..market.prices import Prices
from ..plant.plan import PhysicalFleet
from ..signals.trace import Trace
from ..studies.case import Case
from ..studies.contender import make_contender
from ..studies.life import DEFAULT_DISCOUNT_RATE, DEFAULT_YEARS, live
from ..studies.life.result import Life
from ..studies.notes import duty_notes, life_notes, life_warnings, setting_notes
from .inputs import named_fleet, timed_source


def life(
    fleet: PhysicalFleet | PathLike,
    signal: Trace | PathLike = "regd",
    policy: Any = "balance",
    *,
    years: float = DEFAULT_YEARS,
    discount_rate: float = DEFAULT_DISCOUNT_RATE,
    step_seconds: float | None = None,
    offer_kw: float | None = None,
    quantum_kwh: float | None = None,
    recharge_minutes: float | None = None,
    target_soc: float | None = None,
    energy_price: float | None = None,
    price: float | Prices | None = None,
    score_rule: str | None = None,
    fade: bool = True,
    whole_signal: bool = False,
    stride_weeks: int = 1,
    steps: int | None = None,
    seed: int = 0,
    report: PathLike | None = None,
    progress: Progress | None = None,
) -> Life:
    """Run every step of `years`, while the batteries fade and are replaced.

    A learner trains on the signal's first half. The second half repeats or, with `whole_signal`,
    all of it does. A built-in signal is drawn on instead.
    """
    source = timed_source(signal, step_seconds)
    case = Case.physical(
        *named_fleet(fleet), source, offer_kw=offer_kw, quantum_kwh=quantum_kwh,
        recharge_minutes=recharge_minutes, target_soc=target_soc, energy_price=energy_price,
        price=price, score_rule=score_rule,
    )  # fmt: skip
    contender = make_contender(policy, case.usual_reward, Path.cwd())
    lived = live(
        source, case, contender, years=years, discount_rate=discount_rate, seed=seed, steps=steps,
        fade=fade, whole_signal=whole_signal, stride_weeks=stride_weeks, progress=progress,
    )  # fmt: skip
    notes = setting_notes(source, case) + duty_notes(source, case, fade, whole_signal)
    notes += life_notes(case, lived) + life_warnings(case, lived)
    if report is not None:
        from ..reports.life_page import write_life

        write_life(report, source, case, lived, notes)
    return replace(lived, notes=tuple(notes))
