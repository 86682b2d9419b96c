"""Reads a dispatch: a row for each step, and a column of power for each battery."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..._support.checks import Integers, Reals, one_of
from ..logs import grid, timeline
from ..logs.layouts import Where, read_log
from ..logs.series import ALL
from ..tables import Table, read_table
from ..tables.headings import SOC
from ..tables.table import more_columns
from .columns import ROLES, Column, power_columns

_SERVED = ("served", "kw")  # A column of ours that says nothing new.


@dataclass(frozen=True)
class Dispatch:
    """In kW, and positive charges."""

    batteries_kw: Reals
    request_kw: Reals | None
    basepoint_kw: Reals | None
    offer_kw: Reals | None
    step_seconds: float
    start: datetime | None
    notes: list[str]


def read_dispatch(
    path: Any, names: list[str], positive: str = "charge", **options: Any
) -> Dispatch:
    """For the batteries with these `names`. `options` are fields of `Where`."""
    one_of(positive, "meaning of positive", ("charge", "discharge"))
    where, sign = Where(**options), 1 if positive == "charge" else -1
    with more_columns(2 * len(names)):  # Ours has each battery's power and its charge.
        table = read_table(path, sheet=where.sheet)
    found = power_columns(table, names)
    powers = {owner: _net_kw(table, columns, sign) for owner, columns in found.items()}
    columns = [column for each in found.values() for column in each]
    rows, step, start = _steps(table, columns, list(powers.values()), where)
    if bare := [column.k for column in columns if column.kw is None]:
        table.notes.append(f"with no unit, these are read as kW: {table.listed(bare)}")
    if unsigned := [column.k for column in columns if column.sign is None]:
        table.notes.append(f"positive = {positive} (--positive) under {table.listed(unsigned)}")
    request, basepoint, offer = (powers[key][rows] if key in powers else None for key in ROLES)
    batteries = np.column_stack([powers[i][rows] for i in range(len(names))])
    return Dispatch(batteries, request, basepoint, offer, step, start, table.notes)


def _net_kw(table: Table, columns: list[Column], usual_sign: int) -> Reals:
    net = np.zeros(len(table.frame))
    for k, kw, sign in columns:
        values, percent = table.numbers(k)
        if percent:
            raise table.error("it is in percent, and a dispatch is in kW", table.frame.index[0], k)
        table.refuse(np.isnan(values), "the power is missing: write 0 for a rest", k)
        if len(columns) > 1:
            problem = "is negative, though charging and discharging have a column each"
            table.refuse_cells(values < 0, k, problem)
        net += values * (kw or 1) * (sign or usual_sign)
    return net


def _steps(
    table: Table, columns: list[Column], powers: list[Reals], where: Where
) -> tuple[Integers, float, datetime | None]:
    """The rows in time order, their period, and their start."""
    taken = {column.k for column in columns}
    others = [
        k
        for k in range(len(table.names))
        if k not in taken and table.heading(k).measures != SOC and table.heading(k).words != _SERVED
    ]
    # A ramp of power must not pass for a clock, so the clock is sought with a number a row in
    # their place, which is the same for rows that are.
    marks = sum(power * np.sqrt(2 + n) for n, power in enumerate(powers))
    frame = table.frame[others].set_axis(range(len(others)), axis=1)
    frame[len(others)] = marks
    titles = [*(table.names[k] for k in others), "the powers (kW)"]
    rest = replace(table, frame=frame, names=titles, labelled=set(), _kinds={})
    log = read_log(rest, replace(where, column=titles[-1], series=ALL))
    if unused := [k for n, k in enumerate(others) if n not in log.time_columns]:
        table.notes.append(f"ignored the column(s) {table.listed(unused)}")
    line = timeline.join([log])
    _, step, _ = grid.regular(line, "join")
    if step and (gaps := np.diff(line.seconds) > 1.75 * step).any():
        after = int(np.argmax(gaps))
        problem = f"rows are missing from {line.when(after)} to {line.when(after + 1)}"
        raise line.error(after + 1, f"{problem}: a dispatch needs one every {step:g} s")
    if step and where.sample_seconds and not np.isclose(step, where.sample_seconds, rtol=0.01):
        raise table.error(f"its times are {step:g} s apart, which sample_seconds contradicts")
    if not (step := step or where.sample_seconds):
        raise table.error(f"it has no times to tell its step by: {where.period_advice}")
    table.notes += line.notes
    return line.origins, step, line.start
