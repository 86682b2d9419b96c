"""A fleet in motion under one dispatcher. It knows nothing of policies or their names."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.constants import REWARDS
from .._core.fleet.dispatcher import Dispatcher
from .._core.fleet.engine import Engine
from .._core.fleet.state import FleetState
from .._support import seeds
from .._support.checks import Integers, one_of, real_number, whole_number, whole_numbers
from .._support.cores import usable_cores
from .._support.files import Saved
from .._support.progress import Progress, unreported
from .events import Event, apply_event
from .fleet import MAX_CAPACITY, Fleet, as_fleet, format_version, save_fleet
from .recording import Recording, Sampler
from .result import Result, read_result
from .rules import Breaches
from .snapshot import check_totals, restore_state, save_state

MAX_JOBS = 1024
_CHUNK_STEPS = 1 << 16
_CHUNK_BATTERY_STEPS = 50_000_000

# Called with some steps' requests, what was served of each with its basepoint, and the basepoints.
# A timetable scales the requests to its offers, and adds its trades and charging to the basepoints.
Watch = Callable[[Integers, Integers, Integers], None]


def new_state(fleet: Fleet, reward: str, shortfall_penalty: float, jobs: int = 1) -> FleetState:
    if (threads := whole_number(jobs, "jobs", 1, MAX_JOBS)) > 1:
        threads = min(threads, usable_cores())
    return FleetState(
        as_fleet(fleet).blueprint,
        REWARDS[one_of(reward, "reward", REWARDS)],
        real_number(shortfall_penalty, "shortfall_penalty", 0, 1e15),
        threads,
    )


class Run:
    """Its methods take `lock`. So must whoever reads `state` or `engine`."""

    def __init__(
        self,
        fleet: Fleet,
        dispatcher: Dispatcher,
        *,
        seed: int = 0,
        record: bool = False,
        reward: str = "proxy",
        shortfall_penalty: float = 0.0,
        jobs: int = 1,
    ) -> None:
        self.lock = threading.RLock()
        self.state = new_state(fleet, reward, shortfall_penalty, jobs)
        self.fleet, self.reward, self.shortfall_penalty = fleet, reward, float(shortfall_penalty)
        self.engine = Engine(self.state, dispatcher, seeds.words(seed, seeds.Stream.DISPATCH))
        self.target_soc: float | None = None
        if recharging := fleet.plant.recharging:  # A dispatcher may have a target of its own.
            self.target_soc = recharging.target if dispatcher.target < 0 else dispatcher.target
        self._changed = False  # By an event.
        self.measured = False  # SoCs or temperatures have been set.
        self.sampler: Sampler | None = None
        self._recording: Recording | None = None
        if record:
            self._recording = Recording(np.array([fleet.initial]), np.empty((0, len(fleet)), int))

    @property
    def steps(self) -> int:
        with self.lock:
            return self.state.steps

    def step(self, request: int, moves: ArrayLike | None) -> Integers:
        with self.lock:
            if self.fleet.plant.timetable:
                self.check_covered(1)
            if self._recording is None:
                return self.engine.step(request, moves)
            return self.engine.step(request, moves, *self._reserve(1))

    def check_covered(self, steps: int) -> None:
        """Refuses to go on for so many steps, if the schedule ends before."""
        if table := self.fleet.plant.timetable:
            table.check_covers(self.state.site()["time"] - table.start + steps)

    def apply(self, event: Event) -> None:
        """Changes limits, SoCs or temperatures before the next step."""
        with self.lock:
            self.engine.check_idle()
            apply_event(event, self.fleet, self.state)
            self._changed = True
            self.measured |= event.soc is not None or event.celsius is not None

    def follow(
        self,
        signal: NDArray[Any],
        progress: Progress = unreported,
        period: int | None = None,
        watch: Watch | None = None,
        breaches: Breaches | None = None,
    ) -> Integers:
        """Serve a checked signal. Returns the quanta requested and unserved in each `period` of
        steps, as two rows; what is left over joins the last whole period. `watch` sees the run in
        chunks of whole periods, and `breaches` counts its steps."""
        engine: Any = self.sampler or self.engine
        serve: Callable[..., None] = engine.run
        if breaches:
            serve = partial(breaches.run, self.fleet, self.state, engine)
        size = min(max(_CHUNK_BATTERY_STEPS // len(self.fleet), 1), _CHUNK_STEPS)
        if period:
            size = max(size // period, 1) * period
        starts = range(0, max(len(signal) - (period or 1), 0) + 1, size)
        totals = []
        with self.lock, self._helped() if self.state.parts > 1 else nullcontext():
            self.check_covered(len(signal))
            self._reserve(len(signal))
            for start, stop in zip(starts, [*starts[1:], len(signal)]):
                requests = signal[start:stop]
                if requests.dtype != np.int64 or not (
                    requests.flags.c_contiguous and requests.flags.aligned
                ):
                    requests = requests.astype(np.int64)
                soc, moves = self._reserve(len(requests)) or (None, None)
                if period or watch:
                    served, basepoints = np.empty((2, len(requests)), np.int64)
                    scaled = np.empty_like(requests) if self.fleet.plant.timetable else None
                    serve(requests, soc, moves, served, basepoints, scaled)
                    requests = requests if scaled is None else scaled
                    if period:
                        totals.append(_service(requests, requests + basepoints - served, period))
                    if watch:
                        watch(requests, served, basepoints)
                else:
                    serve(requests, soc, moves)
                progress(stop / max(len(signal), 1))
        return np.hstack(totals) if totals else np.empty((2, 0), np.int64)

    def result(self) -> Result:
        with self.lock:
            paths = self._recording.paths(self.steps) if self._recording else ()
            return replace(read_result(self.fleet, self.state, *paths), measured=self.measured)

    def save(self, saved: Saved) -> None:
        """Adds all but the dispatcher to a snapshot."""
        saved.fields["version"] = 3 if self._changed else format_version(self.fleet)
        saved.fields.update(reward=self.reward, shortfall_penalty=self.shortfall_penalty)
        saved.add("fleet", save_fleet(self.fleet))
        with self.lock:
            saved.fields["random"] = self.engine.random_words()
            saved.add("state", save_state(self.state, self._changed))
            if self.measured:
                saved.fields["measured"] = True
            if self._recording:
                saved.arrays["soc"], saved.arrays["moves"] = self._recording.paths(self.steps)

    def restore(self, saved: Saved) -> None:
        """Puts a new run of the snapshot's fleet where the snapshot left off."""
        restore_state(self.state, self.fleet, saved.part("state"))
        check_totals(read_result(self.fleet, self.state))
        self._changed = "state.floor" in saved.arrays
        self.measured = bool(saved.fields.get("measured"))
        self.engine.set_random_words(saved.fields["random"])
        if "soc" in saved.arrays:
            soc = whole_numbers(saved.arrays["soc"], "soc", 0, MAX_CAPACITY)
            moves = whole_numbers(saved.arrays["moves"], "moves", -MAX_CAPACITY, MAX_CAPACITY)
            count = len(self.fleet)
            if (soc.shape, moves.shape) != ((self.steps + 1, count), (self.steps, count)):
                raise ValueError("its recorded paths do not fit its steps")
            self._recording = Recording(soc, moves)

    @contextmanager
    def _helped(self) -> Iterator[None]:
        """Meanwhile, a thread helps with each part of the fleet but the first."""
        self.state.dismiss(False)
        helpers = []
        try:
            for part in range(1, self.state.parts):
                helper = threading.Thread(target=self.state.help_with, args=(part,), daemon=True)
                helper.start()
                helpers.append(helper)
            yield
        finally:
            self.state.dismiss(True)
            for helper in helpers:
                helper.join()

    def _reserve(self, steps: int) -> tuple[Integers, ...]:
        """The recording's rows for the next steps, if there is one."""
        return self._recording.reserve(self.steps, steps) if self._recording else ()


def _service(requests: Integers, shortfalls: Integers, period: int) -> Integers:
    starts = np.arange(0, max(len(requests) - period, 0) + 1, period)
    return np.add.reduceat(np.abs([requests, shortfalls]), starts, axis=1)
