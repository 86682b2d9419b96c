"""Groups jobs into batches, and what a worker does with one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from .._support.version import __version__
from ..policies.registry import learner_class
from ..studies import comparison, life
from ..studies.job import Job, Record
from ..studies.source import Source
from .own_code import reads

# A batch is about a tenth of a second's work: that is all that a kill can cost.
_BATCH_BATTERY_STEPS = 2_000_000
_RUN_OVERHEAD = 5_000


def batches(jobs: list[Job]) -> Iterator[list[Job]]:
    batch: list[Job] = []
    work = 0.0
    for job in jobs:
        one_run = _RUN_OVERHEAD + len(job.case.fleet) * job.source.measured_steps(job.steps)
        cost = one_run * job.policy.kind.work
        if job.policy.own or job.case.life:
            cost = _BATCH_BATTERY_STEPS  # It is long, or nothing is known of its speed.
        # A pilot takes longer than a batch should, and the jobs of one case and seed share it.
        piloted = job.piloted and job.case.plan and job.case.plan.has_cells
        new_pilot = piloted and batch and (batch[-1].case, batch[-1].seed) != (job.case, job.seed)
        if batch and (new_pilot or work + cost > _BATCH_BATTERY_STEPS):
            yield batch
            batch, work = [], 0
        batch.append(job)
        work += cost
    if batch:
        yield batch


def without_samples(batch: list[Job]) -> list[Job]:
    """Light enough to send, to a worker that gets the signals another way."""
    stubs = {source: source.stub() for source in {job.source for job in batch}}
    return [replace(job, source=stubs[job.source], shared={}) for job in batch]


def run_batch(batch: list[Job], sources: dict[str, Source] | None = None) -> list[Record]:
    shared: dict[Any, Any] = {}
    return [
        _attempt(replace(job, source=source, shared=shared))
        for job in batch
        for source in [sources[job.source.digest] if sources else job.source]
    ]


def _attempt(job: Job) -> Record:
    try:
        if (own := job.policy.own) is None:
            return _measure(job)
        with own.importable(afresh=True), reads.watching(own.home) as read:
            record = _measure(job)
        return record | {"read": read} if read else record
    except (Exception, SystemExit) as error:
        return job.failure(f"{type(error).__name__}: {error}")


def _measure(job: Job) -> Record:
    key, spec = job.key, job.policy
    if spec.learns and hasattr(learner_class(spec.name).Options, "jobs"):
        # The other cores have their own jobs.
        job = job.under(replace(spec, options={"jobs": 1, **spec.options}))
    if job.case.life:
        lived = life.live(job)
        outcome, figures = lived.outcome, lived.figures()
    else:
        outcome = comparison.run(job)
        figures = outcome.figures()
    details = outcome.details()
    if job.pictured:
        details["excerpt"] = comparison.excerpt(job, outcome)
    return {"key": key, "figures": figures, "details": details, "version": __version__}
