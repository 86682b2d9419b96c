"""Hands batches to a pool of workers, and finds the run to blame when one of them dies."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Protocol

from ..studies.job import Job, Record

WORKER_DIED = "its worker died: it crashed, or ran out of memory"

# A batch with its records, or with None if the worker died.
Answer = tuple[list[Job], list[Record] | None]


class NoWorkers(Exception):
    """A pool has none left, and expects none."""


class Pool(Protocol):
    def has_room(self) -> bool: ...

    def submit(self, batch: list[Job]) -> None: ...

    def answers(self) -> list[Answer]:
        """Those that are ready, after a short wait for the first."""


def execute(batches: Iterable[list[Job]], pool: Pool) -> Iterator[list[Record]]:
    """Yields each batch's records as it ends.

    A worker may die of a neighbour's fault, or of the memory that all take together. So its
    batch is tried again at the end, with nothing beside it, and halved until one run is to blame.
    """
    waiting, suspects = deque(batches), deque[list[Job]]()
    running: dict[int, list[Job]] = {}
    alone = False
    try:
        while waiting or suspects or running:
            if not (waiting or running):
                waiting.append(suspects.popleft())
                alone = True
            while waiting and (not running or pool.has_room()):
                batch = waiting.popleft()
                running[id(batch)] = batch
                pool.submit(batch)
            for batch, records in pool.answers():
                del running[id(batch)]
                if records is not None:
                    yield records
                elif len(batch) > 1:
                    suspects += batch[: len(batch) // 2], batch[len(batch) // 2 :]
                elif alone:
                    yield [batch[0].failure(WORKER_DIED)]
                else:
                    suspects.append(batch)
    except NoWorkers as error:
        left = [*running.values(), *waiting, *suspects]
        yield [job.failure(str(error)) for batch in left for job in batch]
