"""Finds where a table starts and ends among titles, headings, comments and footers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from ..._support.checks import shown
from . import cells
from .headings import heading, is_unit
from .table import SAMPLED_ROWS, Table, check_size

Row = Sequence[str]

# Not Excel's #N/A or #DIV/0!, nor a name such as #1, nor a column that is headed #.
COMMENT = r"[ \t]*\"?(?:#(?!N/A|[A-Z/0]+[!?]|\d|[,;\t|])|//|%[ %])"
MOST_HEADING_ROWS = 4
_TIME_PARTS = "day|hour|minute|second"
_STATISTICS = ("avg", "smp", "mean", "max", "tot", "double", "float")


def is_comment(row: Row) -> bool:
    return bool(row) and row[0] != "#" and re.match(COMMENT, row[0]) is not None


def trimmed(row: Row) -> list[str]:
    texts = [cell.strip() for cell in row]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _signature(row: Row) -> tuple[str, ...]:
    return () if is_comment(row) else tuple(map(cells.kind, trimmed(row)))


def usual_signature(rows: Sequence[Row]) -> tuple[str, ...]:
    """The commonest kinds of cell among the rows that hold a number; the later, in a tie."""
    found = Counter(s for s in map(_signature, reversed(rows)) if cells.NUMBER in s)
    return max(found, key=lambda s: (found[s], cells.TIME in s, -s.count(cells.TEXT)), default=())


def is_sample(row: Row, usual: tuple[str, ...]) -> bool:
    """Whether a row is meant as a sample. A broken one is, so that it is refused and not lost."""
    kinds = _signature(row)
    key = usual.index(cells.TIME if cells.TIME in usual else cells.NUMBER)
    if len(kinds) <= key:
        return False
    if len(kinds) < len(usual) and kinds[0] == cells.TEXT and key > 0:  # Such as FTR,5757.
        return False
    if kinds[key] == cells.EMPTY:
        if heading(row[0]).has("^(total|sum|summe|average|mean)$"):
            return False
        return len(usual) == 1 or (
            kinds[key + 1 :] == usual[key + 1 :] and usual[key] == cells.TIME
        )
    return kinds[key] == usual[key] or bool(re.fullmatch(r"[+-]?\d\S*( +\d\S*)?", row[key].strip()))


@dataclass
class Outline:
    usual: tuple[str, ...]
    first: int
    names: list[str]
    above: list[list[str]]
    notes: list[str]


def find_samples(rows: Sequence[Row]) -> Outline:
    """From the top rows of a table of samples."""
    usual = usual_signature(rows)
    if not usual:
        raise ValueError("no samples: no row holds a number")
    first = next(k for k, row in enumerate(rows) if _signature(row) == usual)
    above = [k for k in range(first) if trimmed(rows[k])]
    while plain := [k for k in above if not is_comment(rows[k])]:
        row = rows[plain[-1]]
        lone_date = len(row) == 1 < len(usual)
        if lone_date or not is_sample(row, usual) or _heads_days(row, usual):
            break
        first = plain[-1]
        above = [k for k in above if k < first]
    names, used = _headings([rows[k] for k in above], len(usual))
    titles = [trimmed(rows[k]) for k in above[: len(above) - used]]
    notes = [f"skipped {len(titles)} line(s) above the table"] if titles else []
    return Outline(usual, first, names, titles, notes)


def _heads_days(row: Row, usual: tuple[str, ...]) -> bool:
    is_daily = usual[:2] == (cells.TIME, cells.NUMBER) and cells.kind(row[0]) != cells.TIME
    return is_daily and all(map(cells.is_date_heading, trimmed(row)[1:] or [""]))


def _headings(above: list[Row], width: int) -> tuple[list[str], int]:
    """The columns' names, and how many rows they take."""
    plain = [row for row in above if not is_comment(row)]
    block: list[list[str]] = []
    for row in reversed(plain[-MOST_HEADING_ROWS:]):
        if row[0].strip() == "HDR" or len(row) < width - (not block):  # Elexon's title record.
            break
        block.insert(0, trimmed(row))
        if _tell_apart(block, width):
            break
    # A title that a spreadsheet padded with separators is no heading.
    while block and len(block[0]) < min(width, 2):
        del block[0]
    if block and max(map(len, block)) >= width - 1:
        return _joined(block), len(block)
    if above and is_comment(above[-1]):  # NumPy writes its header as a comment.
        names = trimmed([above[-1][0].lstrip('#/% "'), *above[-1][1:]])
        names = names[1:] if len(names) > width and not names[0] else names
        if len(names) == width:
            return names, 1
    return [], 0


def _tell_apart(block: list[list[str]], width: int) -> bool:
    """Whether these heading rows name the columns, and give more than units."""
    names = _joined(block)[width > 1 :]
    distinct = len(names) >= max(width - 2, 1) and len(set(names)) == len(names)
    return distinct and any(_has_names(row[width > 1 :]) for row in block)


def _has_names(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    units = [cell for cell in filled if is_unit(cell) and not heading(cell).has(_TIME_PARTS)]
    return 2 * (len(units) + sum(cell.lower() in _STATISTICS for cell in filled)) < len(filled)


def _joined(block: list[list[str]]) -> list[str]:
    width = max(map(len, block))
    rows = [row + [""] * (width - len(row)) for row in block]
    if sum(_has_names(row[1:]) for row in rows) > 1:  # The top row's cells may be merged.
        for k in range(2, width):
            rows[0][k] = rows[0][k] or rows[0][k - 1]
    return [" ".join(dict.fromkeys(filter(None, column))) for column in zip(*rows)]


def footer_length(tail: Sequence[Row], outline: Outline) -> int:
    """How many of the last rows are no samples. Those with text get a note."""
    length = next((k for k, row in enumerate(reversed(tail)) if is_sample(row, outline.usual)), 0)
    outline.notes += _footer_notes(tail[len(tail) - length :])
    return length


def _footer_notes(footer: Sequence[Row]) -> list[str]:
    texts = [" ".join(row).strip() for row in footer if trimmed(row)]
    return [f"skipped {len(texts)} footer line(s), from {shown(texts[0])}"] if texts else []


def count_headings(row: Row, is_heading: Callable[[str], bool]) -> int:
    return sum(is_heading(cell) for cell in row if len(cell) <= cells.LONGEST_CELL)


def records(
    rows: Sequence[Row], lines: Sequence[int], is_heading: Callable[[str], bool], decimal: str
) -> Table:
    """A table of text under the row with the most known headings, or else the widest."""

    def merit(k: int) -> tuple[int, ...]:
        row, known = rows[k], count_headings(rows[k], is_heading)
        return (min(known, 2), not is_comment(row), known) if known else (0, len(trimmed(row)))

    top = max(range(min(len(rows), SAMPLED_ROWS)), key=merit, default=0)
    if not (rows and (names := trimmed(rows[top]))):
        raise ValueError("it is empty")
    check_size(columns=len(names))
    kept = {line: trimmed(row) for line, row in zip(lines[top + 1 :], rows[top + 1 :])}
    comments = [line for line, row in kept.items() if is_comment(row)]
    notes = [f"skipped {len(comments)} comment(s), from line {comments[0]}"] if comments else []
    body = {n: row for n, row in kept.items() if row and row != names and not is_comment(row)}
    units = body.get(min(body, default=0), [])
    if len(units) > 1 and all(map(is_unit, filter(None, units[1:]))) and len(units) <= len(names):
        units = ["", *body.pop(min(body))[1:], *[""] * len(names)]
        names = [_with_unit(name, unit) for name, unit in zip(names, units)]
    footer: list[Row] = []
    while len(body) > 1 and _is_record_footer(next(reversed(body.values()))):
        footer.insert(0, body.popitem()[1])
    for line, row in body.items():
        if len(row) > len(names):
            raise ValueError(too_wide(line, len(row), len(names)))
    mark, doubts = cells.decimal_mark({cell for row in body.values() for cell in row}, decimal)
    padded = [row + [""] * (len(names) - len(row)) for row in body.values()]
    frame = pd.DataFrame(padded, index=list(body), columns=range(len(names)), dtype=object)
    notes += doubts + _footer_notes(footer)
    return Table(frame, names, "text", decimal=mark, heading_line=lines[top], notes=notes)


def _with_unit(name: str, unit: str) -> str:
    return name if set(cells.words(unit)) <= set(cells.words(name)) else f"{name} {unit}"


def _is_record_footer(row: Row) -> bool:
    filled = [cell for cell in row if cell]
    # One word alone is more likely a battery whose numbers were forgotten.
    is_prose = " " in filled[0] or filled[0].casefold() in ("end", "eof", "```") or ":" in filled[0]
    return is_prose and all(cells.kind(cell) != cells.NUMBER for cell in filled) and len(filled) < 3


def too_wide(line: int, found: int, expected: int) -> str:
    return (
        f"line {line}, column {expected + 1}: {found} cells where {expected} were expected. "
        "Quote any cell that holds the separator"
    )
