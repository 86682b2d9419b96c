"""The unit of a sweep, and what a worker does with a batch of them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from .._version import __version__
from ..signals.source import Source
from . import comparison
from .case import Case
from .contender import Contender

Record = dict[str, Any]
WORKER_DIED = "its worker died: it crashed, or ran out of memory"

# A batch is about a tenth of a second's work: that is all that a kill can cost.
_BATCH_BATTERY_STEPS = 2_000_000
_RUN_OVERHEAD = 5_000


@dataclass(frozen=True)
class Run:
    source: Source
    case: Case
    contender: Contender
    seed: int
    steps: int | None
    shortfall_penalty: float = 0.0
    in_sample: bool = False  # Train and measure on the same steps, as the paper's Table 2 does.
    pictured: bool = False

    @property
    def key(self) -> str:
        """Equal keys mean equal results. Stored sweeps rely on this staying as it is."""
        parts = [self.source.digest, self.case.digest, self.contender.digest, self.seed]
        parts += [self.steps, float(self.shortfall_penalty), self.in_sample]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def failure(self, reason: str) -> Record:
        return {"key": self.key, "error": reason, "version": __version__}


def batches(runs: list[Run]) -> Iterator[list[Run]]:
    batch: list[Run] = []
    work = 0
    for run in runs:
        cost = _RUN_OVERHEAD + len(run.case.fleet) * run.source.measured_steps(run.steps)
        if run.contender.pickled is not None:
            cost = _BATCH_BATTERY_STEPS  # Nothing is known of its speed.
        elif run.contender.learns:
            cost = _BATCH_BATTERY_STEPS if run.contender.name == "tuned" else 30 * cost
        if batch and work + cost > _BATCH_BATTERY_STEPS:
            yield batch
            batch, work = [], 0
        batch.append(run)
        work += cost
    if batch:
        yield batch


def run_batch(batch: list[Run]) -> list[Record]:
    signals: dict[Any, Any] = {}
    return [_attempt(run, signals) for run in batch]


def _attempt(run: Run, signals: dict[Any, Any]) -> Record:
    try:
        source, arguments = run.source, (run.case.levels, run.steps, run.seed)
        which = (source.digest, run.in_sample, *arguments)
        if which not in signals:
            signals[which] = (
                (source.requests(*arguments),) * 2 if run.in_sample else source.halves(*arguments)
            )
        training, measured = signals[which]
        trial = comparison.Trial(run.case, training, measured, run.seed, run.shortfall_penalty)
        contender = run.contender
        if contender.learns and contender.name == "tuned":  # The other cores have their own runs.
            contender = replace(contender, options={"jobs": 1, **contender.options})
        outcome = comparison.run(trial, contender)
        details = outcome.details()
        if run.pictured:
            details["excerpt"] = comparison.excerpt(trial, contender, outcome)
    except (Exception, SystemExit) as error:
        return run.failure(f"{type(error).__name__}: {error}")
    return {
        "key": run.key,
        "figures": outcome.figures(),
        "details": details,
        "version": __version__,
    }
