"""A table as it was found, before anyone decides what its columns mean."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Reals, shown
from . import cells
from .headings import Heading, heading

MAX_ROWS = 100_000_000
MAX_COLUMNS = 2_000
MAX_BYTES = 4 << 30
SAMPLED_ROWS = 200
_most_columns = ContextVar("most_columns", default=MAX_COLUMNS)


@contextmanager
def more_columns(count: int) -> Iterator[None]:
    """For a reader that knows how wide its table must be."""
    token = _most_columns.set(MAX_COLUMNS + count)
    try:
        yield
    finally:
        _most_columns.reset(token)


def check_size(rows: int = 0, columns: int = 0, size: int = 0) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"it has more than the limit of {MAX_ROWS:,} rows: split it")
    if columns > _most_columns.get():
        raise ValueError(f"it has more than the limit of {_most_columns.get():,} columns")
    if size > MAX_BYTES:
        raise ValueError(f"unpacked, it is over the size limit of {MAX_BYTES >> 30} GiB: split it")


@contextmanager
def damaged_as(kind: str) -> Iterator[None]:
    """Around a library's parser, which may raise anything on a broken file."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        detail = (str(error).splitlines() or [type(error).__name__])[0][:100]
        raise ValueError(f"it is a damaged or truncated {kind} ({detail})") from None


@dataclass
class Table:
    """`frame` has numbered columns, and is indexed by line number. A blank name is no heading."""

    frame: pd.DataFrame
    names: list[str]
    form: str
    from_text: bool = True  # Else its cells were stored as numbers, in a sheet or an array.
    decimal: str = "."
    source: str = "the data"
    heading_line: int | None = None
    above: list[list[str]] = field(default_factory=list)  # The rows over the headings.
    day_first: bool = False  # Whether it is written as where 01/05 is the first of May.
    notes: list[str] = field(default_factory=list)
    labelled: set[int] = field(default_factory=set)  # Columns whose numbers are only names.
    _kinds: dict[int, str] = field(default_factory=dict)

    def title(self, k: int) -> str:
        return self.names[k] or f"column {k + 1}"

    def heading(self, k: int) -> Heading:
        return heading(self.names[k])

    def listed(self, columns: Iterable[int]) -> str:
        titles = [self.title(k) for k in columns]
        return ", ".join(titles[:30]) + (", ..." if len(titles) > 30 else "")

    def find(self, column: str | int, among: list[int]) -> int:
        """By its heading, a part of that, or its number. An error offers those `among`."""
        wanted = heading(str(column)).words
        titles = {k: heading(self.title(k)) for k in range(len(self.names))}
        phrase, letters = re.escape(" ".join(wanted)), "".join(wanted)
        rules = [
            lambda k: self.names[k] == column,
            lambda k: "".join(titles[k].words) == letters,
            lambda k: str(column) == str(k + 1),
            lambda k: titles[k].words[: len(wanted)] == wanted and k in among,  # Without its unit.
            lambda k: titles[k].has(phrase) and k in among and not phrase.isdecimal(),
            lambda k: letters in "".join(titles[k].words) and k in among and letters[:1].isalpha(),
        ]
        for rule in rules:
            if found := [k for k in titles if rule(k)]:
                break
        if len(found) != 1:
            problem = "several columns match" if found else "there is no column"
            raise self.error(
                f"{problem} {shown(column)}. Choose by name or by number from: {self.listed(among)}"
            )
        return found[0]

    def lift_units(self) -> None:
        """Moves a unit that a column's cells carry, as in 49.98 Hz, to its heading."""
        for k in range(len(self.names)):
            column = self.frame[k]
            if column.dtype.kind != "O" or self.kind(k) != cells.NUMBER:
                continue
            found = (cells.WITH_UNIT.fullmatch(str(cell).strip()) for cell in column.iloc[:20])
            if unit := next((match[2] for match in found if match), ""):
                self.frame[k] = column.astype("string").str.strip().str.removesuffix(unit)
                self.names[k] = f"{self.names[k]} ({unit})".strip()

    def error(self, problem: str, line: int | None = None, k: int | None = None) -> ValueError:
        row_word = "line" if self.from_text else "row"
        place = self.source if line is None else f"{self.source}, {row_word} {line}"
        if k is not None:
            place += f", column {k + 1}" + (f" ({self.names[k]})" if self.names[k] else "")
        return ValueError(f"{place}: {problem}")

    def cell_error(self, row: int, k: int, problem: str) -> ValueError:
        return self.error(f"{shown(self.frame[k].iloc[row])} {problem}", self.frame.index[row], k)

    def refuse_cells(self, rows: Any, k: int, problem: str) -> None:
        if rows.any():
            raise self.cell_error(int(np.argmax(rows)), k, problem)

    def refuse(self, rows: Any, problem: str, k: int | None = None) -> None:
        """Raises for the first of the `rows` that is true, if any is."""
        if rows.any():
            raise self.error(problem, self.frame.index[int(np.argmax(rows))], k)

    def of_kind(self, kind: str) -> list[int]:
        return [k for k in range(len(self.names)) if self.kind(k) == kind]

    def headed(self, pattern: str, kind: str) -> list[int]:
        return [k for k in self.of_kind(kind) if self.heading(k).has(pattern)]

    def keep(self, rows: Any) -> None:
        self.frame = self.frame[rows]
        self._kinds.clear()

    def kind(self, k: int) -> str:
        """What most of a column's cells are."""
        if k in self.labelled:
            return cells.TEXT
        if k not in self._kinds:
            self._kinds[k] = self._commonest_kind(k)
        return self._kinds[k]

    def _commonest_kind(self, k: int) -> str:
        column = self.frame[k]
        if column.dtype.kind in "mM":
            return cells.TIME
        if column.dtype.kind in "iuf":
            return cells.NUMBER if column.notna().any() else cells.EMPTY
        filled = column.iloc[:: max(len(column) // SAMPLED_ROWS, 1)].dropna()
        if filled.empty:
            filled = column.dropna().iloc[:SAMPLED_ROWS]
        kinds = [cells.kind(str(cell)) for cell in filled]
        found = [kind for kind in (cells.NUMBER, cells.TIME, cells.TEXT) if kind in kinds]
        return max(found, key=kinds.count, default=cells.EMPTY)

    def top_numbers(self, k: int, rows: int) -> Reals:
        """The numbers among a column's first cells."""
        column = self.frame[k].iloc[:rows]
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64, na_value=np.nan)
        else:
            values = np.array([cells.number(str(cell), self.decimal) for cell in column], float)
        return values[np.isfinite(values)]

    def _blank_codes(self, k: int, texts: list[str], parsed: list[Any], counts: Any) -> None:
        """A word that recurs among numbers is a logger's way to say that it had no reading."""
        for n, text in enumerate(texts):
            if parsed[n] is None and counts[n] > 1 and not re.search(r"\d|(?i:inf)", text):
                parsed[n] = np.nan
                self.notes.append(f"{shown(text)} under {self.title(k)} is read as no value")

    def numbers(self, k: int) -> tuple[Reals, bool]:
        """A column with NaN for its missing cells, and whether it has percent signs."""
        column = self.frame[k]
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64, na_value=np.nan)
            self.refuse_cells(np.isinf(values), k, "is not a number")
            return values, False
        codes, distinct = pd.factorize(column)
        texts = [str(cell) for cell in distinct.tolist()]
        parsed: list[Any] = [cells.number(text, self.decimal) for text in texts]
        self._blank_codes(k, texts, parsed, np.bincount(codes[codes >= 0]))
        # The code of a missing cell is -1.
        values = np.array([*parsed, None], np.float64)[codes]
        bad = np.array([*(value is None for value in parsed), False])[codes]
        self.refuse_cells(bad, k, "is not a number")
        if percent := any("%" in text for text in texts):
            signed = np.array([*("%" in text for text in texts), True])[codes]
            self.refuse_cells(~signed & (np.abs(values) > 0), k, "lacks the others' percent sign")
        return values, percent
