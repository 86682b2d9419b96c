"""Runs batches on a Dask cluster."""

import time
from collections import deque
from collections.abc import Generator
from dataclasses import replace
from typing import Any

from ..signals.source import Source
from .runs import WORKER_DIED, Record, Run, run_batch

CONNECT_SECONDS = 10.0
# With no worker left, Dask would wait for ever.
NO_WORKER_SECONDS = 30.0


def execute(batches: list[list[Run]], address: str) -> Generator[list[Record], None, None]:
    """Yields each batch's records as it ends. A run that keeps killing workers is a failure."""
    try:
        import distributed
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install 'fastfleet[dask]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ValueError(f"cannot reach the Dask scheduler at {address}: {error}") from None

    # Each signal is sent once, as a task, so the scheduler can replace it when a worker dies.
    sources = {run.source.digest: run.source for batch in batches for run in batch}
    waiting = deque(batches)
    running: dict[Any, list[Run]] = {}
    with client, client.as_current():
        shared = client.submit(_Box(sources).open, pure=False)
        threads, deadline = 1, time.monotonic() + NO_WORKER_SECONDS
        while waiting or running:
            while waiting and len(running) < 2 * threads:
                batch = waiting.popleft()
                light = _Box([replace(run, source=run.source.stub()) for run in batch])
                running[client.submit(_run_with, shared, light, pure=False)] = batch
            try:
                done = distributed.wait(list(running), 1, return_when="FIRST_COMPLETED").done
            except TimeoutError:
                done = ()
            for future in done:
                batch = running.pop(future)
                try:
                    records = future.result()
                except distributed.KilledWorker:
                    if len(batch) > 1:
                        waiting.extend([run] for run in batch)
                        continue
                    records = [batch[0].failure(WORKER_DIED)]
                except Exception as error:
                    records = [run.failure(f"{type(error).__name__}: {error}") for run in batch]
                yield records
            if threads := sum(client.nthreads().values()):
                deadline = time.monotonic() + NO_WORKER_SECONDS
            elif time.monotonic() > deadline:
                reason = f"the cluster had no worker for {NO_WORKER_SECONDS:g} s: they died or left"
                yield [
                    run.failure(reason) for batch in [*running.values(), *waiting] for run in batch
                ]
                return


class _Box:
    """Keeps Dask from searching a value for tasks."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents

    def open(self) -> Any:
        return self.contents


def _run_with(sources: dict[str, Source], batch: _Box) -> list[Record]:
    return run_batch([replace(run, source=sources[run.source.digest]) for run in batch.open()])
