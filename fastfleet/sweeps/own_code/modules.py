"""The user's own modules: which they are, and importing them as their files now stand."""

import importlib
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dis import get_instructions
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

# sys.modules and sys.path belong to the whole process, so threads take turns to change them.
_turn = threading.RLock()

# Asked for now: sysconfig opens a file on first use, which a watch on reads would bring back here.
_ROOTS = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
_ROOTS.append(Path(__file__).parents[2])


class ModuleFile(NamedTuple):
    path: str
    contents: bytes

    @property
    def compiled(self) -> bool:
        return self.path.endswith(tuple(EXTENSION_SUFFIXES))

    def code(self) -> CodeType:
        return compile(self.contents, self.path, "exec", dont_inherit=True)


@cache
def is_installed(file: str) -> bool:
    path = Path(file)
    shelves = {"site-packages", "dist-packages"}
    return bool(shelves.intersection(path.parts)) or any(map(path.is_relative_to, _ROOTS))


def file_of(module: Any) -> str | None:
    """Without waking a module that loads lazily."""
    if not isinstance(module, ModuleType):
        return None
    file = object.__getattribute__(module, "__dict__").get("__file__")
    return file if isinstance(file, str) else None


def is_own(name: str) -> bool:
    """Of a loaded module. `__main__` is not: its code is sent by value, and may change at will."""
    if name.partition(".")[0] in ("__main__", "__mp_main__", "fastfleet"):
        return False
    module = sys.modules.get(name)
    if file := file_of(module):
        return not is_installed(file)
    spec = vars(module).get("__spec__") if type(module) is ModuleType else None
    folders = list(getattr(spec, "submodule_search_locations", None) or ())  # No __init__.py.
    return bool(folders) and not any(map(is_installed, folders))


def root_of(module: ModuleType | None) -> str | None:
    """The folder that it is imported from."""
    if not (module and (file := file_of(module))):
        return None
    depth = module.__name__.count(".") + hasattr(module, "__path__")
    return str(Path(file).absolute().parents[depth])


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def imports_in(code: CodeType, package: str | None) -> Iterator[str]:
    """The name of each module that `code` may import."""
    for part in nested_code(code):
        steps = [step for step in get_instructions(part) if step.opname != "EXTENDED_ARG"]
        for level, names, step in zip(steps, steps[1:], steps[2:]):
            if step.opname == "IMPORT_NAME":
                with suppress(ImportError):
                    base = resolve_name("." * level.argval + step.argval, package)
                    yield from [base, *(f"{base}.{name}" for name in names.argval or ())]


def files_to_import(names: Iterable[str], folders: list[str]) -> dict[str, ModuleFile]:
    """Those of `names` that are the user's, and all that they import in turn. None is run."""
    found: dict[str, ModuleFile] = {}
    waiting, seen = list(names), set()
    while waiting:
        name, path = "", [*folders, *sys.path]
        for part in waiting.pop().split("."):
            name = f"{name}.{part}".lstrip(".")
            if not path or (name in sys.modules and not is_own(name)):
                break
            # By its last part, since the finder would look for a package's parent in sys.modules.
            spec = PathFinder.find_spec(part, path)
            if spec is None or (spec.origin and is_installed(spec.origin)):
                break
            folder = [p for top in path if (p := Path(top, part)).is_dir()]
            path = list(map(str, folder)) if spec.submodule_search_locations else []
            if spec.origin and name not in seen:
                seen.add(name)
                with suppress(OSError, SyntaxError, ValueError):  # The run will say what is wrong.
                    file = found[name] = ModuleFile(spec.origin, Path(spec.origin).read_bytes())
                    package = name if path else name.rpartition(".")[0]
                    waiting += () if file.compiled else imports_in(file.code(), package)
    return found


class _FromSource:
    """A finder and loader that skips cached bytecode, which misses an edit within a second."""

    def __init__(self, sent: Mapping[str, ModuleFile]) -> None:
        self._sent, self._thread = sent, threading.get_ident()
        self.loaded: dict[str, ModuleFile] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if threading.get_ident() != self._thread:
            return None
        if name in self._sent and not self._sent[name].compiled:
            spec = spec_from_file_location(name, self._sent[name].path)
        else:
            spec = PathFinder.find_spec(name, path)
            inner = [file for other, file in self._sent.items() if other.startswith(f"{name}.")]
            if spec is None and inner:  # A folder with no __init__.py, on another machine.
                spec = ModuleSpec(name, None)
                spec.submodule_search_locations = [str(Path(inner[0].path).parent)]
                return spec
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        if is_installed(str(spec.origin)):
            return None
        spec.loader_state, spec.loader = spec.loader, self  # type: ignore[assignment]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        spec = module.__spec__
        # The usual loader takes its place again, as a module may be pickled with it.
        module.__loader__ = spec.loader = spec.loader_state
        spec.loader_state = None
        file = self._sent.get(spec.name) or ModuleFile(spec.origin, Path(spec.origin).read_bytes())
        self.loaded[spec.name] = file
        exec(file.code(), vars(module))


def _take_out(chosen: Callable[[str], bool]) -> dict[str, ModuleType]:
    """Machine code cannot be loaded twice, so a package that has any stays."""
    own = [name for name in list(sys.modules) if chosen(name) and is_own(name)]
    machine = tuple(EXTENSION_SUFFIXES)
    fixed = {_top(name) for name in own if (file_of(sys.modules[name]) or "").endswith(machine)}
    return {name: sys.modules.pop(name) for name in own if _top(name) not in fixed}


def _top(name: str) -> str:
    return name.partition(".")[0]


@contextmanager
def importing(
    folders: list[str], sent: Mapping[str, ModuleFile], afresh: Iterable[str] = ()
) -> Iterator[dict[str, ModuleFile]]:
    """Imports come from `sent`, then `folders`, and are forgotten afterwards. Yields them.

    Own modules and packages that `afresh` names are read again, even if they are loaded.
    """
    with _turn:
        tops, finder = set(map(_top, afresh)), _FromSource(sent)
        hidden = _take_out(lambda name: _top(name) in tops)
        before = set(sys.modules)
        sys.path[:0] = folders
        sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
        importlib.invalidate_caches()
        try:
            yield finder.loaded
        finally:
            sys.meta_path.remove(finder)
            bare = {name for name in set(sys.modules) - before if not file_of(sys.modules[name])}
            for name in _take_out(lambda name: name in finder.loaded or name in bare):
                parent, _, child = name.rpartition(".")
                if parent in before:  # Or `from parent import child` would still find it.
                    vars(sys.modules[parent]).pop(child, None)
            sys.modules.update(hidden)
            for folder in folders:
                with suppress(ValueError):
                    sys.path.remove(folder)
