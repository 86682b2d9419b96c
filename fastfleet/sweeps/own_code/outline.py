"""Spells out all that a policy holds and does, alike in every process and folder.

A pickle will not do for this: it has a random tag for each class, its sets are in the order of
their hashes, and it names the folder.
"""

import hashlib
import sys
from collections import ChainMap
from collections.abc import Iterable, Iterator
from dis import get_instructions
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .modules import imports_in, is_own, nested_code

_PLAIN = (type(None), bool, int, float, complex, str)
# Python fills these in, some of them on first use and some from a `repr`.
_BOOKKEEPING = frozenset([
    "__annotations__", "__builtins__", "__cached__", "__dict__", "__doc__", "__firstlineno__",
    "__loader__", "__path__", "__slotnames__", "__spec__", "__warningregistry__", "__weakref__",
    # Python 3.14's function for annotations holds a class's whole namespace, and so all of these.
    "__annotate_func__", "__annotations_cache__", "_abc_impl",
])  # fmt: skip


class Outline:
    """`words` describe a value. On the way, the user's code in it is surveyed."""

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()  # The user's own, that it has code from.
        self.imports: set[str] = set()  # What its functions import when they run.
        self.names: set[str] = set()  # The globals and attributes that its functions use.
        self.words = self._words(value, ChainMap())

    def _words(self, value: Any, seen: ChainMap[int, tuple[int, Any]]) -> list[str]:
        words: list[str] = []
        waiting = [value]
        while waiting:
            item = waiting.pop()
            if type(item) in _PLAIN:
                words.append(ascii(item))
            elif isinstance(item, PurePath):
                words.append(ascii(str(item)))
            elif type(item) in (bytes, bytearray):
                words.append(hashlib.sha256(item).hexdigest())
            elif type(item) in (set, frozenset):
                members = sorted(self._words(member, seen.new_child()) for member in item)
                words += [f"set {len(item)}", *(word for member in members for word in member)]
            elif id(item) in seen:
                words.append(f"again {seen[id(item)][0]}")
            else:
                if type(item) is not tuple:  # Whether equal tuples are one object is chance.
                    seen[id(item)] = len(words), item  # Held, so that its id is not used again.
                parts = list(self._parts(item))
                words.append(f"{type(item).__name__} {len(parts)}")
                waiting += reversed(parts)
        return words

    def _parts(self, item: Any) -> Iterable[Any]:
        if type(item) in (list, tuple):
            return item
        if type(item) is dict:
            return item.items()
        if isinstance(item, CodeType):
            return (
                item.co_code, item.co_exceptiontable, item.co_consts, item.co_names,
                item.co_varnames, item.co_freevars, item.co_argcount, item.co_kwonlyargcount,
            )  # fmt: skip
        if isinstance(item, ModuleType):
            return [item.__name__, *(_members(item) if self._note(item.__name__) else ())]
        if isinstance(item, type | FunctionType):
            if not self._note(item.__module__) and _is_librarys(item):
                return item.__module__.partition(".")[0], item.__qualname__
            if isinstance(item, type):
                return item.__qualname__, type(item), item.__bases__, *_members(item)
            return self._function_parts(item)
        return self._state(item)

    def _note(self, module: Any) -> bool:
        if own := isinstance(module, str) and is_own(module):
            self.modules.add(module)
        return own

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        code, known = function.__code__, function.__globals__
        yield from (code, function.__defaults__, function.__kwdefaults__, function.__closure__)
        yield vars(function)
        home = known.get("__name__", "__main__")
        if self._note(home) or home == "__main__" or home not in sys.modules:
            self.imports.update(imports_in(code, known.get("__package__")))
            self.names.update(name for part in nested_code(code) for name in part.co_names)
            steps = [step for part in nested_code(code) for step in get_instructions(part)]
            used = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
            yield from ((name, known[name]) for name in sorted(used) if name in known)

    def _state(self, item: Any) -> Iterable[Any]:
        """What pickling would save, but for the few kinds that save their address too."""
        import cloudpickle

        kind = type(item)
        try:
            if isinstance(item, set | frozenset):
                return kind, set(item), getattr(item, "__dict__", None)
            if hasattr(kind, "__dlpack__") and not isinstance(item, np.ndarray):  # A tensor.
                return kind, str(item.dtype), item.tolist()
            if "py_func" in getattr(item, "__dict__", ()):  # Compiled just in time.
                return kind, item.py_func
            reducer = cloudpickle.Pickler.dispatch_table.get(kind)
            saved = reducer(item) if reducer else item.__reduce_ex__(4)
        except Exception:
            return [kind]  # A lock, say, in a module that workers import for themselves.
        if isinstance(saved, str):
            self._note(getattr(item, "__module__", None))
            return saved, getattr(item, "__wrapped__", None)
        return [list(part) if isinstance(part, Iterator) else part for part in saved]


def _members(holder: Any) -> list[tuple[str, Any]]:
    return [pair for pair in vars(holder).items() if pair[0] not in _BOOKKEEPING]


def _is_librarys(item: Any) -> bool:
    """Whether its name says all there is to say."""
    home = sys.modules.get(item.__module__)
    if home is None or item.__module__ == "__main__":
        return False
    if isinstance(item, type) and not item.__flags__ & (1 << 9):  # Not a heap type: written in C.
        return True
    for name in item.__qualname__.split("."):
        home = getattr(home, name, None)
    return home is item
