"""Settings that are declared once, as the fields of a dataclass.

From its declaration, each gets its check, its keyword with a docstring entry, its flag
(`cli/options.py`), its axis in a study (`sweeps/cases.py`) and its part in a run's key.
"""

import functools
import inspect
import os
import pkgutil
import re
import textwrap
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any, NamedTuple, TypeVar, cast

from .checks import one_of, real_number, shown, whole_number

Function = TypeVar("Function", bound=Callable[..., Any])


class ReaderOption(NamedTuple):
    keyword: str  # The reader's.
    kind: type
    help: str


@dataclass(frozen=True)
class SettingFile:
    """A file that gives a setting its value."""

    key: str  # Its flag, and its key in a study.
    help: str
    reader: str  # A public function, by name, since the readers lie in a higher layer.
    gives: type  # With a `digest` of its contents, if the setting is `keyed`.
    options: Mapping[str, ReaderOption] = field(default_factory=dict)  # By flag and study key.

    def read(self, path: str | os.PathLike[str], given: Mapping[str, Any]) -> Any:
        """With those of its options that are in `given`."""
        keywords = {o.keyword: given[key] for key, o in self.options.items() if key in given}
        return pkgutil.resolve_name(f"fastfleet:{self.reader}")(path, **keywords)


@dataclass(frozen=True)
class Setting:
    help: str  # With the unit.
    _: KW_ONLY
    default: Any = None
    default_text: str = ""  # What a default of None stands for.
    kind: type | None = float  # float, int or str; None if only its `file` gives it.
    within: tuple[float, float] = (0, 1e15)
    above: bool = False  # The least of `within` is itself refused.
    zero_is_none: bool = False
    choices: Collection[str] = ()
    hint: str = ""  # For the error on a value out of range.
    file: SettingFile | None = None
    needs: str = ""  # Another setting, without which this one has no meaning.
    # Whether a run's key spells it out when it is not at its default. Settings that the keys hold
    # in another way say False. Stored sweeps rely on this, and on the default, staying as they are.
    keyed: bool = True
    words: Callable[[Any], str] | None = None  # For a case's label. Default: its name and value.
    title: str = ""  # For a plot's axis. Default: its name.
    chosen: bool = False  # The user is free to choose it, so a report ranks cases by it.

    def field(self) -> Any:
        return field(default=self.default, metadata={"setting": self})

    def checked(self, name: str, value: Any) -> Any:
        """None stands for the default."""
        if value is None:
            return self.default
        if self.file and isinstance(value, self.file.gives):
            return value
        if self.kind is None:
            raise ValueError(f"{name} must be {self.type_text}, not {shown(value)}")
        if self.kind is str:
            return one_of(value, name.replace("_", " "), self.choices)
        called, (least, most) = f"{name}, {self.hint}," if self.hint else name, self.within
        if self.kind is int:
            return whole_number(value, called, int(least), int(most))
        number = real_number(value, called, least, most, above=self.above)
        return None if self.zero_is_none and not number else number

    @property
    def type_text(self) -> str:
        return " or ".join(t.__name__ for t in (self.kind, self.file and self.file.gives) if t)

    @property
    def full_help(self) -> str:
        default = self.default_text or ("none" if self.default is None else as_words(self.default))
        return f"{self.help} Default: {default}."


@dataclass(frozen=True)
class Settings:
    """Each field of a subclass is a `Setting(...).field()`, and is checked when one is made."""

    def __post_init__(self) -> None:
        declared = self.declared()
        for name, setting in declared.items():
            object.__setattr__(self, name, setting.checked(name, getattr(self, name)))
        for name, setting in declared.items():
            is_given = getattr(self, name) != setting.default
            if is_given and setting.needs and getattr(self, setting.needs) is None:
                raise ValueError(f"{name} needs {setting.needs} ({flag(setting.needs)}) above 0")

    @classmethod
    @functools.cache
    def declared(cls) -> dict[str, Setting]:
        return {each.name: each.metadata["setting"] for each in fields(cls)}

    @classmethod
    def own(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `given` that this class declares, less any that are None."""
        return {k: v for k, v in given.items() if k in cls.declared() and v is not None}

    def key(self) -> list[Any]:
        """What a run's key takes from these. It is empty at the defaults."""
        return [
            [name, getattr(value, "digest", value)]
            for name, setting in sorted(self.declared().items())
            if setting.keyed and (value := getattr(self, name)) != setting.default
        ]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def as_words(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def takes(*owners: type[Settings], but: Collection[str] = ()) -> Callable[[Function], Function]:
    """Spells out a function's `**settings`, in its signature and its docstring.

    They are the owners' settings, `but` for those named and those that the function lists itself.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *listed, _ = signature.parameters.values()
        added = {
            name: setting
            for owner in owners
            for name, setting in owner.declared().items()
            if name not in (*signature.parameters, *but)
        }
        keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        listed += [keyword(name, default=setting.default) for name, setting in added.items()]
        known = {parameter.name for parameter in listed}

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            if unknown := [name for name in keywords if name not in known]:
                raise TypeError(
                    f"{function.__qualname__}() got an unexpected keyword argument {unknown[0]!r}"
                )
            return function(*arguments, **keywords)

        entries = "".join(
            f"{name} : {setting.type_text}, optional\n"
            f"{textwrap.indent(textwrap.fill(setting.full_help, 88), '    ')}\n"
            for name, setting in added.items()
        )
        text = inspect.cleandoc(function.__doc__ or "") + "\n"
        checked.__doc__ = re.sub(r"(?m)^\*\*settings\n( .*\n)*", lambda _: entries, text)
        checked.__signature__ = signature.replace(parameters=listed)  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate
