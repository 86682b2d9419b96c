"""Finds a user's policy by name, and packs it for workers that cannot see its file."""

import hashlib
import importlib
import inspect
import pickle
import sys
import sysconfig
from functools import reduce
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import Any

from ..compiled import CompiledPolicy


def find(name: str, folder: Path) -> Any:
    """What `module:function` names, looking in `folder` first. A class is instantiated."""
    module_name, _, attribute = name.partition(":")
    module_name = module_name.removesuffix(".py")
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        beside = (folder / f"{module_name}.py").resolve()
        loaded = getattr(sys.modules.get(module_name), "__file__", None)
        if loaded and beside.is_file() and not _is_installed(Path(loaded)):
            del sys.modules[module_name]  # It may have been edited, or be another study's.
        found = reduce(getattr, attribute.split("."), importlib.import_module(module_name))
        return found() if isinstance(found, type) else found
    except Exception as error:
        raise ValueError(
            f"cannot load the policy {name}: {type(error).__name__}: {error}"
        ) from None
    finally:
        sys.path.remove(str(folder))


def pack(policy: Any, name: str) -> tuple[bytes, str]:
    """The policy pickled, and a fingerprint that changes with its code and its data."""
    import cloudpickle

    home = inspect.getmodule(getattr(policy, "func", policy)) or inspect.getmodule(type(policy))
    modules = _own_modules(home)
    sources = [m for m in modules if not str(m.__file__).endswith(tuple(EXTENSION_SUFFIXES))]
    for module in sources:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickled = cloudpickle.dumps(policy)
    except Exception as error:
        raise ValueError(f"the policy {name} must be picklable, and is not: {error}") from None
    finally:
        for module in sources:
            cloudpickle.unregister_pickle_by_value(module)

    # A class pickled by value differs every time, so its file stands in for it if it can.
    by_name = bool(modules) and ":" in name and not inspect.isfunction(policy)
    files = {getattr(module, "__file__", None) for module in [*modules, home] if _is_users(module)}
    parts = [name.encode() if by_name else pickled]
    parts += [Path(file).read_bytes() for file in sorted(filter(None, files))]
    if isinstance(policy, CompiledPolicy) and home and modules:
        pickled = pickle.dumps(_BesideItsModule(str(Path(str(home.__file__)).parent), pickled))
    return pickled, hashlib.sha256(b"".join(parts)).hexdigest()


class _BesideItsModule:
    """Machine code cannot be pickled, so a worker is told where to import it from."""

    def __init__(self, folder: str, pickled: bytes) -> None:
        self.arguments = folder, pickled

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_from, self.arguments


def _load_from(folder: str, pickled: bytes) -> Any:
    if folder not in sys.path:
        sys.path.append(folder)
    return pickle.loads(pickled)


def _is_installed(file: Path) -> bool:
    roots = [Path(path) for path in map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))]
    return "site-packages" in file.parts or any(file.is_relative_to(root) for root in roots)


def _is_users(module: ModuleType | None) -> bool:
    """Code in `__main__` is pickled by value anyway, and its script may change at will."""
    return module is not None and module.__name__.split(".")[0] not in ("__main__", "fastfleet")


def _own_modules(home: ModuleType | None) -> list[ModuleType]:
    """`home` and the modules that it uses, as far as they are not installed."""
    found: dict[str, ModuleType] = {}
    waiting: list[ModuleType | None] = [home]
    while waiting:
        module = waiting.pop()
        file = getattr(module, "__file__", None)
        if not (module and file and _is_users(module)):
            continue
        if module.__name__ not in found and not _is_installed(Path(file)):
            found[module.__name__] = module
            used = [v for v in vars(module).values() if inspect.ismodule(v) or callable(v)]
            waiting += map(inspect.getmodule, used)
    return [found[name] for name in sorted(found)]
