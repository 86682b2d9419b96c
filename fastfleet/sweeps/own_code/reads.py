"""The files that a policy reads, so that its rows go stale with them."""

import hashlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from .modules import is_installed

# Stands for the policy's folder in a file's name, so that the folder can be renamed.
HOME = "<home>"
_SYSTEM = ("/dev/", "/proc/", "/sys/")
_watch = threading.local()


@contextmanager
def watching(home: str | None) -> Iterator[dict[str, str]]:
    """Yields the digest of each file that this thread reads through Python, and does not write."""
    _listen()
    read: dict[str, str] = {}
    _watch.state = home, read, set()
    try:
        yield read
    finally:
        _watch.state = None


@cache
def _listen() -> None:
    sys.addaudithook(_hear)


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or not (state := getattr(_watch, "state", None)):
        return
    (home, read, written), (file, _, flags) = state, arguments
    if isinstance(file, int):
        return
    path = os.fsdecode(file)
    name = HOME + path.removeprefix(home) if home and path.startswith(home + os.sep) else path
    if flags & (os.O_WRONLY | os.O_RDWR):
        written.add(name)
        read.pop(name, None)
    elif name not in read and name not in written and _is_data(path):
        read[name] = ""  # Taking the digest opens it again.
        read[name] = digest_of(name, home)


def _is_data(path: str) -> bool:
    return not (path.startswith(_SYSTEM) or path.endswith(".pyc") or is_installed(path))


def digest_of(name: str, home: str | None) -> str:
    """Empty if there is no such file."""
    path = Path(name.replace(HOME, home or "", 1))
    try:
        status = path.stat()
        stamp = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
        return _digest(path, stamp) if path.is_file() else ""
    except (OSError, ValueError):
        return ""


@lru_cache(maxsize=1024)
def _digest(path: Path, stamp: tuple[int, ...]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
