"""A pool of workers on a Dask cluster."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ..studies.job import Job, Record
from ..studies.source import Source
from .batches import run_batch, without_samples
from .workers import Answer, NoWorkers, Pool

CONNECT_SECONDS = 10.0
# With no worker left, Dask would wait for ever.
NO_WORKER_SECONDS = 30.0
_POLL_SECONDS = 1.0
_MOST_SCATTERS = 3


@contextmanager
def open_pool(sources: dict[str, Source], address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install 'fastfleet[dask]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ValueError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with _no_tracebacks_logged(), client, client.as_current():
        yield _Cluster(client, sources, address)


@contextmanager
def _no_tracebacks_logged() -> Iterator[None]:
    """Dask's client logs one for each call that a lost scheduler cuts short."""

    def plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(plain)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(plain)


class _Cluster:
    def __init__(self, client: Any, sources: dict[str, Source], address: str) -> None:
        self._client, self._sources, self._address = client, _Box(sources), address
        self._shared: Any = None
        self._running: dict[Any, list[Job]] = {}
        self._threads, self._last_seen = 1, time.monotonic()

    def has_room(self) -> bool:
        return len(self._running) < 2 * self._threads

    def submit(self, batch: list[Job]) -> None:
        with self._connected():
            # The signals are sent once, apart from the tasks, and again after a worker's death.
            if self._shared is None or self._shared.status != "finished":
                self._shared = self._scattered()
            light = _Box(without_samples(batch))
            self._running[self._client.submit(_run_with, self._shared, light, pure=False)] = batch

    def _scattered(self) -> Any:
        failures = 0
        while True:
            self._count_threads()  # It gives up if no worker comes.
            try:
                return self._client.scatter(self._sources, hash=False, timeout=_POLL_SECONDS)
            except TimeoutError:
                continue
            except OSError:  # The worker that was to hold them may just have died.
                if (failures := failures + 1) == _MOST_SCATTERS:
                    raise
                time.sleep(_POLL_SECONDS)

    def answers(self) -> list[Answer]:
        from distributed import wait

        with self._connected():
            self._count_threads()
            with suppress(TimeoutError, CancelledError):
                wait(list(self._running), _POLL_SECONDS, "FIRST_COMPLETED")
            return [self._answer(future) for future in list(self._running) if future.done()]

    def _answer(self, future: Any) -> Answer:
        from distributed import KilledWorker

        batch = self._running.pop(future)
        try:
            return batch, future.result()
        except (CancelledError, KilledWorker):
            # A batch is cancelled when the signals die with a worker. Even a finished one may be,
            # until its records are here, so its status tells nothing beforehand.
            if self._client.status != "running":
                raise
            self._shared = None
            return batch, None
        except Exception as error:
            if future.status != "error":
                raise
            return batch, [job.failure(f"{type(error).__name__}: {error}") for job in batch]

    def _count_threads(self) -> None:
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._last_seen = time.monotonic()
        elif time.monotonic() > self._last_seen + NO_WORKER_SECONDS:
            raise NoWorkers(
                f"the cluster had no worker for {NO_WORKER_SECONDS:g} s: they died or left"
            )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """Dask has many errors for a lost scheduler, by the call that it was in."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ValueError(
                f"lost the Dask scheduler at {self._address}, or it cancelled the work. "
                "A sweep's folder keeps the finished runs: repeat the command to go on"
            ) from None


class _Box:
    """Keeps Dask from searching a value for tasks."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def _run_with(sources: _Box, batch: _Box) -> list[Record]:
    return run_batch(batch.contents, sources.contents)
