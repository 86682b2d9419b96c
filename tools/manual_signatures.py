"""Gives mkdocstrings each public function as `help` shows it.

It reads only the source, which lacks the settings that a decorator adds to a signature and its
docstring, and has a constant's name where a reader wants its value. The members that a class
names in `_UNLISTED` are for the package alone, and are left out.
"""

import inspect
from typing import Any

import griffe


class AsImported(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        for module in (pkg, pkg["gym"], pkg["reports"]):
            for name in griffe.dynamic_import(module.path).__all__:
                found = module[name]
                for unlisted in getattr(griffe.dynamic_import(found.path), "_UNLISTED", ()):
                    found.final_target.members.pop(unlisted, None)  # Or it is an argument.
                for each in found.members.values() if found.is_class else [found]:
                    if each.is_function and not each.name.startswith("_"):
                        _update(each.final_target if each.is_alias else each)


def _update(function: griffe.Function) -> None:
    imported = griffe.dynamic_import(function.path)
    if function.docstring:
        function.docstring.value = inspect.getdoc(imported)
    parameters = [
        griffe.Parameter(
            parameter.name,
            kind=griffe.ParameterKind(parameter.kind.description),
            default=None if parameter.default is parameter.empty else repr(parameter.default),
        )
        for parameter in inspect.signature(imported).parameters.values()
    ]
    function.parameters = griffe.Parameters(*parameters)
