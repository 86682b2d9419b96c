"""Every public name has a numpydoc docstring that matches its signature, and its examples run.

A member is public unless it starts with an underscore, or its class names it in `_UNLISTED`.
"""

import doctest
import functools
import inspect
import re

import griffe
import numpy as np
import pytest
from matplotlib import pyplot

import fastfleet as ff
import fastfleet.gym
from fastfleet import reports

MAIN_CALLS = [
    "Fleet", "PhysicalFleet", "Simulator", "age", "benchmark", "count_cycles", "life", "offer",
    "read_fleet", "read_signal", "score", "simulate", "sweep", "train",
]  # fmt: skip
# Users read these and never make them, so the defaults of their fields mean nothing.
RESULTS = [ff.Assessment, ff.Life, ff.Offers, ff.Result]


def sections(thing):
    """Each section's entries by its kind, as the manual's own parser reads them."""
    text = thing.__doc__ or ""
    found = {}
    for section in griffe.parse_numpy(griffe.Docstring(text), warnings=False):
        if isinstance(section.value, list):
            found.setdefault(section.kind.value, []).extend(section.value)
    return found


def is_public(name, owner):
    return not name.startswith("_") and name not in getattr(owner, "_UNLISTED", ())


def members(owner):
    """The methods and properties that fastfleet's own classes give it."""
    for name in dir(owner):
        home = next((base for base in owner.__mro__ if name in vars(base)), object)
        if is_public(name, owner) and home.__module__.startswith("fastfleet"):
            member = vars(home)[name]
            if isinstance(member, property | functools.cached_property):
                if name not in {entry.name for entry in sections(owner).get("attributes", [])}:
                    yield name, member
            elif inspect.isroutine(getattr(owner, name)):
                yield name, getattr(owner, name)


def public():
    for module in (ff, fastfleet.gym, reports):
        for name in module.__all__:
            thing = getattr(module, name)
            if callable(thing):
                yield f"{module.__name__}.{name}", thing
            if inspect.isclass(thing):
                for member_name, member in members(thing):
                    yield f"{module.__name__}.{name}.{member_name}", member


PUBLIC = dict(public())


def faults(thing):
    # A dataclass without a docstring is given its signature as one.
    if not thing.__doc__ or re.match(r"\w+\(", thing.__doc__):
        yield "no docstring"
        return
    if not callable(thing):
        return
    found, signature = sections(thing), inspect.signature(thing)
    taken = {n: p for n, p in signature.parameters.items() if n != "self" and is_public(n, thing)}
    entries = found.get("parameters", []) + found.get("other parameters", [])
    described = {entry.name.lstrip("\\*"): entry for entry in entries}
    fields = {entry.name for entry in found.get("attributes", [])}
    keywords = [name for name, each in taken.items() if each.kind is each.VAR_KEYWORD]
    others = [name for name in described if name not in taken]

    if others and not keywords:
        yield f"not in the signature: {others}"
    missing = [name for name in taken if name not in {*described, *fields}]
    if missing := [name for name in missing if not (others and name in keywords)]:
        yield f"not described: {missing}"
    for name, entry in described.items():
        if not entry.description:
            yield f"{name} has no description"
        has_default = name in taken and taken[name].default is not inspect.Parameter.empty
        if has_default and thing not in RESULTS:
            heading = re.search(rf"^ *(\w+, )*{name}\b[\w, ]* :.*", thing.__doc__, re.MULTILINE)
            if not re.search("default|optional", f"{heading and heading[0]} {entry.description}"):
                yield f"{name} has a default that is not mentioned"
    gives = not inspect.isclass(thing) and signature.return_annotation not in (None, "None")
    if gives and not found.keys() & {"returns", "yields"}:
        yield "no Returns section"


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_matches_the_signature(name):
    assert list(faults(PUBLIC[name])) == []


def test_a_stale_docstring_is_found():
    def renamed(power_kw, hours=2) -> float:
        """Energy.

        Parameters
        ----------
        power : float
            In kW.
        hours : float
            How long.
        """

    assert list(faults(renamed)) == [
        "not in the signature: ['power']",
        "not described: ['power_kw']",
        "hours has a default that is not mentioned",
        "no Returns section",
    ]


def test_the_main_calls_have_examples():
    assert [name for name in MAIN_CALLS if ">>>" not in getattr(ff, name).__doc__] == []


@pytest.mark.parametrize("name", [n for n, each in PUBLIC.items() if ">>>" in (each.__doc__ or "")])
def test_the_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, report = {"ff": ff, "np": np}, []
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    outcome = runner.run(examples, out=report.append)
    pyplot.close("all")
    assert outcome.attempted and not outcome.failed, "".join(report)
