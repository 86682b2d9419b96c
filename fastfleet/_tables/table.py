"""A table as it was found, before anyone decides what its columns mean."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._checks import Reals, shown
from . import cells

MAX_ROWS = 100_000_000
MAX_COLUMNS = 2_000
MAX_BYTES = 4 << 30
SAMPLED_ROWS = 200


def check_size(rows: int = 0, columns: int = 0, size: int = 0) -> None:
    if rows > MAX_ROWS:
        raise ValueError(f"it has more than the limit of {MAX_ROWS:,} rows: split it")
    if columns > MAX_COLUMNS:
        raise ValueError(f"it has more than the limit of {MAX_COLUMNS:,} columns")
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
    row_word: str = "line"
    decimal: str = "."
    source: str = "the data"
    heading_line: int | None = None
    notes: list[str] = field(default_factory=list)

    def title(self, k: int) -> str:
        return self.names[k] or f"column {k + 1}"

    def error(self, problem: str, line: int | None = None, k: int | None = None) -> ValueError:
        place = self.source if line is None else f"{self.source}, {self.row_word} {line}"
        if k is not None:
            place += f", column {k + 1}" + (f" ({self.names[k]})" if self.names[k] else "")
        return ValueError(f"{place}: {problem}")

    def cell_error(self, row: int, k: int, problem: str) -> ValueError:
        return self.error(f"{shown(self.frame[k].iloc[row])} {problem}", self.frame.index[row], k)

    def kind(self, k: int) -> str:
        """What most of a column's cells are."""
        column = self.frame[k]
        if column.dtype.kind in "mM":
            return cells.TIME
        if column.dtype.kind in "iuf":
            return cells.NUMBER if column.notna().any() else cells.EMPTY
        filled = column.iloc[:: max(len(column) // SAMPLED_ROWS, 1)].dropna()
        kinds = [cells.kind(str(cell)) for cell in filled]
        found = [kind for kind in (cells.NUMBER, cells.TIME, cells.TEXT) if kind in kinds]
        return max(found, key=kinds.count, default=cells.EMPTY)

    def numbers(self, k: int) -> tuple[Reals, bool]:
        """A column with NaN for its missing cells, and whether it has percent signs."""
        column = self.frame[k]
        percent = False
        if column.dtype.kind in "iuf":
            values = column.to_numpy(np.float64, na_value=np.nan)
            bad = np.isinf(values)
        else:
            codes, distinct = pd.factorize(column)
            texts = [str(cell) for cell in distinct.tolist()]
            parsed: list[Any] = [cells.number(text, self.decimal) for text in texts]
            percent = any("%" in text for text in texts)
            # The code of a missing cell is -1.
            values = np.array([*parsed, None], np.float64)[codes]
            bad = np.array([*(value is None for value in parsed), False])[codes]
        if bad.any():
            raise self.cell_error(int(np.argmax(bad)), k, "is not a number")
        if percent:
            signed = np.array([*("%" in text for text in texts), True])[codes]
            if (bare := ~signed & (np.abs(values) > 0)).any():
                raise self.cell_error(int(np.argmax(bare)), k, "lacks the others' percent sign")
        return values, percent
