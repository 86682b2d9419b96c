"""A pool of worker processes on this machine, through joblib's loky."""

import multiprocessing
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import joblib
from joblib.externals import loky
from joblib.externals.loky.backend import resource_tracker

from ..studies.job import Job, Record
from ..studies.source import Source
from .batches import run_batch, without_samples
from .workers import Answer, Pool

# A larger signal is written once, and mapped by every worker.
_SHARED_FROM_SAMPLES = 12_500
_IDLE_SECONDS = 300
_THREAD_LIMITS = (
    "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS",
)  # fmt: skip


def _surroundings() -> Any:
    """What a process takes from its parent when it starts."""
    return os.getpid(), os.getcwd(), list(sys.path), dict(os.environ)


def _executor() -> Any:
    limits = {name: os.environ.get(name, "1") for name in _THREAD_LIMITS}
    return loky.ProcessPoolExecutor(
        1, timeout=_IDLE_SECONDS, initializer=_start_worker, initargs=(os.getpid(),), env=limits
    )


@dataclass(eq=False)
class _Worker:
    """A process with an executor to itself, so that its death breaks no other."""

    executor: Any = field(default_factory=_executor)
    surroundings: Any = field(default_factory=_surroundings)
    ran_own_code: bool = False

    def stop(self) -> None:
        self.executor.shutdown(kill_workers=True)


# Kept for the next sweep of this process, since starting one takes longer than a small study.
_spare: list[_Worker] = []
_spare_lock = threading.Lock()


def _take_worker() -> _Worker:
    with _spare_lock:
        while _spare:
            worker = _spare.pop()
            if worker.surroundings == _surroundings():
                return worker
            if worker.surroundings[0] == os.getpid():  # Else it came with a fork.
                worker.stop()
    return _Worker()


class _Processes:
    def __init__(self, workers: int, sources: dict[str, Source | Path]) -> None:
        self._most_workers, self._sources = workers, sources
        self._idle: list[_Worker] = []
        self._busy: dict[Future[list[Record]], tuple[_Worker, list[Job]]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._most_workers

    def submit(self, batch: list[Job]) -> None:
        worker = self._idle.pop() if self._idle else _take_worker()
        worker.ran_own_code |= any(job.policy.own for job in batch)
        sources = {job.source.digest: self._sources[job.source.digest] for job in batch}
        try:
            future = worker.executor.submit(_run_with, sources, without_samples(batch))
        except BrokenExecutor:  # It died while idle, which is no run's fault.
            worker.stop()
            self.submit(batch)
        else:
            self._busy[future] = worker, batch

    def answers(self) -> list[Answer]:
        answers: list[Answer] = []
        for future in wait(self._busy, return_when=FIRST_COMPLETED).done:
            worker, batch = self._busy[future]
            try:
                answers.append((batch, future.result()))
                self._idle.append(worker)
            except BrokenExecutor:
                answers.append((batch, None))
                worker.stop()
            del self._busy[future]
        return answers

    def close(self) -> None:
        for worker, _ in self._busy.values():
            worker.stop()
        for worker in self._idle:
            # What a user's code imported may be edited before the next sweep. And a child process
            # waits for its own children as it exits.
            if worker.ran_own_code or multiprocessing.parent_process():
                worker.stop()
            else:
                _spare.append(worker)


class _ThisProcess:
    """For a daemon, such as another pool's worker, which may not start processes."""

    def has_room(self) -> bool:
        return False

    def submit(self, batch: list[Job]) -> None:
        self._batch = batch

    def answers(self) -> list[Answer]:
        return [(self._batch, run_batch(self._batch))]


@contextmanager
def open_pool(sources: dict[str, Source], workers: int) -> Iterator[Pool]:
    if multiprocessing.current_process().daemon:
        yield _ThisProcess()
        return
    with ExitStack() as stack:
        pool = _Processes(workers, {k: stack.enter_context(_shared(v)) for k, v in sources.items()})
        stack.callback(pool.close)
        yield pool


@contextmanager
def _shared(source: Source) -> Iterator[Source | Path]:
    if source.synthetic or 2 * source.measured_steps(None) < _SHARED_FROM_SAMPLES:
        yield source
        return
    with tempfile.TemporaryDirectory(prefix="fastfleet-") as folder:
        resource_tracker.register(folder, "folder")  # It is removed even after a kill.
        try:
            joblib.dump(source, Path(folder, "signal"))
            yield Path(folder, "signal")
        finally:
            resource_tracker.unregister(folder, "folder")


def _run_with(sources: dict[str, Source | Path], batch: list[Job]) -> list[Record]:
    opened = {
        digest: joblib.load(source, mmap_mode="r") if isinstance(source, Path) else source
        for digest, source in sources.items()
    }
    return run_batch(batch, opened)


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    os.dup2(2, 1)  # A policy that prints must not spoil --json.
    threading.Thread(target=follow_parent, daemon=True).start()
