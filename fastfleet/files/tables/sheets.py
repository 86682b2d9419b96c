"""Workbooks."""

import io
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from . import cells, outline
from .extents import check_extents
from .table import SAMPLED_ROWS, Table, check_size, damaged_as

# A time of 24:00 or more comes back as a date just after Excel's first day.
_EXCEL_ZERO = datetime(1899, 12, 31)


def read(data: bytes, sheet: str | int | None, is_heading: Callable[[str], bool] | None) -> Table:
    if data.startswith(b"PK"):
        check_extents(data)
    with damaged_as("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    scores, found = {}, {}
    for name in _sheets_to_try(book.sheet_names, sheet):
        with damaged_as("workbook"):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        check_size(columns=max(map(len, rows[:1]), default=0))
        top = _texts(rows[:SAMPLED_ROWS])
        if is_heading:
            score = max((outline.count_headings(row, is_heading) for row in top), default=0)
        else:
            usual = outline.usual_signature(top)
            score = sum(outline.is_sample(row, usual) for row in top) if usual else 0
            score = min(score, 2) if usual[:1] == (cells.TEXT,) and len(rows) < 20 else score
        scores[name], found[name] = min(score, 3), rows
    best = max(scores.values(), default=0)
    names = [name for name in scores if scores[name] == best]
    if best == 0 and not (is_heading and names):
        raise ValueError("no samples: no sheet holds a number")
    if len(names) > 1 and best:
        raise ValueError(
            f"it has several sheets: {', '.join(names)}. Choose one as sheet (--sheet)"
        )
    rows = found[names[0]]
    if is_heading:
        table = outline.records(_texts(rows), range(1, len(rows) + 1), is_heading, ".")
    else:
        table = _samples(rows)
    table.form, table.from_text = f"sheet {names[0]!r}", False
    return table


def _sheets_to_try(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    wanted = str(sheet).strip().casefold()
    if chosen := [name for name in names if name.strip().casefold() == wanted]:
        return chosen[:1]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [names[int(wanted) - 1]]
    if chosen := [name for name in names if wanted in name.casefold()]:
        return chosen
    raise ValueError(f"it has no sheet {sheet!r}. Its sheets, counted from 1: {', '.join(names)}")


def _text(cell: Any) -> str:
    if isinstance(cell, date):
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year > 1900:
            return cell.isoformat()
        cell = max(moment - _EXCEL_ZERO, timedelta())
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    return re.sub(r"\.\d{3}$", r"\g<0>0", text)  # 1.125 could pass for 1,125.


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [[_text(cell) for cell in row] for row in rows]


def _samples(rows: list[list[Any]]) -> Table:
    found = outline.find_samples(_texts(rows[:SAMPLED_ROWS]))
    body = rows[found.first :]
    body = body[: len(body) - outline.footer_length(_texts(body[-SAMPLED_ROWS:]), found)]
    asides = [isinstance(row[0], str) and outline.is_comment(row[:1]) for row in body]
    columns = {k: _column(column) for k, column in enumerate(zip(*body))}
    frame = pd.DataFrame(columns, index=np.arange(len(body)) + found.first + 1)
    names = found.names + [""] * (len(columns) - len(found.names))
    typed = (cell for row in body[:SAMPLED_ROWS] for cell in row if isinstance(cell, str))
    decimal, doubts = cells.decimal_mark(typed, ".")
    frame = frame[~np.array(asides)].dropna(how="all")
    return Table(frame, names, "", decimal=decimal, above=found.above, notes=found.notes + doubts)


def _column(column: tuple[Any, ...]) -> Any:
    if all(type(cell) in (float, int) or cell == "" for cell in column):
        return np.array([np.nan if cell == "" else cell for cell in column], np.float64)
    return [_text(cell).strip() or None for cell in column]
