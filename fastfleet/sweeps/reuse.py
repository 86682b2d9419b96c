"""Which stored rows still hold."""

from functools import cache

from ..studies.job import Job, Record
from .own_code import reads
from .store import Store


def still_to_do(jobs: dict[str, Job], store: Store, redo: bool) -> tuple[dict[str, Job], list[str]]:
    """Those of `jobs` that have no sound row in the store, by key, and notes on why."""
    if redo:
        # Struck out at once, so that a stopped redo is finished by a plain repeat.
        stored = [key for key, job in jobs.items() if {key, job.first_key} & store.records.keys()]
        store.add([jobs[key].failure("it was to be run again") for key in stored])
        return jobs, []
    digest_of = cache(reads.digest_of)
    todo, notes, adopted = {}, {}, []
    for key, job in jobs.items():
        own, label = job.policy.own, job.policy.label
        record = store.records.get(key, {})
        if own and not record and "figures" in (first := store.records.get(job.first_key, {})):
            if own.first_is_whole:
                adopted.append(record := first | {"key": key})
            else:
                notes[label] = (
                    f"{label} is run again: it uses a module or a file that version 0.1.0 "
                    "did not watch, so that version's rows may be stale"
                )
        read = record.get("read", {})
        changed = [name for name in read if own and read[name] != digest_of(name, own.home)]
        if changed:
            name = changed[0].removeprefix(f"{reads.HOME}/")
            notes[label] = f"{label} is run again: it reads {name}, which has changed"
        if changed or "figures" not in record:
            todo[key] = job
    store.add(adopted)
    return todo, list(notes.values())


def checkable(job: Job, record: Record) -> Record:
    """Without the files that only a remote worker has, which could never be checked here."""
    own, read = job.policy.own, record.get("read")
    if not (own and read):
        return record
    here = {name: read[name] for name in read if not read[name] or reads.digest_of(name, own.home)}
    return record | {"read": here}
