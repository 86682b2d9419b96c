"""One file's series of samples."""

from dataclasses import dataclass, field

import numpy as np

from ..._support.checks import Integers, Reals
from ..tables import Table
from ..tables.headings import SHARE, UNITS, Heading, heading
from ..tables.times import Times

LONGEST_STRAY = 3  # Samples in a row.
_MOST_STRAYS = 0.05
_ERROR_CODES = (255, 999, 999.9, 999.99, 3276.7, 6553.5, 655.35, 327.67, 9999, 32767, 32768, 65535)


@dataclass
class Log:
    """In the file's order. `values` is NaN where one is missing."""

    table: Table
    layout: str
    title: str
    values: Reals
    percent_signs: bool
    lines: Integers
    times: Times | None = None
    time_columns: list[int] = field(default_factory=list)
    label: str = ""  # What other columns say of all its rows: their series, or their unit.
    unread: str = ""  # Which column seems to hold times, but is not understood.

    @property
    def heading(self) -> Heading:
        return heading(f"{self.label} {self.title}")

    @property
    def headed_percent(self) -> bool:
        return UNITS.get(self.heading.unit(SHARE)) == (SHARE, 0.01)

    def note(self, text: str) -> None:
        self.table.notes.append(text)

    def error(self, sample: int, problem: str) -> ValueError:
        return self.table.error(problem, int(self.lines[sample]))

    def are_strays(self, wild: np.ndarray) -> bool:
        """Whether these samples are a logger's slips: few and apart, or its code for an error."""
        codes = np.isin(np.abs(self.values[wild]), _ERROR_CODES) | (abs(self.values[wild]) > 99_998)
        places = np.flatnonzero(wild)[~codes]
        in_a_row = (places[LONGEST_STRAY:] - places[:-LONGEST_STRAY] == LONGEST_STRAY).any()
        few = len(places) <= _MOST_STRAYS * len(wild) and wild.mean() <= 4 * _MOST_STRAYS
        return bool(few and not in_a_row and len(wild) * _MOST_STRAYS >= 1)

    def leave_out(self, wild: np.ndarray, why: str) -> None:
        """Makes these samples missing ones."""
        first = int(np.argmax(wild))
        self.note(
            f"left out {wild.sum():,} wild reading(s), from {self.values[first]:g} on line "
            f"{self.lines[first]}: {why}"
        )
        self.values = np.where(wild, np.nan, self.values)
