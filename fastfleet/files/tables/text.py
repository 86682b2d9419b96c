"""Delimited text."""

import csv
import io
import re
import warnings
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from . import cells, outline
from .encoding import to_utf8
from .headings import heading, is_unit
from .table import SAMPLED_ROWS, Table, check_size

MAX_RECORDS = 1_100_000
LONG_FILE_BYTES = 1 << 20
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ONE_COLUMN = "\x01"  # Occurs in no text.
_LONGEST_LINE = 1 << 17
_COMMENT_LINE = re.compile(rb"\n" + outline.COMMENT.encode() + rb"[^\n]*")
# A row with quoted cells. After a break, a digit beside a separator shows a quote left open.
_QUOTED_ROW = re.compile(
    rb'(?m)^(?:[^"\n]*+(?<![^,;\t|\n"])"[^"\n]*+(?:\n(?:(?!\d[,;\t|]|[,;\t|]\d)[^"\n])*+){0,9}")+[^"\n]*+$'
)


def _split(lines: list[str], separator: str) -> list[list[str]]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        # Line by line, so that a stray quote in a title cannot swallow the rest.
        return [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines
        ]
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error})") from None


def _top_lines(data: bytes) -> list[bytes]:
    stream, filled = io.BytesIO(data), 0
    lines: list[bytes] = []
    while filled < SAMPLED_ROWS and len(lines) < 50 * SAMPLED_ROWS and (line := stream.readline()):
        check_size(columns=max(line.count(mark) for mark in (b",", b";", b"\t", b"|")))
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"line {len(lines) + 1} is over the limit of 128 KiB: is it a table?")
        lines.append(line)
        filled += not line.isspace() and not line.startswith(b"#")
    return lines


def _with_cells_unbroken(data: bytes) -> bytes:
    """The top is split by lines, so a break within quotes moves to the end of its row."""

    def mended(row: re.Match[bytes]) -> bytes:
        return row[0].replace(b"\n", b" ") + b"\n" * row[0].count(b"\n")

    top = b"".join(_top_lines(data))
    whole = _QUOTED_ROW.sub(mended, top) if b'"' in top else top
    return data if whole == top else whole + data[len(top) :]


def _texts(lines: list[bytes]) -> list[str]:
    return [line[:_LONGEST_LINE].decode(errors="replace").rstrip("\n") for line in lines]


def _sample_separator(lines: list[str]) -> str:
    """Tabs, semicolons and bars are never part of a number or a time; commas and spaces may be."""
    sample = [line for line in lines if line.strip() and not outline.is_comment([line])]
    sample = sample if len(sample) < 40 else sample[-30:]
    found = {}
    for separator in _SEPARATORS:
        if sum(separator in line for line in sample) * 3 >= len(sample):
            found[separator] = outline.usual_signature(_split(sample, separator))
    for separator in "\t;|":
        if found.get(separator):
            return separator
    whole = [line for line in sample if cells.kind(line) == cells.NUMBER]
    split = [s for s in ", " if len(found.get(s, ())) > 1]
    if len(whole) * 2 > len(sample) and not (split and _are_pairs(lines, whole)):
        return _ONE_COLUMN
    return min(split, key=lambda s: found[s].count(cells.TEXT), default=_ONE_COLUMN)


def _are_pairs(lines: list[str], numbers: list[str]) -> bool:
    """Whether lines such as 2,5 are two cells, and not one with a decimal comma."""
    pairs = [re.split("[, ]", line.strip()) for line in numbers]
    if any(len(pair) != 2 for pair in pairs) or any('"' in line for line in numbers):
        return False
    steps = np.diff([cells.number(pair[0]) or 0 for pair in pairs])
    start = next(k for k, line in enumerate(lines) if cells.kind(line) == cells.NUMBER)
    above = next((line for line in reversed(lines[:start]) if line.strip()), "")
    names = above.strip().split(",")
    only_decimals = any(first == "-0" or re.match(r"0\d", second) for first, second in pairs)
    ends_in_unit = is_unit(names[-1]) and not heading(names[-1]).is_time
    if len(names) == 2 and names[1] and not only_decimals and not ends_in_unit:
        # A space after the comma may make it a title.
        return not names[1].startswith(" ") or heading(names[0]).is_time or _counts(steps)
    return _counts(steps) and (not above or "," in above or " " in above)


def _counts(steps: Any) -> bool:
    """One way throughout, or evenly with restarts."""
    if (steps > 0).all() or (steps < 0).all():
        return True
    return bool(np.median(steps) > 0 and (steps == np.median(steps)).mean() > 0.9)


def read_samples(raw: bytes) -> Table:
    data, notes = to_utf8(raw)
    data = _with_cells_unbroken(data)
    top = _top_lines(data)
    lines = _texts(top)
    separator = _sample_separator(lines)
    rows = _split(lines, separator)
    found = outline.find_samples(rows)

    start = sum(map(len, top[: found.first]))
    tail = data[max(start, len(data) - 4 * _LONGEST_LINE) :].split(b"\n")[-SAMPLED_ROWS:]
    tail_rows = _split(_texts(tail), separator)
    footer = outline.footer_length(tail_rows, found)
    if footer == 0 and len(tail_rows[-1]) < len(found.usual):
        raise ValueError(f"line {data.count(10) + 1} stops short: the file seems truncated")
    end = len(data) - sum(len(line) + 1 for line in tail[len(tail) - footer :])

    sample = [row for row in rows[found.first :] if outline.is_sample(row, found.usual)]
    usual_mark = "," if separator in (";", _ONE_COLUMN) else "."
    usual_mark = cells.fixed_decimals(zip_longest(*sample, fillvalue="")) or usual_mark
    decimal, doubts = cells.decimal_mark((cell for row in sample for cell in row), usual_mark)
    width = max(len(found.names), *map(len, sample))
    check_size(columns=width)
    mark, frame = "." if separator == "," else decimal, None
    types = list(map(_arrow_type, sample[-1], found.usual))
    is_long = end - start > LONG_FILE_BYTES and separator != " " and width == len(found.usual)
    # No comment or heading can pass for a time or a number, so the search for them can wait.
    is_typed = types[0] != pa.large_string()
    if is_long and is_typed:
        frame = _parse_tidy(memoryview(data)[start:end], separator, types, mark, found.first)
    if frame is None:
        body = _without_asides(data, slice(start, end), top[: found.first], found)
        if is_long and not is_typed:
            frame = _parse_tidy(body, separator, types, mark, found.first)
    if frame is None:
        frame = _parse(bytes(body), separator, width, mark, found.first)
    form = f"text separated by {_SEPARATORS[separator]}" if separator in _SEPARATORS else "text"
    names = _aligned_names(found, frame, separator)
    table = Table(frame, names, form, decimal=decimal, notes=notes + found.notes + doubts)
    table.above, table.day_first = found.above, separator == ";" or decimal == ","
    return table


def _without_asides(
    data: bytes, span: slice, above: list[bytes], found: outline.Outline
) -> memoryview:
    """Blanks comments and repeats of the heading, which keeps the line numbers."""

    def holds(text: bytes) -> bool:
        # Searching for one byte is many times faster than for several, so it goes first.
        return all(data.find(part, span.start, span.stop) >= 0 for part in (max(text), text))

    body = memoryview(data)[span]
    if any(map(holds, (b"#", b"//", b"\n%"))):
        blanked, count = _COMMENT_LINE.subn(b"\n", body)
        body = memoryview(blanked)
        if count:
            found.notes.append(f"skipped {count} comment(s) inside the table")
    for line in [line for line in above if not line.isspace()][-outline.MOST_HEADING_ROWS :]:
        if holds(b"\n" + line):
            body = memoryview(bytes(body).replace(b"\n" + line, b"\n\n"))
    return body


def _arrow_type(cell: str, kind: str) -> Any:
    if stamp := re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+(Z)?", cell):
        return pa.timestamp("ns", "UTC" if stamp[1] else None)
    return pa.float64() if kind == cells.NUMBER else pa.large_string()


def _parse_tidy(
    body: memoryview, separator: str, column_types: list[Any], decimal: str, skipped: int
) -> pd.DataFrame | None:
    """Arrow's parser is the faster, but takes only rows that are all alike."""
    types = {str(k): column_type for k, column_type in enumerate(column_types)}
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=list(types)),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=types,
                null_values=list(cells.MISSING),
                strings_can_be_null=True,
                decimal_point=decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if any(column.null_count for column in table.columns):
        return None
    frame = table.to_pandas().set_axis(range(len(types)), axis=1)
    frame.index += skipped + 1
    return frame


def _parse(body: bytes, separator: str, width: int, decimal: str, skipped: int) -> pd.DataFrame:
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if separator == " " else separator,
                names=range(width),
                header=None,
                index_col=False,
                decimal=decimal,
                na_values=list(cells.MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except pd.errors.ParserError as error:
        if wide := re.search(r"in line (\d+), saw (\d+)", str(error)):
            raise ValueError(
                outline.too_wide(int(wide[1]) + skipped, int(wide[2]), width)
            ) from None
        raise ValueError(f"a quote is not closed, or the file is truncated ({error})") from None
    frame.index += skipped + 1
    if width == 1 and frame[0].isna().any():
        # In a lone column, NaN stands for a sample and an empty line for nothing.
        lines = body.split(b"\n")
        empty = [
            n for n in frame.index[frame[0].isna()] if not lines[n - skipped - 1].strip(b' \t"')
        ]
        return frame.drop(index=empty)
    return frame.dropna(how="all") if frame[width - 1].hasnans else frame


def _aligned_names(found: outline.Outline, frame: pd.DataFrame, separator: str) -> list[str]:
    names, width = found.names, frame.shape[1]
    spare = frame.iloc[:, len(names) :].notna().any(axis=1)
    if names and len(names) == len(found.usual) - 1:
        # R heads no column of row numbers, and a space parts a date from its time.
        numbered = frame[0].iloc[:2].tolist() == [1, 2]
        if numbered or (separator == " " and found.usual[:2] == (cells.TIME, cells.TIME)):
            return ["", *names, *[""] * width][:width]
    if separator == " " and len(names) > len(found.usual):
        return [""] * width  # Headings with spaces in them, or a title.
    if names and spare.any():
        raise ValueError(outline.too_wide(frame.index[spare][0], width, len(names)))
    return names + [""] * (width - len(names))


def read_records(raw: bytes, is_heading: Callable[[str], bool]) -> Table:
    data, notes = to_utf8(raw)
    if data.count(b"\n") > MAX_RECORDS:
        raise ValueError(f"it has more than the limit of {MAX_RECORDS:,} rows")
    top = _texts(_top_lines(data))

    def headings(separator: str) -> int:
        rows = [row for row in _split(top, separator) if len(row) > 1]
        return max((outline.count_headings(row, is_heading) for row in rows), default=0)

    def lines_with(separator: str) -> int:
        return sum(separator in line for line in top)

    separator = max("\t;|,", key=lambda mark: (headings(mark), lines_with(mark)))
    if headings(separator) < 2 <= headings(" ") and 2 * lines_with(separator) <= lines_with(" "):
        separator = " "
    # A quote in a comment or a title opens nothing.
    start = next(
        (k for k, r in enumerate(_split(top, separator)) if outline.count_headings(r, is_heading)),
        0,
    )
    lines = [
        line.replace('"', "") if k < start or line.lstrip().startswith("# ") else line
        for k, line in enumerate(io.StringIO(data.decode()))
    ]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows, numbers = [], [1]
    try:
        for row in reader:
            if any("\n" in cell and cell.count(separator) >= max(len(row), 2) for cell in row):
                raise csv.Error("a quote is not closed")
            rows.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error as error:
        raise ValueError(f"line {numbers[-1]}: {error}") from None
    table = outline.records(rows, numbers, is_heading, "," if separator == ";" else ".")
    if len(table.frame) and not data.endswith(b"\n") and table.frame.index[-1] == numbers[-2]:
        filled = [len(row) for row in rows[-3:-1] if len(row) > 1]
        if len(rows[-1]) < min([len(table.names), *filled]):
            raise ValueError(f"line {numbers[-2]} stops short: the file seems truncated")
    table.notes += notes
    return table
