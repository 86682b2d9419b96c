"""Atomic writes, and the archive that holds policies and snapshots."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

PathLike = str | os.PathLike[str]

MAX_ARCHIVE_BYTES = 4 << 30


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[bytes]]:
    """Yields a file that takes the place of `path` only once it is whole."""
    if os.path.exists(path) and not os.path.isfile(path):  # A pipe or device cannot be replaced.
        with open(path, "wb") as stream:
            yield stream
        return
    target = os.path.realpath(path)
    temporary = os.path.join(os.path.dirname(target), f".fastfleet-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def check_writable(path: PathLike | None) -> None:
    """Before long work, so that a slip in a path does not cost it."""
    if path is not None and os.path.isdir(path):
        raise OSError(errno.EISDIR, "it is a folder", os.fspath(path))
    if path is not None and not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        raise OSError(errno.ENOENT, "its folder does not exist", os.fspath(path))


def write_text(path: PathLike, text: str) -> None:
    with atomic_write(path) as file:
        file.write(text.encode())


class Saved(NamedTuple):
    """An object as plain data: JSON fields and named arrays."""

    fields: dict[str, Any]
    arrays: dict[str, NDArray[Any]]

    def add(self, name: str, part: "Saved") -> None:
        self.fields[name] = part.fields
        self.arrays.update({f"{name}.{key}": array for key, array in part.arrays.items()})

    def part(self, name: str) -> "Saved":
        prefix = f"{name}."
        return Saved(
            self.fields[name],
            {k.removeprefix(prefix): v for k, v in self.arrays.items() if k.startswith(prefix)},
        )


def check_format(fields: Any, kind: str, newest: int) -> None:
    if not isinstance(fields, dict) or fields.get("format") != f"fastfleet {kind}":
        raise ValueError(f"it is not a fastfleet {kind}")
    if fields["version"] not in range(1, newest + 1):
        raise ValueError(
            f"it has format version {fields['version']}, and this release reads up to {newest}: "
            "upgrade fastfleet"
        )


def write_archive(path: PathLike, saved: Saved) -> None:
    arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(saved.fields).encode(), np.uint8)}
    arrays |= saved.arrays
    with atomic_write(path) as file:
        np.savez_compressed(file, **arrays)


@contextmanager
def read_archive(path: PathLike, kind: str) -> Iterator[Saved]:
    """Yields the contents. A fault in them, here or in the caller's block, names the file."""
    import zipfile
    import zlib

    damage = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError)
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_ARCHIVE_BYTES:
                    raise ValueError("it unpacks to more than the limit of 4 GiB")
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                }
            yield Saved(json.loads(arrays.pop("header").tobytes()), arrays)
        except ValueError as error:
            raise ValueError(f"cannot load {os.fspath(path)}: {error}") from None
        except (*damage, LookupError, TypeError, AttributeError, OverflowError):
            raise ValueError(
                f"cannot load {os.fspath(path)}: it is damaged, or not a fastfleet {kind}"
            ) from None
