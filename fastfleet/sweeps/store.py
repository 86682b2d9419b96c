"""A sweep's folder: the journal of its finished runs, and the lock on it."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from .._support.files import PathLike, check_format, write_text
from ..studies.job import Record

FORMAT_VERSION = 1
JOURNAL = "runs.jsonl"
_SYNC_SECONDS = 1.0


class Store:
    """`records` by key. With a `journal`, each one is appended to it as a line."""

    def __init__(self, journal: IO[bytes] | None = None) -> None:
        self.records: dict[str, Record] = {}
        self._journal, self._synced = journal, time.monotonic()

    def add(self, records: list[Record]) -> None:
        self.records.update((record["key"], record) for record in records)
        if self._journal is None:
            return
        data = memoryview(
            "".join(json.dumps(r, separators=(",", ":")) + "\n" for r in records).encode()
        )
        try:
            while data:
                data = data[self._journal.write(data) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._journal.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            advice = f"{error.strerror}; the runs stored so far are kept, so make room and repeat"
            raise OSError(error.errno, advice, self._journal.name) from None


@contextmanager
def open_store(folder: PathLike | None) -> Iterator[Store]:
    if folder is None:
        yield Store()
        return
    from filelock import FileLock, Timeout

    path = Path(folder, JOURNAL)
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path.with_name(".lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"another sweep is running in {folder}: wait, or use another folder"
        ) from None
    try:
        if not path.exists():
            if path.with_name("results.csv").exists():
                raise ValueError(f"{folder} has a results.csv but no {JOURNAL}: use another folder")
            header = {"format": "fastfleet sweep", "version": FORMAT_VERSION}
            write_text(path, json.dumps(header) + "\n")
        records = _read_journal(path)
        with open(path, "ab", buffering=0) as journal:
            store = Store(journal)
            store.records = records
            yield store
            os.fsync(journal.fileno())
    finally:
        lock.release()


def _read_journal(path: Path) -> dict[str, Record]:
    """A line that a crash cut short is removed. Its run, like any unreadable one, is done again."""
    records = {}
    with open(path, "r+b") as file:
        try:
            check_format(json.loads(header := file.readline()), "sweep", FORMAT_VERSION)
        except (ValueError, KeyError) as error:
            raise ValueError(f"cannot carry on from {path}: {error}") from None
        whole = len(header)
        for line in file:
            if not line.endswith(b"\n"):
                file.truncate(whole)
                break
            whole += len(line)
            try:
                record = json.loads(line)
                records[record["key"]] = record
            except (ValueError, KeyError, TypeError):
                continue
    return records
