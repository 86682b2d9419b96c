"""Finds a user's policy by name, and packs it for workers that cannot see its files."""

import hashlib
import importlib
import inspect
import json
import pickle
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from ..._support.checks import shown
from ...compiled import CompiledPolicy
from ...policies.policy import Policy
from . import modules, reads
from .modules import ModuleFile
from .outline import Outline

# Code that uses these may come out different at each import.
_FICKLE = re.compile(rb"\b(random|time|datetime|uuid|tempfile)\b")


@dataclass(frozen=True)
class Packed:
    name: str
    pickled: bytes
    fingerprint: str  # It changes with the policy's code and data, and with nothing else.
    first_fingerprint: str | None  # What version 0.1.0 made of it.
    first_is_whole: bool  # Whether that covers all that the policy depends on.
    home: str | None = None
    files: dict[str, ModuleFile] = field(default_factory=dict)
    interpreted: bool = True

    def unpack(self) -> Any:
        if self.home and not self.interpreted and self.home not in sys.path:
            sys.path.append(self.home)  # Machine code cannot be pickled: it is imported.
        return pickle.loads(self.pickled)

    def importable(self, afresh: bool = False) -> AbstractContextManager[Any]:
        """Within this, the policy can import its helpers."""
        if not self.interpreted:
            return nullcontext()
        folders = [self.home] if self.home else []
        return modules.importing(folders, self.files, self.files if afresh else ())


@dataclass(frozen=True)
class _Import:
    """What came of importing a policy by name."""

    folder: str
    loaded: dict[str, ModuleFile]
    read_data: list[str]  # The digests of the other files that were read.
    earlier_words: list[str] | None


def pack(policy: Any, name: str) -> Packed:
    """Of an object, as it is in memory."""
    with modules.importing([], {}):  # No other thread changes the modules meanwhile.
        return _pack(policy, name, None)


def pack_named(name: str, folder: Path, keyed: bool) -> Packed:
    """What `module:function` names, as its files now stand, looking in `folder` first.

    With `keyed`, the fingerprints must serve a later process too.
    """
    place = str(folder.absolute())
    with _imported(name, place, keyed) as (policy, found):
        if not (keyed and any(_FICKLE.search(file.contents) for file in found.loaded.values())):
            return _pack(policy, name, found)
        words = Outline(policy).words
    with _imported(name, place, keyed, words) as (policy, found):
        return _pack(policy, name, found)


@contextmanager
def _imported(
    name: str, folder: str, watch: bool, words: list[str] | None = None
) -> Iterator[tuple[Any, _Import]]:
    module_name, _, attribute = name.partition(":")
    held = dict(sys.modules)
    tops = {module.partition(".")[0] for module in held}
    beside = tops & {path.name.removesuffix(".py") for path in Path(folder).iterdir()}
    with modules.importing([folder], {}, beside) as loaded:
        try:
            with ExitStack() as stack:
                read = stack.enter_context(reads.watching(None)) if watch else {}
                module = importlib.import_module(module_name.removesuffix(".py"))
                found = reduce(getattr, attribute.split("."), module)
                policy = found() if isinstance(found, type) else found
        except (Exception, SystemExit) as error:
            raise ValueError(
                f"cannot load the policy {name}: {type(error).__name__}: {error}"
            ) from None
        if words is None:
            for helper in (loaded.keys() & held.keys()) - {module.__name__}:
                _warn_if_unlike(held[helper], sys.modules[helper], name)
        sources = {file.path for file in loaded.values()}
        data = [digest for path, digest in read.items() if path not in sources]
        yield policy, _Import(folder, loaded, data, words)


def _warn_if_unlike(held: ModuleType, fresh: ModuleType, policy: str) -> None:
    """The user may have set `config.GAIN` in memory, and be counting on it."""
    for name, value in vars(fresh).items():
        mine = vars(held).get(name, value)
        if (
            type(value) in (bool, int, float, str)
            and name[:2] != "__"
            and repr(mine) != repr(value)
        ):
            warnings.warn(
                f"{held.__name__}.{name} is {shown(mine)} in memory, and {policy} takes "
                f"{shown(value)} from its file. To use what is in memory, pass the policy itself",
                stacklevel=2,
            )
            return


def _pack(policy: Any, name: str, found: _Import | None) -> Packed:
    if isinstance(policy, Policy):
        name, found = policy.name, None
    elif not (callable(policy) or isinstance(policy, CompiledPolicy)):
        raise ValueError(f"a policy is a name, a trained one or a function, not {shown(policy)}")
    module = inspect.getmodule(getattr(policy, "func", policy)) or inspect.getmodule(type(policy))
    used = _own_modules(module)
    home = modules.root_of(module) if used or module is sys.modules["__main__"] else None
    home = home or (found.folder if found else None)

    outline = Outline(policy)
    folders = [folder for folder in (found and found.folder, home) if folder]
    later = modules.files_to_import(outline.imports, folders)
    files = later | _files(outline.modules | {m.__name__ for m in used})
    files |= found.loaded if found else {}
    by_name = bool(used) and ":" in name and not inspect.isfunction(policy)
    with _by_value(used):
        pickled = _pickled(policy, name)
        first = _first_fingerprint(policy, name if by_name else None, [*used, module])
    fingerprint = _fingerprint(outline.words, files, folders, found)
    whole = _first_is_whole(outline, {m.__name__ for m in used}, later, found if by_name else None)
    interpreted = not isinstance(policy, CompiledPolicy | Policy)
    sent = {module: file for module, file in files.items() if not file.compiled}
    return Packed(name, pickled, fingerprint, first, whole, home, sent, interpreted)


def _files(names: set[str]) -> dict[str, ModuleFile]:
    """Of those modules, and of the packages that they are in."""
    files = {}
    for name in names:
        while name:
            with suppress(OSError):
                if path := modules.file_of(sys.modules.get(name)):
                    files[name] = ModuleFile(path, Path(path).read_bytes())
            name = name.rpartition(".")[0]
    return files


def _fingerprint(
    words: list[str], files: dict[str, ModuleFile], folders: list[str], found: _Import | None
) -> str:
    if found and found.earlier_words and len(found.earlier_words) == len(words):
        # What differs between two imports, such as an unseeded generator, is no part of it.
        words = [now if now == then else "?" for now, then in zip(words, found.earlier_words)]
        words += found.read_data * ("?" in words)  # They may have gone into what differs.
    text = "\n".join(words)
    places = {ascii(str(form))[1:-1] for f in folders for form in (f, Path(f).resolve())} - {"/"}
    for place in sorted(places, key=len, reverse=True):
        text = re.sub(f"'{re.escape(place)}(?=[/'])", "'" + reads.HOME, text)
    sources = {name: hashlib.sha256(file.contents).hexdigest() for name, file in files.items()}
    return hashlib.sha256(json.dumps([text, sources], sort_keys=True).encode()).hexdigest()


def _first_fingerprint(policy: Any, name: str | None, used: list[ModuleType | None]) -> str | None:
    from . import first_keys

    try:
        return first_keys.fingerprint(policy, name, used)
    except Exception:
        return None  # Its rows are then run again, which is always sound.


def _first_is_whole(
    outline: Outline, hashed: set[str], later: dict[str, ModuleFile], by_name: _Import | None
) -> bool:
    from .first_keys import reads_files, reads_settings

    if later or not outline.modules <= hashed or reads_files(outline.names):
        return False
    if by_name is None:
        return True  # It hashed the values that the policy holds.
    names = {
        name
        for file in by_name.loaded.values()
        for code in modules.nested_code(file.code())
        for name in code.co_names
    }
    # An empty __init__.py holds nothing that could have mattered.
    unseen = {name for name, file in by_name.loaded.items() if file.contents.strip()} - hashed
    return not (unseen or by_name.read_data or reads_files(names) or reads_settings(names))


@contextmanager
def _by_value(used: list[ModuleType]) -> Iterator[None]:
    import cloudpickle

    sources = [m for m in used if not ModuleFile(str(m.__file__), b"").compiled]
    for module in sources:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in sources:
            cloudpickle.unregister_pickle_by_value(module)


def _pickled(policy: Any, name: str) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(policy)
    except Exception as error:
        raise ValueError(f"the policy {name} must be picklable, and is not: {error}") from None


def _own_modules(home: ModuleType | None) -> list[ModuleType]:
    """`home` and the modules that it takes functions and classes from, unless installed."""
    found: dict[str, ModuleType] = {}
    waiting: list[ModuleType | None] = [home]
    while waiting:
        module = waiting.pop()
        if not (module and modules.file_of(module) and modules.is_own(module.__name__)):
            continue
        if module.__name__ not in found:
            found[module.__name__] = module
            used = [v for v in vars(module).values() if inspect.ismodule(v) or callable(v)]
            waiting += map(inspect.getmodule, used)
    return [found[name] for name in sorted(found)]
