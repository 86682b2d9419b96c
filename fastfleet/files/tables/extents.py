"""Measures a zipped workbook's sheets before they are parsed.

The parser fills the whole rectangle out to the farthest cell, however empty it is.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator

from .table import check_size, damaged_as

MAX_CELLS = 50_000_000
MAX_BINARY_BYTES = 256 << 20
_CHUNK = 1 << 22
_LONGEST_TAG = 1 << 16
_LETTERS = bytes(range(ord("A"), ord("Z") + 1))
# A tag may have its attributes in any order and either kind of quote.
_NUMBER = rb"""\s(?:[^<>]*?\s)??r\s*=\s*["']%s["'][^<>]*+(?<!/)>"""
_NO_NUMBER = rb"(?:/?>|\s(?!r=)(?![^<>]*?\br\s*=))"
_ROW = re.compile(b"<row" + _NUMBER % rb"(\d{1,18})")
_CELL = re.compile(b"<c" + _NUMBER % rb"([A-Za-z]{1,9}\d{1,18})")
_ANY_ROW = re.compile(rb"<row[\s>/]")
_UNNUMBERED_ROW = re.compile(b"<row" + _NO_NUMBER)
_UNNUMBERED_CELL = re.compile(b"<c" + _NO_NUMBER)
_PREFIXED = re.compile(rb":(?:c|row|table)")
_NO_SHEET = re.compile(r"(?i)sharedstrings|styles|theme|calcchain|pivot|drawings|charts")


# Two shapes that are within MAX_CELLS: to column RZ by 99,999 rows, and to AX by 999,999.
_OUTSIDE_SHAPES = [
    re.compile(
        rb'<(?!c r="%s\d{1,%d}"|row r="\d{1,%d}")(?:c|row)[\s/>]' % (columns, digits, digits)
    )
    for columns, digits in [(b"(?:[A-R][A-Z]|[A-Z])", 5), (b"(?:A[A-X]|[A-Z])", 6)]
]
_XLSB_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")
_ODS_TAG = re.compile(rb"<(table|table-row|(?:covered-)?table-cell)((?:\s[^<>]*)?)/?>")
_ODS_REPEATS = re.compile(rb"""-repeated\s*=\s*["']\+?0*(\d{1,18})""")
_ODS_FILLED = re.compile(rb"value|formula")


def check_extents(data: bytes) -> None:
    with damaged_as("workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        for rows, columns in _member_extents(archive, name):
            check_size(rows, columns)
            if rows * columns > MAX_CELLS:
                raise ValueError(
                    f"a sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
                    f"{MAX_CELLS:,} cells: clear its stray cells"
                )


def _member_extents(archive: zipfile.ZipFile, name: str) -> Iterable[tuple[int, int]]:
    if re.search(r"(?i)sheets/.*\.bin$", name):
        return _xlsb_extents(archive, name)
    if name.lower() == "content.xml":
        return _ods_extents(_chunks(archive, name))
    if not name.lower().endswith(".xml") or _NO_SHEET.search(name):
        return ()
    # One search shows that an ordinary sheet is small enough, and is quicker than measuring.
    is_small = any(not any(map(far.search, _chunks(archive, name))) for far in _OUTSIDE_SHAPES)
    return () if is_small else _extents(_chunks(archive, name))


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Cut between tags, and without their namespaces."""
    rest = b""
    with damaged_as("workbook"):
        stream = archive.open(name)
    while True:
        with damaged_as("workbook"):
            chunk = stream.read(_CHUNK)
        if not chunk:
            return
        whole, end, rest = (rest[-_LONGEST_TAG:] + chunk).rpartition(b">")
        whole += end
        yield re.sub(rb"<\w+:", b"<", whole) if _PREFIXED.search(whole) else whole


def _extents(chunks: Iterator[bytes]) -> Iterator[tuple[int, int]]:
    """The rows and columns so far. Those without a number follow the one before."""
    rows = columns = run = 0
    for chunk in chunks:
        places = b" ".join(_CELL.findall(chunk)).upper()
        numbers = {*_ROW.findall(chunk), *places.translate(None, _LETTERS).split()}
        rows = max([rows, *map(int, numbers)]) + len(_UNNUMBERED_ROW.findall(chunk))
        for letters in set(places.translate(None, b"0123456789").split()):
            columns = max(columns, sum((c - 64) * 26**k for k, c in enumerate(letters[::-1])))
        if _UNNUMBERED_CELL.search(chunk):
            counts = [len(_UNNUMBERED_CELL.findall(row)) for row in _ANY_ROW.split(chunk)]
            counts[0] += run
            run, columns = counts[-1], max(columns, *counts)
        yield rows, columns


def _xlsb_extents(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[int, int]]:
    """Each record has a type and a length, both of 7 bits a byte. See [MS-XLSB] 2.1.4."""
    if archive.getinfo(name).file_size > MAX_BINARY_BYTES:
        raise ValueError(f"a sheet is over the limit of {MAX_BINARY_BYTES >> 20} MiB: save as CSV")
    with damaged_as("workbook"):
        data = archive.read(name)
    at = row = rows = columns = 0
    for _ in range(len(data) // 4 + 1):  # Real records are longer, on the whole.
        if not (record := _XLSB_RECORD.match(data, at)):
            break
        kind, size = record.groups()
        length = size[0] if len(size) == 1 else sum((b & 127) << 7 * k for k, b in enumerate(size))
        at = record.end() + length
        if kind[0] == 0 or 2 <= kind[0] <= 11:  # A row, or a filled cell: its number comes first.
            number = int.from_bytes(data[record.end() : record.end() + 4], "little") + 1
            if kind[0] == 0:
                row = number
            elif row > rows or number > columns:
                rows, columns = max(rows, row), max(columns, number)
                yield rows, columns
    if at != len(data):
        raise ValueError("it is a damaged or truncated workbook")


def _ods_extents(chunks: Iterator[bytes]) -> Iterator[tuple[int, int]]:
    """Out to each filled cell. Rows and cells have no numbers, but may say that they repeat."""
    row = column = columns = 0
    for chunk in chunks:
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"table":
                row = columns = 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if _ODS_FILLED.search(attributes):
                    columns = max(columns, column)
                    yield row, columns
