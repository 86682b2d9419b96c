"""Holds the package to the shape in docs/reference/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "fastfleet"
LOWEST_FIRST = [
    "_support", "compiled", "_core", "model", "market", "policies", "signals", "plant", "files",
    "studies", "envs", "sweeps", "reports", "workflows", "cli", "gym", "__main__", "__init__",
]  # fmt: skip
SOURCES = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".pyx", ".pxd")]
IMPORT = re.compile(r"^ *from (\.+|fastfleet\.?)([\w.]*) c?import (\([^)]*\)|.*)", re.MULTILINE)


def module_of(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


def imports_of(path):
    """(module, name) for each import, deferred and typing-only ones included."""
    modules = set(map(module_of, SOURCES))
    for start, dotted, names in IMPORT.findall(path.read_text()):
        base = module_of(path)[: -len(start)] if start.startswith(".") else ()
        home = (*base, *filter(None, dotted.split(".")))
        for name in re.findall(r"(?<!as )\b(?!as\b)\w+", re.sub("#.*", "", names)):
            found = [(*home, name), (*home, name, "__init__"), home, (*home, "__init__")]
            yield next(module for module in found if module in modules), name


def test_a_folder_imports_only_from_those_below_it():
    rank = LOWEST_FIRST.index
    upward = [
        (module_of(path), module)
        for path in SOURCES
        for module, _ in imports_of(path)
        if rank(module[0]) > rank(module_of(path)[0])
    ]
    assert upward == []


def test_there_is_no_circle():
    graph = {}
    for path in SOURCES:
        graph.setdefault(module_of(path), set()).update(module for module, _ in imports_of(path))
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)


def test_no_module_uses_anothers_underscored_names():
    def is_private(name):
        return name.startswith("_") and not name.endswith("__")

    reaches = [(p.name, name) for p in SOURCES for _, name in imports_of(p) if is_private(name)]
    for path in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text())))
        stored = [node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)]
        own = {getattr(node, "attr", None) or getattr(node, "id", None) for node in stored}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        used -= {"_exit", "_asdict", "_replace", "_fields"}  # Public, in the standard library.
        reaches += [(path.name, name) for name in used - own if is_private(name)]
    assert reaches == []
