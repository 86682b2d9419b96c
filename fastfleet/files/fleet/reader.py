"""Reads a fleet from a table with a row for each kind of battery.

The best column for each field is tried. One that makes no sense is left out, unless that would
give a wrong result, and the rest are tried again.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from ...plant.batteries import Battery, FieldError
from ...plant.plan import PhysicalFleet
from ..tables import Table, cells, read_table
from .cells import converted, read_numbers, read_words, texts_of
from .columns import Columns, find_columns, is_named, missing, refuse_slips
from .fields import BOTH_WAYS, C_RATE, FIELDS, ONE_WAY, POWERS
from .headings import KNOWN, LOOSE, STRICT, is_heading
from .rows import REQUIRED, absurd_figures, as_battery, sources
from .totals import drop_totals
from .units import implausible, settle_units

# For each field's column, its lines and what is wrong there.
Findings = dict[str, list[tuple[int | None, str]]]


def read_fleet(path: Any, *, sheet: str | int | None = None) -> PhysicalFleet:
    """Read a table with a row for each kind of battery.

    Parameters
    ----------
    path : str, path or DataFrame
        Delimited text, a workbook or Parquet. The columns are `Battery`'s fields, under their
        usual headings and in any usual unit. A name, a capacity and a power are required.
    sheet : str or int, optional
        A workbook's sheet: its name, part of that, or its number from 1. By default, the only
        one that holds a fleet.

    Returns
    -------
    PhysicalFleet
        Its `notes` name each column whose meaning or unit was guessed, or that was left out.

    Raises
    ------
    ValueError
        With the line, the column and the cause, if the file cannot be read rightly.

    Examples
    --------
    >>> import pandas as pd
    >>> import fastfleet as ff
    >>> table = pd.DataFrame({"Site": ["quay"], "Rated MWh": [8], "Rated MW": [4]})
    >>> ff.read_fleet(table).capacity_kwh
    8000.0
    """
    table = read_table(path, sheet=sheet, is_heading=is_heading)
    columns = find_columns(table, set())
    refuse_slips(table, columns)
    if lacking := missing(set(columns)):
        raise table.error(
            f"missing column {', '.join(lacking)} among: {', '.join(table.names)}. "
            f"A fleet needs {', '.join(REQUIRED)}",
            table.heading_line,
        )
    with np.errstate(all="ignore"):  # A figure that overflows is refused with its row, below.
        drop_totals(table, columns)
    if len(table.frame) == 0:
        raise table.error("it lists no batteries")

    notes = table.notes
    left_out: dict[int, str] = {}
    while True:
        table.notes = []
        batteries, faults, doubts = _read_rows(table, columns)
        if not (senseless := _senseless_column(table, columns, set(left_out), faults, doubts)):
            break
        left_out |= senseless
        columns = find_columns(table, set(left_out))
    for field, found in faults.items():
        raise table.error(found[0][1], found[0][0], columns[field][0] if field else None)
    for field, found in doubts.items():
        line, why = found[0]
        notes.append(f"check {table.names[columns[field][0]]!r}: on line {line}, {why}")
    notes += _column_notes(table, columns, left_out) + table.notes + implausible(batteries)
    return PhysicalFleet(batteries, dict.fromkeys(notes))


def _read_rows(table: Table, columns: Columns) -> tuple[list[Battery], Findings, Findings]:
    """The batteries, what keeps other rows from being batteries, and the absurd figures."""
    worded = [field for field in columns if FIELDS[field].units is None]
    values = {field: read_words(table, columns[field][0], field) for field in worded}
    numbers = {f: read_numbers(table, columns[f][0], f) for f in columns if f not in worded}
    try:
        units = settle_units(table, columns, numbers)
    except FieldError as error:
        return [], {error.field: [(table.heading_line, str(error))] * len(table.frame)}, {}
    for field, read in numbers.items():
        values[field] = [
            c.fault or converted(c.number, c.unit or units[field], field) for c in read
        ]
        if (blanks := values[field].count(None)) and field not in (*REQUIRED, BOTH_WAYS):
            name = table.names[columns[field][0]]
            table.notes.append(f"{blanks:,} empty cell(s) under {name!r} take the default")
    batteries: list[Battery] = []
    faults: Findings = defaultdict(list)
    doubts: Findings = defaultdict(list)
    for row, line in enumerate(table.frame.index):
        given = {field: column[row] for field, column in values.items() if column[row] is not None}
        rates = [f for f in POWERS if f in given and (numbers[f][row].unit or units[f]) == C_RATE]
        if "chemistry" in given and "stress" in given:
            k, meaning = columns["chemistry"]
            if meaning.doubt == LOOSE or getattr(given["stress"], "name", "") != "xu":
                del given["chemistry"]
                table.notes.append(f"{table.names[k]!r} is ignored where there is a stress curve")
        try:
            batteries.append(as_battery(dict(given), rates, columns))
        except FieldError as error:
            faults[[*sources(error.field, given, columns), ""][0]].append((line, str(error)))
            continue
        for field, why in absurd_figures(batteries[-1]).items():
            doubts[sources(field, given, columns)[0]].append((line, why))
    return batteries, faults, doubts


def _senseless_column(
    table: Table, columns: Columns, left_out: set[int], faults: Findings, doubts: Findings
) -> dict[int, str]:
    """One that the fleet can do without, if there is any, and why it makes no sense."""
    for field in filter(None, [*faults, *doubts]):
        k, meaning = columns[field]
        filled = [text for text in texts_of(table, k) if text not in cells.MISSING]
        found, is_guess = faults.get(field) or doubts[field], not is_named(table, k, meaning)
        if field not in faults:
            goes = is_guess and 2 * len(found) > len(filled)
        elif meaning.doubt == KNOWN and field != BOTH_WAYS:
            # Under a heading that is sure, a bad cell among good ones is a slip to be mended.
            is_slip = (not is_guess or meaning.unit or meaning.per) and len(found) < len(filled)
            goes = not (is_slip or any(re.fullmatch(FIELDS[field].refuses, t) for t in filled))
        else:
            goes = meaning.doubt != STRICT
        if goes and not missing(set(find_columns(table, left_out | {k}))):
            return {k: found[0][1]}
    return {}


def _column_notes(table: Table, columns: Columns, left_out: dict[int, str]) -> list[str]:
    """What became of each column that is not simply a field."""
    names, used = table.names, dict(sorted(columns.values(), key=lambda column: column[0]))
    notes = [
        f"ignored the column {name!r}" + (f": {left_out[k]}" if k in left_out else "")
        for k, name in enumerate(names)
        if name and k not in used
    ]
    guesses = [f"{names[k]!r} as {m.field}" for k, m in used.items() if not is_named(table, k, m)]
    if guesses:
        notes.append(f"read {', '.join(guesses)}")
    if BOTH_WAYS in columns and "charge_kw" in columns:
        notes.append(f"{names[columns[BOTH_WAYS][0]]!r} is the power of a way that has no other")
    if ways := [repr(names[columns[field][0]]) for field in ONE_WAY if field in columns]:
        product = " times ".join(ways[:2]) if ways[1:] else f"{ways[0]} squared"
        where = ", where it is not given" if "efficiency" in columns else ""
        notes.append(f"the round-trip efficiency is {product}{where}")
    for k, meaning in used.items():
        if meaning.per:
            size = "capacity" if meaning.per.endswith("h") else "power"
            notes.append(f"the replacement cost is {names[k]!r} times the {size}")
    return notes
