"""What one cell of text is: a number, a time, other text, or empty."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache

import pandas as pd

NUMBER, TIME, TEXT, EMPTY = "number", "time", "text", "empty"
LONGEST_CELL = 64  # Of a number or a time.
EXCEL_1970 = 25569  # The serial number of 1 January 1970.

MISSING = frozenset(
    spelling
    for word in (
        "", "NaN", "NaT", "NA", "N/A", "#N/A", "<NA>", "n.a.", "n/e", "Null", "None", "nil", "\\N",
        "-", "--", "---", "\u2013", "\u2014", "?", "unavailable", "unknown", "undefined", "missing",
        "offline", "invalid", "error", "err", "bad", "no data", "not available", "timeout",
        "I/O Timeout", "bad input", "comm fail", "#VALUE!", "#DIV/0!", "#NUM!", "#REF!", "#NV",
    )
    for spelling in (word, word.lower(), word.upper(), word.title(), word.capitalize())
)  # fmt: skip

# Read by Python and by Arrow's RE2, so it keeps to what both know.
STAMP = (
    r"(?i)^\s*(?P<date>.*?)[ T_,:-]*"
    r"(?:(?P<hour>\d{1,3})[AB]?:(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:[.,]\d+)?))?"
    r"\s*(?P<half>[AP]\.?M\.?)?\s*\(?(?P<zone>[A-Z]{0,4}\s*[+-]\d\d?(?::?\d\d)?|[A-Z]{1,4})?[)*]?"
    r"(?P<year> \d{4})?)?\s*$"
)
# A letter or a star tells apart the hour that comes twice in autumn: 02X, 2*, 2A and 2B.
HOUR_MARK = r"(?: ?[XxAaBb*]| ?DST)?"
_DATE = r"(\d{8}|\d+[./-]\d+[./-]\d+|\d\d?[ -]?[A-Za-z]{3}[ -]?\d{2,4})"
# Clocks without colons: 20210614T235952 or 14.06.2021 23.59.52, and 07/15/2025 01.
BARE_CLOCKS = {
    rf"^{_DATE}[ T_-](\d\d?)[.-]?(\d\d)[.-]?(\d\d)(Z?)$": r"\1 \2:\3:\4\5",
    rf"^{_DATE}(?: +|[T_:])(?:HE? ?)?(\d\d?)(?: - \d\d?)?{HOUR_MARK}$": r"\1 \2:00",
}
# A period, such as 00:00 - 00:15: its start is group 1 or 3, and its end group 2 or 4.
_UNTIL = " +(?:[^\\w\\s]|to|bis) +| ?\u2013|/"
PERIOD = rf"^(.*?\d:\d\d.*?)(?:{_UNTIL})(.*\d:\d\d.*)$|^(\d\d?:\d\d)-(\d\d?:\d\d)$"
STOPWATCH = r"^\s*(?:(?P<hour>\d+):)?(?P<minute>\d{1,4}):(?P<second>[0-5]\d(?:[.,]\d+)?)\s*$"
DAYS_AND_CLOCK = r"\d+ days?,? \d\d?:\d\d:\d\d(\.\d+)?"  # As pandas writes elapsed time.
WITH_UNIT = re.compile(r"(.*\d)\s*(m?Hz|[kM]?Wh?|°[CF]|V|Ah?|m?s|min|h)")

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_CURRENCY = re.compile(r"(?<![\d.,]) *[$€£¥] *| *[$€£¥](?! *\d)")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_THREE_NUMBERS = re.compile(r"(\d{1,4})([./-]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_MONTH_NAME = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)


def _bare(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    text = cell.strip().removesuffix("%").strip()
    if (plain := _CURRENCY.sub("", text)) != text:
        text = "0" if plain == "-" else plain
    if text.endswith((")", "-")):  # As accountants write a negative number.
        return re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", text)
    return text


def number(cell: str, decimal: str = ".") -> float | None:
    """NaN for a missing cell, None for other text. `decimal` settles cases such as 1,500."""
    if cell.strip() in MISSING:
        return math.nan
    text = _bare(cell)
    grouped = _GROUPED.fullmatch(text)
    if grouped and not (grouped[1] == decimal and _EITHER_WAY.fullmatch(text)):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if len(text) > LONGEST_CELL or not _PLAIN.fullmatch(text):
        return None
    return value if math.isfinite(value := float(text)) else None


def decimal_mark(sample: Iterable[str], usual: str) -> tuple[str, list[str]]:
    """The mark that the cells show, else the `usual` one, with a note if that was a guess."""
    votes, doubtful = {".": 0, ",": 0}, ""
    for text in map(_bare, sample):
        if _EITHER_WAY.fullmatch(text):
            doubtful = text
        elif (marks := re.findall("[.,]", text)) and number(text) is not None:
            # A mark that repeats groups thousands, so the decimal one is the other.
            repeats = marks.count(marks[-1]) > 1
            votes["," if (marks[-1] == ",") != repeats else "."] += 1
    if votes["."] != votes[","]:
        return max(votes, key=votes.__getitem__), []
    if doubtful and ("," in doubtful or usual == ","):
        return usual, [f"{doubtful} is read as {number(doubtful, usual):g}"]
    return usual, []


def fixed_decimals(columns: Iterable[Sequence[str]]) -> str | None:
    """The mark in a column that always has three digits after it, as an instrument writes."""
    for column in columns:
        texts = [_bare(cell) for cell in column if cell.strip() not in MISSING]
        marked = list(filter(_EITHER_WAY.fullmatch, texts))
        wholes = {str(int(text[:-4]) + more) for text in marked for more in (-1, 0, 1)}
        if len(marked) > 2 and set(texts) - set(marked) <= wholes:  # 50 may stand for 50.000.
            return marked[0][-4]
    return None


@lru_cache(maxsize=4096)
def days(text: str) -> tuple[float, float]:
    """A date as days since 1970, read month first and day first. NaN where it is no date."""
    if re.fullmatch(r"[3-6]\d{4}", text):
        return (int(text) - EXCEL_1970,) * 2
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if match := _THREE_NUMBERS.fullmatch(text):
        a, b, c = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            return _days(a, b, c), _days(a, b, c)
        year = c if len(match[4]) == 4 else c + (2000 if c < 70 else 1900)
        return math.nan if match[2] == "." else _days(year, a, b), _days(year, b, a)
    if _MONTH_NAME.search(text) and len(re.findall(r"\d+", text)) == 2:
        try:
            stamp = pd.Timestamp(text)
        except (ValueError, OverflowError):
            return math.nan, math.nan
        return (_days(stamp.year, stamp.month, stamp.day),) * 2
    return math.nan, math.nan


def _days(year: int, month: int, day: int) -> float:
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan


def kind(cell: str) -> str:
    text = cell.strip()
    return TEXT if len(text) > LONGEST_CELL else _short_kind(text)


@lru_cache(maxsize=4096)
def _short_kind(text: str) -> str:
    if text in MISSING:
        return EMPTY
    if number(match[1] if (match := WITH_UNIT.fullmatch(text)) else text) is not None:
        return NUMBER
    if re.match(STOPWATCH, text) or re.fullmatch(DAYS_AND_CLOCK, text):
        return TIME
    text = re.sub(PERIOD, r"\1\3", text)
    for bare, with_colons in BARE_CLOCKS.items():
        text = re.sub(bare, with_colons, text)
    stamp = re.match(STAMP, text)
    if stamp and not stamp["date"]:
        return TIME if stamp["hour"] else TEXT
    if stamp and not all(map(math.isnan, days(stamp["date"] + (stamp["year"] or "")))):
        return TIME
    return TEXT


def is_date_heading(cell: str) -> bool:
    """A date that lost its format in a spreadsheet counts too."""
    return kind(cell) == TIME or (cell.isdecimal() and not math.isnan(days(cell)[0]))


def matching(wanted: str, names: Sequence[str]) -> list[str]:
    """The names that equal `wanted`; else those that do but for case; else those that hold it."""
    folded = wanted.casefold()
    partly = [name for name in names if folded in name.casefold()]
    wholly = [name for name in partly if name.casefold() == folded]
    return [name for name in wholly if name == wanted] or wholly or partly


def words(heading: str) -> list[str]:
    """A heading in lower case, without its punctuation. A percent sign is a word."""
    return re.findall(r"[^\W_]+|%", heading.casefold())
