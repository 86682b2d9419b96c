"""The fingerprint that version 0.1.0 gave a policy, so that the rows it stored can be found.

It hashed a pickle, which names fastfleet's modules, so they get their former names here.
"""

import hashlib
import inspect
import io
import re
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..._support.moved import MOVED
from .modules import file_of

# The modules at the top of the package, in the order in which a sweep had imported them.
_TOP_MODULES = (
    "stress", "fleet", "actions", "cycles", "policy", "result", "compiled", "simulation",
    "studies", "life", "plan", "policies", "physical", "signals", "reports", "fleet_file",
)  # fmt: skip
_FORMER_HOMES = {home: former for former, homes in MOVED.items() for home in homes}
_READING = re.compile(
    r"_*(\w*load\w*|read(?!y)\w*|\w*from_?(file|txt)|File|connect|import_module|import|exec)_*"
)
_SETTINGS = {"environ", "getenv", "argv"}


def reads_files(names: set[str]) -> bool:
    """A guess from the names that code uses, which errs toward yes."""
    return any(map(_READING.fullmatch, names)) or ("open" in names and "write" not in names)


def reads_settings(names: set[str]) -> bool:
    return not _SETTINGS.isdisjoint(names)


def fingerprint(policy: Any, name: str | None, modules: list[ModuleType | None]) -> str:
    """With a `name`, that stood in for the pickle."""
    users = [m for m in modules if m and m.__name__.split(".")[0] not in ("__main__", "fastfleet")]
    parts = [name.encode() if name else _pickled(policy)]
    parts += [Path(file).read_bytes() for file in sorted(filter(None, set(map(file_of, users))))]
    return hashlib.sha256(b"".join(parts)).hexdigest()


def _pickled(policy: Any) -> bytes:
    with io.BytesIO() as file, ExitStack() as undo:
        _FormerPickler(file, undo).dump(policy)
        return file.getvalue()


class _FormerPickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, undo: ExitStack) -> None:
        super().__init__(file)
        self._undo = undo
        self._names = {name: name for name in (f"fastfleet.{top}" for top in _TOP_MODULES)}
        self._modules = {name: ModuleType(name) for name in self._names}

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType) and item is self._modules.get(item.__name__):
            return cloudpickle.cloudpickle.subimport, (item.__name__,)
        if isinstance(item, type | FunctionType) and item.__module__ in _FORMER_HOMES:
            former = _FORMER_HOMES[item.__module__]
            if getattr(import_module(former), item.__qualname__, None) is item:
                # Both names lead to it, so another thread's pickle is sound meanwhile.
                self._undo.callback(setattr, item, "__module__", item.__module__)
                item.__module__ = self._names.get(former, former)
        saved = super().reducer_override(item)
        if inspect.isfunction(item) and saved is not NotImplemented:
            self._name_former_submodules(item, saved[2][1])
        return saved

    def _name_former_submodules(self, function: FunctionType, state: dict[str, Any]) -> None:
        """cloudpickle takes any `x.fleet` as a sign that `fastfleet.fleet` may be needed."""
        found = state["_cloudpickle_submodules"]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        state["_cloudpickle_submodules"] = listed = []
        for used in [*state["__globals__"].values(), *cells]:
            if used is sys.modules["fastfleet"]:
                tops = [top for top in _TOP_MODULES if top in function.__code__.co_names]
                listed += [self._modules[f"fastfleet.{top}"] for top in tops]
            elif isinstance(used, ModuleType):
                listed += [m for m in found if m.__name__.startswith(f"{used.__name__}.")]
