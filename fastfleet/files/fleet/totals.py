"""Finds the rows of a fleet file that sum up others."""

import re

import numpy as np

from ..._support.checks import Reals
from ..tables import Table
from ..tables.headings import heading
from .cells import read_numbers, texts_of
from .columns import Columns
from .fields import BOTH_WAYS

_TOTAL = (
    r"(sub|grand)?totals?|totale|totaal|totalt|totaux|sum|summe|summa|suma|somme|soma|som|razem"
    r"|celkem|yhteensa|toplam|(ins)?gesamt(summe)?|zwischensumme|итого|всего|合計|合计|总计"
)
_THE_WHOLE = r"all|fleet|portfolio|overall|combined|aggregate|together|alle"
_STATISTIC = r"average|mean|avg|median|mittelwert|durchschnitt"
_MARK = re.compile(f"{_TOTAL}|{_THE_WHOLE}")
_MOST_TOTALS = 200


def drop_totals(table: Table, columns: Columns) -> None:
    """A row goes if its figures are the others' sums and something else marks it too."""
    names = texts_of(table, columns["name"][0])
    if len(names) < 2:
        return
    summed = [field for field in ("capacity_kwh", "charge_kw", BOTH_WAYS) if field in columns]
    figures = np.stack([_figures(table, columns, field) for field in summed], axis=1)
    counts = np.nan_to_num(_figures(table, columns, "count"), nan=1) if "count" in columns else 1
    weighted = figures * np.reshape(counts, (-1, 1))
    titles = [heading(name) for name in names]
    marks = [set(filter(_MARK.fullmatch, title.words)) for title in titles]
    marked = np.array([bool(mark) or not title.words for mark, title in zip(marks, titles)])
    dropped = np.array([len(t.words) == 1 and t.has(_STATISTIC) for t in titles])

    def sums(row: int, others: np.ndarray, tolerance: float) -> bool:
        known = ~np.isnan(figures[row])
        return bool(known.any() and len(others)) and any(
            np.allclose(np.nansum(each[others], axis=0)[known], figures[row, known], tolerance, 0)
            for each in (figures, weighted)
        )

    start = 0
    for row in np.flatnonzero(marked)[-_MOST_TOTALS:].tolist():
        # One row may have a total too, but a firm's name may start with the word.
        is_total = not titles[row].words or titles[row].has(_TOTAL if start else f"({_TOTAL})$")
        groups = [np.flatnonzero(~marked & ~dropped)]
        if not any(marks[row] & mark for mark in marks[start:row]):  # Fleet A, Fleet B, Fleet C.
            groups.append(np.arange(start, row))
        is_plain = titles[row].has(f"^(grand )?({_TOTAL})$") and row == len(names) - 1
        if is_plain or any(sums(row, rows, 0.01) for rows in groups if is_total or len(rows) > 1):
            dropped[row], start = True, row + 1
    last, others = len(names) - 1, np.flatnonzero(~dropped[:-1])
    if not dropped[last] and len(others) > 1 and sums(last, others, 1e-9):
        dropped[last] = _stands_apart(table, figures[others, 0])
        if not dropped[last]:
            table.notes.append(
                f"{names[last]!r} is as large as all the rows above it, and is kept as a battery: "
                "if it is their sum, name it Total"
            )
    for row in np.flatnonzero(dropped).tolist():
        table.notes.append(f"left out line {table.frame.index[row]} ({names[row]!r}), a summary")
    table.keep(~dropped)


def _figures(table: Table, columns: Columns, field: str) -> Reals:
    return np.array([cell.number for cell in read_numbers(table, columns[field][0], field)])


def _stands_apart(table: Table, parts: Reals) -> bool:
    """The last row: after an empty line, or without what all the others have, or by no chance."""
    filled = np.array([list(map(bool, texts_of(table, k))) for k in range(len(table.names))])
    lacks = (filled[:, :-1].all(axis=1) & ~filled[:, -1]).any() and len(set(parts)) > 1
    gaps = np.diff(table.frame.index)
    is_uneven = len(set(parts)) > 2 and float(f"{parts.sum():.2g}") != round(parts.sum(), 9)
    return bool(lacks or gaps[-1] > gaps[:-1].max() or is_uneven)
