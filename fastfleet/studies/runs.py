"""The unit of a sweep, and what a worker does with a batch of them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from .._support.version import __version__
from ..plant.plan import names_cells
from ..sweeps.own_code import reads
from . import comparison, life
from .case import Case
from .contender import Contender
from .source import Source

Record = dict[str, Any]

# A batch is about a tenth of a second's work: that is all that a kill can cost.
_BATCH_BATTERY_STEPS = 2_000_000
_RUN_OVERHEAD = 5_000


class Lifetime(NamedTuple):
    years: float
    discount_rate: float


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
    lifetime: Lifetime | None = None  # Go on for years, as the batteries fade.
    columns: dict[str, Any] = field(default_factory=dict)  # Settings for its row to show.

    @property
    def key(self) -> str:
        """Equal keys mean equal results. Stored sweeps rely on this staying as it is."""
        return self._key(self.contender.digest)

    @property
    def first_key(self) -> str:
        """Where version 0.1.0 stored it, which differs for the user's own policy."""
        return self._key(self.contender.first_digest or self.contender.digest)

    def _key(self, policy: str) -> str:
        parts = [self.source.digest, self.case.digest, policy, self.seed]
        parts += [self.steps, float(self.shortfall_penalty), self.in_sample]
        parts += map(float, self.lifetime or ())
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]

    def failure(self, reason: str) -> Record:
        return {"key": self.key, "error": reason, "version": __version__}


def batches(runs: list[Run]) -> Iterator[list[Run]]:
    batch: list[Run] = []
    work = 0
    for run in runs:
        cost = _RUN_OVERHEAD + len(run.case.fleet) * run.source.measured_steps(run.steps)
        if run.contender.own or run.lifetime:
            cost = _BATCH_BATTERY_STEPS  # It is long, or nothing is known of its speed.
        elif run.contender.learns:
            cost = _BATCH_BATTERY_STEPS if run.contender.name == "tuned" else 30 * cost
        # A pilot takes longer than a batch should, and the runs of one trial share it.
        piloted = run.case.needs_pilot and run.case.plan and names_cells(run.case.plan)
        new_pilot = piloted and batch and (batch[-1].case, batch[-1].seed) != (run.case, run.seed)
        if batch and (new_pilot or work + cost > _BATCH_BATTERY_STEPS):
            yield batch
            batch, work = [], 0
        batch.append(run)
        work += cost
    if batch:
        yield batch


def without_samples(batch: list[Run]) -> list[Run]:
    """Light enough to send, to a worker that gets the signals another way."""
    stubs = {source: source.stub() for source in {run.source for run in batch}}
    return [replace(run, source=stubs[run.source]) for run in batch]


def run_batch(batch: list[Run], sources: dict[str, Source] | None = None) -> list[Record]:
    if sources:
        batch = [replace(run, source=sources[run.source.digest]) for run in batch]
    shared: dict[Any, Any] = {}
    return [_attempt(run, shared) for run in batch]


def _attempt(run: Run, shared: dict[Any, Any]) -> Record:
    try:
        if (own := run.contender.own) is None:
            return _measure(run, shared)
        with own.importable(afresh=True), reads.watching(own.home) as read:
            record = _measure(run, shared)
        return record | {"read": read} if read else record
    except (Exception, SystemExit) as error:
        return run.failure(f"{type(error).__name__}: {error}")


def _trial(run: Run, shared: dict[Any, Any]) -> comparison.Trial:
    """The runs of a batch share their signals and trials."""
    source, arguments = run.source, (run.case.levels, run.steps, run.seed)
    signal = (source.digest, run.in_sample, *arguments)
    if signal not in shared:
        shared[signal] = (
            (source.requests(*arguments),) * 2 if run.in_sample else source.halves(*arguments)
        )
    trial = (signal, run.case, run.shortfall_penalty)
    if trial not in shared:
        training, measured = shared[signal]
        shared[trial] = comparison.Trial(
            run.case, training, measured, run.seed, run.shortfall_penalty
        )
    return shared[trial]


def _measure(run: Run, shared: dict[Any, Any]) -> Record:
    trial = _trial(run, shared)
    contender = run.contender
    if contender.learns and contender.name == "tuned":  # The other cores have their own runs.
        contender = replace(contender, options={"jobs": 1, **contender.options})
    if run.lifetime:
        lived = life.live(
            run.source, run.case, contender, seed=run.seed, steps=run.steps,
            shortfall_penalty=run.shortfall_penalty, **run.lifetime._asdict(),
        )  # fmt: skip
        outcome, figures = lived.outcome, lived.figures()
    else:
        outcome = comparison.run(trial, contender)
        figures = outcome.figures()
    details = outcome.details()
    if run.pictured:
        details["excerpt"] = comparison.excerpt(trial, contender, outcome)
    return {"key": run.key, "figures": figures, "details": details, "version": __version__}
