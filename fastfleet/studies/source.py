"""Where a study's requests come from: a built-in model or a trace."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from typing import Any

import numpy as np

from .._support.checks import Integers, check_period, signal_array, whole_number
from ..signals.markov import BUILT_IN, REGD_RESOLUTION, REGD_STEP_SECONDS, MarkovSignal
from ..signals.trace import MAX_SAMPLES, Trace

DEFAULT_LEVELS = 10
DEFAULT_STEPS = 60_480  # A week at 10 s.
MAX_STEPS = MAX_SAMPLES // 2
_TOY_PEAK = 5
# The keywords of `read_signal`, named here because importing it brings pandas.
READER_OPTIONS = (
    "column", "positive", "full_scale", "gaps", "sample_seconds", "sheet", "variable", "series",
    "time_column", "dead_band_hz", "full_response_hz", "fcr", "frequency_unit", "nominal_hz",
    "product", "curve",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Source:
    """A `trace`, ready-made `quanta`, or else the built-in model called `name`."""

    name: str
    step_seconds: float | None
    trace: Trace | None = None
    quanta: Integers | None = None
    about: dict[str, Any] = field(default_factory=dict)
    start: datetime | None = None  # These are the trace's, and outlive it in a stub.
    fcr: bool = False
    warnings: tuple[str, ...] = ()
    product: str | None = None

    @property
    def synthetic(self) -> bool:
        return self.trace is None and self.quanta is None

    @property
    def label(self) -> str:
        return f"{self.name} (synthetic)" if self.synthetic else self.name

    @property
    def notes(self) -> list[str]:
        if self.trace is not None:
            return list(self.trace.notes)
        made = [f"{self.name} is a synthetic signal, drawn from a Markov model"]
        return [*(made if self.synthetic else []), "positive = charge"]

    @cached_property
    def digest(self) -> str:
        """Of the samples or, for a model, of a draw from it."""
        samples = self.trace.values if self.trace is not None else self.quanta
        if samples is None:
            samples = _model(self.name).sample(1000)
        return hashlib.sha256(samples.tobytes() + f"{self.step_seconds}".encode()).hexdigest()

    @property
    def usual_levels(self) -> int:
        return _TOY_PEAK if self.synthetic and self.name == "toy" else DEFAULT_LEVELS

    def measured_steps(self, steps: int | None) -> int:
        samples = self.quanta if self.trace is None else self.trace
        return steps or (DEFAULT_STEPS if samples is None else len(samples) // 2)

    def stub(self) -> "Source":
        """Without the samples, but with their digest."""
        stub = Source(
            self.name, self.step_seconds, start=self.start, fcr=self.fcr, product=self.product
        )
        stub.__dict__["digest"] = self.digest
        return stub

    def requests(self, levels: float | None, steps: int | None, seed: int) -> Integers:
        """The first `steps` requests, or all. With `levels`, the full signal asks that much."""
        if self.quanta is not None:
            if levels is not None:
                raise ValueError("this signal is in quanta already, so it cannot be scaled")
            return self.quanta[:steps]
        return self.as_trace(steps, seed).quantize(self.usual_levels if levels is None else levels)

    def halves(
        self, levels: float | None, steps: int | None, seed: int
    ) -> tuple[Integers, Integers]:
        """Requests to train on, and those that follow to measure on. Each has `steps` at most."""
        if steps is None and self.synthetic:
            steps = DEFAULT_STEPS
        both = None if steps is None else 2 * whole_number(steps, "steps", 1, MAX_STEPS)
        requests = self.requests(levels, both, seed)
        if len(requests) < 2:
            raise ValueError("the signal has one step, too few to split in half")
        return requests[: len(requests) // 2], requests[len(requests) // 2 :]

    def whole(self, levels: float | None, steps: int | None, seed: int, training: bool) -> Integers:
        """All of a file. A model gives one of its `halves`, so no run meets its training signal."""
        if self.synthetic:
            return self.halves(levels, steps, seed)[not training]
        most = None if steps is None else whole_number(steps, "steps", 1, MAX_SAMPLES)
        return self.requests(levels, most, seed)

    def as_trace(self, steps: int | None, seed: int) -> Trace:
        if self.trace is not None:
            return (
                self.trace
                if steps is None
                else replace(self.trace, values=self.trace.values[:steps])
            )
        count = steps or DEFAULT_STEPS
        if self.name == "toy":
            return Trace(_model("toy").sample(count, seed) / _TOY_PEAK, self.step_seconds)
        step = self.step_seconds or REGD_STEP_SECONDS
        drawn = _model("regd").sample(int(np.ceil(count * step / REGD_STEP_SECONDS)), seed)
        trace = Trace(drawn / REGD_RESOLUTION, REGD_STEP_SECONDS)
        return (
            trace if step == REGD_STEP_SECONDS else Trace(trace.resample(step).values[:count], step)
        )


@cache
def _model(name: str) -> MarkovSignal:
    return MarkovSignal.builtin(name, REGD_RESOLUTION)


def open_source(signal: Any, step_seconds: float | None = None, **options: Any) -> Source:
    """From a built-in name, files, a Trace or integer quanta. `options` are `read_signal`'s."""
    product = options.pop("product", None)  # It is a fleet's setting too, so any signal takes it.
    if step_seconds is not None:
        check_period(step_seconds, "step")
    given = signal if isinstance(signal, list | tuple) else [signal]
    if len(given) == 1 and isinstance(given[0], str) and given[0] in BUILT_IN:
        name = given[0]
        step_seconds = step_seconds or (
            options.pop("sample_seconds", None) if name == "toy" else None
        )
        if options:
            raise ValueError(f"{next(iter(options))} is for signal files, and {name} is built in")
        if name == "regd" and step_seconds and step_seconds > REGD_STEP_SECONDS:
            drawn = Source(name, REGD_STEP_SECONDS).as_trace(None, 0)
            return Source(name, step_seconds, warnings=drawn.resample(step_seconds).notes)
        return Source(name, step_seconds or (REGD_STEP_SECONDS if name == "regd" else None))

    name, about = "the given signal", {}
    if given and all(isinstance(item, str | os.PathLike) for item in given):
        from ..files.signal.reader import read  # It brings pandas.

        for path in given:
            if not os.path.exists(path):
                raise ValueError(f"no such file: {path}. Built-in signals: {', '.join(BUILT_IN)}")
        reading = read(given, product=product, **options)
        signal, name = reading.trace, ", ".join(os.path.basename(path) for path in given)
        about = {key: value for key, value in vars(reading).items() if key != "trace"}
    elif options:
        raise ValueError(f"{next(iter(options))} is for signal files")
    if not isinstance(signal, Trace):
        return Source(name, step_seconds, quanta=signal_array(signal).astype(np.int64))
    trace = signal.resample(step_seconds) if step_seconds else signal
    if warnings := trace.notes[len(signal.notes) :]:  # What resampling added.
        trace = replace(trace, notes=signal.notes)
    return Source(
        name,
        trace.step_seconds,
        trace,
        None,
        about,
        trace.start,
        trace.fcr,
        warnings,
        trace.product,
    )
