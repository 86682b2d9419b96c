"""Which of a dispatch's columns is whose power."""

from typing import NamedTuple

from ..._support.checks import shown
from ..tables import Table, cells
from ..tables.headings import POWER, UNITS, heading

ROLES = ("request", "basepoint", "offer")  # The columns that are the whole fleet's.
_SIGNS = {"charge": 1, "charging": 1, "discharge": -1, "discharging": -1}
_POWERS = {word: size for word, (dimension, size) in UNITS.items() if dimension == POWER}
# What a heading may hold beside a name.
_BESIDE = {*_SIGNS, *_POWERS, "power", "p", "setpoint", "dispatch", "ac", "net", "in"}
_OUR_ENDING = " charge_kw"


class Column(NamedTuple):
    k: int
    kw: float | None  # Its unit, if it names one.
    sign: int | None  # That of charging, if it says which way it counts.


def power_columns(table: Table, names: list[str]) -> dict[int | str, list[Column]]:
    """By each battery's number, and by those of the `ROLES` that are there.

    Each has one column, or else one for charging and one for discharging.
    """
    exact: dict[str, list[int]] = {}
    by_words: dict[tuple[str, ...], list[int | str]] = {}
    for i, name in enumerate(names):
        exact.setdefault(name.strip(), []).append(i)
        by_words.setdefault(heading(name).words, []).append(i)
    for role in ROLES:
        by_words.setdefault((role,), [role])
    found: dict[int | str, list[Column]] = {}
    for k, title in enumerate(table.names):
        name = title.removesuffix(_OUR_ENDING).strip()
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        waiting = exact.get(name) or exact.get(name.removeprefix("'").strip())
        if waiting and title.endswith(_OUR_ENDING):
            found.setdefault(waiting.pop(0), []).append(Column(k, 1, 1))
        elif title.endswith("_kw") and title.removesuffix("_kw") in ROLES:
            found.setdefault(title.removesuffix("_kw"), []).append(Column(k, 1, None))
        elif owned := _owned(table, k, by_words):
            found.setdefault(owned[0], []).append(owned[1])
        elif title.endswith(_OUR_ENDING):
            raise table.error(f"the fleet has no battery {shown(name)}", table.heading_line, k)
    for owner, columns in found.items():
        if len(columns) > 1 and sorted(column.sign or 0 for column in columns) != [-1, 1]:
            whose = names[owner] if isinstance(owner, int) else owner
            listed = table.listed(column.k for column in columns)
            raise table.error(f"several columns give the power of {shown(whose)}: {listed}")
    if missing := [name for i, name in enumerate(names) if i not in found]:
        others = f", or of {len(missing) - 1:,} more" if missing[1:] else ""
        raise table.error(
            f"no column gives the power of battery {shown(missing[0])}{others}: head one "
            f"{shown(missing[0] + '_kw')}. It has {table.listed(table.of_kind(cells.NUMBER))}"
        )
    return found


def _owned(
    table: Table, k: int, owners: dict[tuple[str, ...], list[int | str]]
) -> tuple[int | str, Column] | None:
    """By the longest name that leaves only words for power in the heading."""
    words = table.heading(k).words
    inner = [n for n, word in enumerate(words) if word not in _BESIDE] or [len(words), 0]
    spans = [
        (start, stop)
        for start in range(min(inner[0], 4) + 1)
        for stop in range(max(inner[-1], start, len(words) - 7) + 1, len(words) + 1)
        if words[start:stop] in owners
    ]
    if not spans:
        return None
    start, stop = max(spans, key=lambda span: span[1] - span[0])
    if len(owners[words[start:stop]]) > 1:
        raise table.error("several batteries have this name", table.heading_line, k)
    rest = words[:start] + words[stop:]
    signs = {_SIGNS[word] for word in rest if word in _SIGNS}
    kw = next((_POWERS[word] for word in rest if word in _POWERS), None)
    return owners[words[start:stop]][0], Column(k, kw, signs.pop() if len(signs) == 1 else None)
