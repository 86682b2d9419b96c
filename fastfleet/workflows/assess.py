"""Judges a dispatch in a file."""

import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..plant.plan import PhysicalFleet
from ..plant.replay import replay
from ..signals.trace import Trace
from ..studies.case import Case
from ..studies.comparison import Comparison, Outcome
from ..studies.job import Job, Split
from ..studies.notes import market_warnings
from ..studies.rules import rule_warnings
from ..studies.source import Source
from .messages import Messages

LABEL = "dispatch"
_OTHER_OFFER = (
    "the file's offer_kw is not the offer that is scored and paid: give the --offer-kw, "
    "--offer-share, --away, --schedule and --start that it was made with"
)


def assess(
    path: Path,
    fleet: tuple[str, PhysicalFleet],
    settings: Mapping[str, Any],
    reading: Mapping[str, Any],
    start: datetime | None,
    messages: Messages,
) -> Comparison:
    """`settings` are those of `Operation`, and `reading` the options of `read_dispatch`.
    `start` overrules the file's dates."""
    from ..files.dispatch.reader import read_dispatch  # It brings pandas.

    found = read_dispatch(path, fleet[1].names, **reading)
    about = {"positive": reading.get("positive", "charge")}
    source = Source(path.name, found.step_seconds, about=about, start=start or found.start)
    case = Case.physical(*fleet, source, settings)
    assert case.plan
    # Pilots on the request weigh the wear and the reward as `simulate` does.
    asked = found.batteries_kw.sum(axis=1) if found.request_kw is None else found.request_kw
    trace = Trace(np.clip(asked / case.plan.offer_kw, -1, 1), found.step_seconds, (*found.notes,))
    job = Job(replace(source, trace=trace), case, split=Split.ONLY_MEASURE)
    job.check_prices()
    messages.add_setting(job)
    if found.offer_kw is not None:
        table = case.fleet.plant.timetable
        offered = case.plan.offer_kw * (table.offers(0, len(asked)) if table else 1)
        if not np.allclose(np.abs(found.offer_kw), offered, rtol=0.01):
            messages.add(warnings=[_OTHER_OFFER])
    plan, started = job.plan, time.perf_counter()
    assessment = replay(
        plan, found.batteries_kw, found.request_kw, found.basepoint_kw, messages.task(LABEL),
        reward=case.usual_reward, shortfall_penalty=job.penalty,
    )  # fmt: skip
    outcome = Outcome(LABEL, LABEL, assessment.result, assessment, 0, time.perf_counter() - started)
    messages.add(assessment.notes, market_warnings(case, outcome))
    messages.add(warnings=rule_warnings(case.plan, {"in the dispatch": outcome.figures()}))
    return Comparison([job], [outcome], {})
