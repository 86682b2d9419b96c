"""Decides which of a fleet file's columns gives each of a battery's fields."""

import re
from difflib import get_close_matches

from ..tables import Table, cells
from ..tables.headings import UNITS
from .fields import BOTH_WAYS, C_RATE, FIELDS, HOURS, POWERS, units_of
from .headings import LOOSE, STRICT, Meaning, meaning_of

Columns = dict[str, tuple[int, Meaning]]


def find_columns(table: Table, left_out: set[int]) -> Columns:
    """For each field, the best column that is not `left_out`."""
    meanings = {k: meaning for k, name in enumerate(table.names) if (meaning := meaning_of(name))}
    ranks = {k: _rank(table, k, meaning) for k, meaning in meanings.items() if k not in left_out}
    ranked = sorted(ranks, key=ranks.__getitem__)
    columns: Columns = {meanings[k].field: (k, meanings[k]) for k in reversed(ranked)}
    # One power for both ways, and one for a way alone: a guess at either yields to the other.
    both = columns.get(BOTH_WAYS, (0, None))[1]
    if both and "charge_kw" in columns and (both.doubt == LOOSE or both.unit == C_RATE):
        del columns[BOTH_WAYS]
    elif both and both.doubt == STRICT:
        columns = {f: c for f, c in columns.items() if f not in POWERS or c[1].doubt != LOOSE}
    if not missing(set(columns) - {HOURS}):
        columns.pop(HOURS, None)
    for k in ranked:
        field, doubt = meanings[k].field, meanings[k].doubt
        first = columns.get(field, (k,))[0]
        matters = doubt == STRICT or (doubt != LOOSE and missing(set(columns) - {field}))
        if k != first and ranks[k] == ranks[first] and field != "name" and matters:
            problem = f"a second column gives {field}, after {table.title(first)}: keep one"
            raise table.error(problem, table.heading_line, k)
    return columns


def missing(fields: set[str]) -> list[str]:
    """Those that a fleet needs, and that these do not give."""
    has_energy, has_power = "capacity_kwh" in fields, bool({"charge_kw", BOTH_WAYS} & fields)
    given = {
        "name": "name" in fields,
        "capacity_kwh": has_energy or (has_power and HOURS in fields),
        "charge_kw": has_power or (has_energy and HOURS in fields),
    }
    return [field for field, is_given in given.items() if not is_given]


def _rank(table: Table, k: int, meaning: Meaning) -> tuple[int, ...]:
    """Of two columns for a field, the lower is taken: the cells' energy, and the grid's power."""
    if meaning.field == "name":
        title = table.heading(k)
        return meaning.doubt == LOOSE, not title.has("name"), title.has("id")
    second = {"usable", "useable", "net", "ac"} if meaning.field == "capacity_kwh" else {"dc"}
    is_derived = bool(meaning.per) or meaning.unit == C_RATE
    is_total, is_second = "total" in meaning.qualifiers, bool(second & meaning.qualifiers)
    return meaning.doubt, not is_named(table, k, meaning), is_derived, is_total, is_second


def is_named(table: Table, k: int, meaning: Meaning) -> bool:
    """Whether the heading is a field's own name, so that its meaning is no guess."""
    spellings = "_".join(table.heading(k).words), table.names[k]
    return meaning.doubt == STRICT or meaning.field in spellings


def refuse_slips(table: Table, columns: Columns) -> None:
    """An unknown heading is a slip if it nearly names an absent field, and its cells suit that."""
    absent = {name for name in FIELDS if FIELDS[name].strict and name not in columns}
    if {BOTH_WAYS, "charge_kw"} & set(columns):
        absent -= {BOTH_WAYS, "charge_kw"}
    for k, name in enumerate(table.names):
        title, holds_numbers = table.heading(k), table.kind(k) == cells.NUMBER
        if meaning_of(name) or title.has("county|soh"):  # Near count and soc, but real words.
            continue
        suited = [field for field in absent if (FIELDS[field].units is not None) == holds_numbers]
        for length in range(len(title.words) - 1, 0, -1):
            start, rest = meaning_of(" ".join(title.words[:length])), title.words[length:]
            if not (start and start.doubt == STRICT and units_of(start.field)):
                continue
            is_a_unit = set(rest) & set(UNITS) or re.search(rf"(?i)[(\[]\W*{rest[0]}", name)
            matters = not start.unit and start.field in ("capacity_kwh", "charge_kw", "efficiency")
            if start.field in suited and (is_a_unit or matters):
                units = ", ".join(list(units_of(start.field))[:8])
                problem = f"{start.field} cannot be in {' '.join(rest)!r}: use one of {units}"
                raise table.error(problem, table.heading_line, k)
            break
        if near := get_close_matches("_".join(title.words), suited, 1, 0.85):
            raise table.error(f"unknown heading. Did you mean {near[0]}?", table.heading_line, k)
