"""Runs batches on this machine's cores, through joblib."""

import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing
from typing import Any

from joblib import Parallel, delayed

from .runs import WORKER_DIED, Record, Run, run_batch

# Larger arrays, such as the signal, are written once and mapped by every worker.
_SHARED_FROM_BYTES = 100_000


def execute(batches: list[list[Run]], jobs: int) -> Generator[list[Record], None, None]:
    """Yields each batch's records as it ends. A run that kills its worker is a failure."""
    waiting = deque(batches)
    while waiting:
        unanswered: dict[int, list[Run]] = {}
        try:
            yield from _stream(waiting, unanswered, jobs)
        except BrokenExecutor:
            # joblib drops the results that it held, and does not say whose worker died.
            for batch in unanswered.values():
                yield from _alone(batch)


def _alone(batch: list[Run]) -> Iterator[list[Record]]:
    try:
        yield from _stream(deque([batch]), {}, 1)
    except BrokenExecutor:
        if len(batch) == 1:
            yield [batch[0].failure(WORKER_DIED)]
        else:
            yield from _alone(batch[: len(batch) // 2])
            yield from _alone(batch[len(batch) // 2 :])


def _stream(
    waiting: deque[list[Run]], unanswered: dict[int, list[Run]], jobs: int
) -> Iterator[list[Record]]:
    def tasks() -> Iterator[Any]:
        while waiting:
            batch = waiting.popleft()
            unanswered[id(batch)] = batch
            yield delayed(_numbered)(id(batch), batch)

    # With n_jobs=1 joblib would run them here, where a crash takes the whole sweep with it.
    parallel = Parallel(
        n_jobs=max(jobs, 2),
        pre_dispatch=1 if jobs == 1 else 2 * jobs,
        backend="loky",
        batch_size=1,
        return_as="generator_unordered",
        max_nbytes=_SHARED_FROM_BYTES,
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # Of tasks cut short on purpose.
        with closing(parallel(tasks())) as answers:
            for number, records in answers:
                del unanswered[number]
                yield records


def _numbered(number: int, batch: list[Run]) -> tuple[int, list[Record]]:
    return number, run_batch(batch)


def _start_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    os.dup2(2, 1)  # A policy that prints must not spoil --json.
    threading.Thread(target=follow_parent, daemon=True).start()
