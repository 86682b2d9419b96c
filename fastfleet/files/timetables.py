"""Reads absences and schedules."""

import math
import re
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..plant.absences import Absence, Absences
from ..plant.moments import DAY, Moment
from ..plant.schedule import COLUMNS, Schedule
from .tables import Table, cells, read_table
from .tables.headings import heading
from .tables.times import from_texts, offset_seconds

_EPOCH = datetime(1970, 1, 1)
_AWAY = ("battery", "leaves", "returns", "leave_soc", "used_kwh")
_BESIDE = {"leave_soc": ("%",), "energy_price": ("per", "mwh", "usd", "eur", "gbp")}


def read_absences(source: Any, *, sheet: str | int | None = None) -> Absences:
    """Read when batteries are away, for `PhysicalFleet.quantize`.

    Parameters
    ----------
    source : str, path or DataFrame
        A table with a row for each `Absence`, under the headings ``battery``, ``leaves`` and
        ``returns``, and optionally ``leave_soc`` and ``used_kwh``.
    sheet : str or int, optional
        In a workbook. Default: the one that holds the table.

    Returns
    -------
    sequence of Absence
        Its ``notes`` say how it was read.
    """
    table, found = _read(source, sheet, _AWAY, 3)
    times = _moments(table, [found["leaves"], found["returns"]])
    numbers = {name: table.numbers(found[name]) for name in _AWAY[3:] if name in found}
    columns = {
        name: values / (100 if percent or table.heading(found[name]).has("%") else 1)
        for name, (values, percent) in numbers.items()
    }
    if numbers.get("used_kwh", (0, False))[1]:
        raise table.error("it is in kWh, and not a percentage", k=found["used_kwh"])
    rows = []
    for row, (origin, name) in enumerate(zip(_origins(table), table.frame[found["battery"]])):
        given = {key: float(v[row]) for key, v in columns.items() if not math.isnan(v[row])}
        try:
            battery = "" if pd.isna(name) else str(name).strip()
            leaves, returns = times[2 * row : 2 * row + 2]
            rows.append(Absence(battery, leaves, returns, **given, origin=origin))
        except ValueError as error:
            raise ValueError(f"{origin}: {error}") from None
    return Absences(tuple(rows), tuple(table.notes))


def read_schedule(source: Any, *, sheet: str | int | None = None) -> Schedule:
    """Read a schedule of offers and trades, for `PhysicalFleet.quantize`.

    Parameters
    ----------
    source : str, path or DataFrame
        A table with a row for each period, under the heading ``time`` and those of `Schedule`'s
        other arguments. An empty cell of ``basepoint_kw`` is 0.
    sheet : str or int, optional
        In a workbook. Default: the one that holds the table.

    Returns
    -------
    Schedule
        Its ``notes`` say how it was read.
    """
    table, found = _read(source, sheet, ("time", *COLUMNS), 1)
    if not len(table.frame):
        raise table.error("it has no rows")
    times = _moments(table, [found.pop("time")])
    columns: dict[str, Any] = {}
    for name in sorted(found, key=COLUMNS.index):
        values, percent = table.numbers(found[name])
        if percent:
            raise table.error("it holds percentages", k=found[name])
        # A period without a trade needs no price.
        is_spare = columns.get("basepoint_kw", 0) == 0 if name == "energy_price" else False
        missing = np.isnan(values) & ~np.array(is_spare | (name == "basepoint_kw"))
        if missing.any():
            raise table.error("it has no value", table.frame.index[missing.argmax()], found[name])
        columns[name] = np.nan_to_num(values)
    try:
        return Schedule(times, **columns, origins=_origins(table), notes=tuple(table.notes))
    except ValueError as error:
        raise error if str(error).startswith(table.source) else table.error(str(error)) from None


def _read(
    source: Any, sheet: str | int | None, names: tuple[str, ...], needed: int
) -> tuple[Table, dict[str, int]]:
    """The table, and where each name heads a column. The first `needed` of them must."""

    def meaning(title: str) -> str:
        words = heading(title).words
        for name in names:
            kept = [word for word in words if word not in _BESIDE.get(name, ())]
            if "".join(kept) == name.replace("_", ""):
                return name
        return ""

    table = read_table(source, sheet=sheet, is_heading=lambda title: bool(meaning(title)))
    found: dict[str, int] = {}
    for k, title in enumerate(table.names):
        if (name := meaning(title)) and found.setdefault(name, k) != k:
            raise table.error(f"a second column is headed {name}", table.heading_line, k)
    if lacking := [name for name in names[:needed] if name not in found]:
        problem = f"no column is headed {lacking[0]}. The headings are: {', '.join(names)}"
        raise table.error(problem, table.heading_line)
    for k in found.values():  # An empty cell may have a meaning, which a failed formula has not.
        is_error = table.frame[k].astype(str).str.fullmatch(r"#[A-Z/0]+[!?]?").to_numpy(bool)
        if is_error.any():
            raise table.cell_error(int(is_error.argmax()), k, "is a spreadsheet's error")
    others = [k for k in range(len(table.names)) if k not in found.values()]
    for k in others:  # One that may be meant for a missing column is not passed over.
        words = set(table.heading(k).words)
        for name in names:
            if name not in found and words & set(name.split("_")) - {"kw"}:
                problem = f"if this is {name}, head it so, in that unit. Otherwise remove it"
                raise table.error(problem, table.heading_line, k)
    if others := [k for k in others if table.kind(k) != cells.EMPTY]:
        table.notes.append(f"{table.source}: left out {table.listed(others)}")
    return table, found


def _origins(table: Table) -> tuple[str, ...]:
    return tuple(str(table.error("", line)).removesuffix(": ") for line in table.frame.index)


def _moments(table: Table, columns: list[int]) -> list[Moment]:
    """Row by row. The columns are read together, so that any date may show how all are written."""
    texts = [str(cell).strip() for cell in table.frame[columns].to_numpy(object).ravel()]
    stamps = {text: re.match(cells.STAMP, text) for text in texts}

    def refusal(text: str, problem: str) -> ValueError:
        row, k = divmod(texts.index(text), len(columns))
        return table.cell_error(row, columns[k], problem)

    kinds: dict[tuple[bool, bool], list[str]] = {}
    for text, stamp in stamps.items():
        if not stamp or cells.kind(text) != cells.TIME:
            raise refusal(text, "is not a time such as 07:30 or 2025-06-01 07:30")
        kinds.setdefault((bool(stamp["date"]), bool(stamp["zone"])), []).append(text)
    moments: dict[str, Moment] = {}
    for some in kinds.values():
        times, wrong = from_texts(pa.array(some, pa.large_string()))
        for k, (text, seconds) in enumerate(zip(some, times.readings[0].tolist())):
            if wrong[k] or not math.isfinite(seconds) or not (times.dated or seconds <= DAY):
                raise refusal(text, "is not a date or a time like the others")
            if seconds != times.readings[-1][k]:
                raise refusal(text, "may have the day or the month first: write it as 2025-06-01")
            moment = _EPOCH + timedelta(seconds=seconds)
            zone = (stamp := stamps[text]) and stamp["zone"]
            if times.zoned and not times.dated:
                raise refusal(text, "has a zone, but times of day are on the signal's clock")
            if times.zoned:
                offset = timezone(
                    timedelta(seconds=float(np.nan_to_num(offset_seconds(zone or "Z"))))
                )
                moment = moment.replace(tzinfo=UTC).astimezone(offset)
            moments[text] = moment if times.dated else moment.time()
    return [moments[text] for text in texts]
