"""Long tables, whose rows belong to several devices or quantities."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..._support.checks import Reals, shown
from ..tables import Table, cells
from ..tables.headings import Heading, is_unit

ALL = "all"
_DEVICES = (
    r"entity|device|battery|unit|asset|serial|site|plant|vehicle|vin|meter|sensor|pack|rack|module"
    r"|cell|string|inverter|resource|channel|station|system|tag|duid|bmu|gerat|anlage"
    r"|area|node|pmu|key|topic|metric|variable|parameter"
)
_STATES = r"state|status|mode|step|phase|cycle|quality|flag|direction|action|event|dst\w*|tz"
# Its groups: what comes before; the hours of 00 - 01 or POS_00_04; that of HE07; that of EFA 2.
HOUR_LABEL = (
    r"(?i)^(\D*?)[ _]?(?:(\d\d?)h? ?[AB]?[\s\xa0_\u2013-]+(\d\d?) ?(?:h|uhr)?"
    rf"|(?:HE|hour(?: ending)?) ?(\d\d?)|EFA ?(\d)){cells.HOUR_MARK}$"
)
_LOOKED_AT = 100_000
_MOST_NUMBERED = 64


def names_a_device(title: Heading) -> bool:
    return title.has(rf"^(\w+ )?({_DEVICES})( (id|name|no|nr|number))?$")


def label_columns(table: Table) -> list[int]:
    """Those of text, and those of numbers that are headed as a device's."""
    numeric = table.of_kind(cells.NUMBER)

    def numbers_devices(k: int) -> bool:
        title = table.heading(k)
        if len(numeric) < 2 or not (names_a_device(title) or title.words == ("id",)):
            return False
        values = table.top_numbers(k, _LOOKED_AT)
        is_level = title.words == ("battery",) and len(np.unique(values)) > 8
        return not (is_level or (values % 1).any()) and len(np.unique(values)) <= len(values) / 2

    return sorted([*table.of_kind(cells.TEXT), *filter(numbers_devices, numeric)])


def labels(table: Table, k: int) -> tuple[Any, list[str]]:
    """Each row's place among a column's distinct labels, and those. An empty cell's is -1."""
    codes, distinct = pd.factorize(table.frame[k])
    return codes, [str(label).strip().removesuffix(".0") for label in distinct.tolist()]


def keep_series(table: Table, wanted: str) -> None:
    """Keeps the rows with this label, or with all of several that have commas between them."""
    for part in [wanted] if _matches(table, wanted) else wanted.split(","):
        found = _matches(table, part.strip())
        if len({(k, re.sub(HOUR_LABEL, r"\1", label)) for k, label, _ in found}) == 1 < len(found):
            found = [(found[0][0], part.strip(), np.any([rows for *_, rows in found], axis=0))]
        if len(found) > 1 and all(np.array_equal(found[0][2], rows) for *_, rows in found):
            del found[1:]
        if len(found) != 1:
            offered = "; ".join(_offer(table, k) for k in label_columns(table))
            problem = "several series match" if found else "there is no series"
            choices = f"Choose from {offered}" if offered else "No column holds labels"
            raise table.error(f"{problem} {shown(part.strip())}. {choices}")
        k, label, rows = found[0]
        table.keep(rows)
        table.labelled.add(k)
        table.notes.append(f"kept the {rows.sum():,} row(s) whose {table.title(k)} is {label}")


def _matches(table: Table, wanted: str) -> list[tuple[int, str, Any]]:
    """Whole labels, or else parts of them. `heading=label` says in which column to look."""
    name, equals, value = wanted.partition("=")
    columns = label_columns(table) or _numbered_labels(table, -1)
    if equals and name.casefold() in map(str.casefold, table.names):
        columns, wanted = [table.find(name, columns)], value
    each = [(k, *labels(table, k)) for k in columns if wanted]
    best = set(cells.matching(wanted, [text for *_, texts in each for text in texts]))
    found = [(k, codes, n, t) for k, codes, texts in each for n, t in enumerate(texts) if t in best]
    return [(k, text, codes == n) for k, codes, n, text in found[:_MOST_NUMBERED]]


def _offer(table: Table, k: int) -> str:
    texts = labels(table, k)[1]
    more = f" and {len(texts) - 12:,} more" if len(texts) > 12 else ""
    return f"{table.title(k)}: {', '.join(texts[:12])}{more}"


def dividers(table: Table, seconds: Reals | None, values: int | None) -> list[int]:
    """The columns whose labels part the rows into series, given their times and values."""
    found = []
    named = label_columns(table)
    for k in sorted({*named, *_numbered_labels(table, values)}):
        title = table.heading(k)
        codes, texts = labels(table, k)
        if k == values or not 1 < len(texts) <= len(codes) / 2 or (codes < 0).mean() > 0.5:
            continue
        is_device = k in named and names_a_device(title)
        may_divide = is_device or not title.has(_STATES)
        if may_divide and (_share_times(codes, seconds) or _take_turns(table, codes, values)):
            found.append(k)
        elif is_device and _runs_on(table, codes, seconds, values):
            table.notes.append(f"the rows run on as {table.title(k)} changes, so are one series")
        elif is_device:
            found.append(k)
    return found


def _runs_on(table: Table, codes: Any, seconds: Reals | None, values: int | None) -> bool:
    """Whether the label seldom changes, and then with no break in the times, or else the values."""
    changes = np.diff(codes) != 0
    if values is None or changes.mean() > 0.2:
        return False
    if seconds is None:
        jumps = np.abs(np.diff(pd.to_numeric(table.frame[values], errors="coerce")))
        return bool((jumps[changes] <= np.fmax.reduce(jumps[~changes])).all())
    steps = np.diff(seconds) * np.sign(seconds[-1] - seconds[0])
    return bool(((steps[changes] > 0) & (steps[changes] <= 10 * np.median(steps))).all())


def _numbered_labels(table: Table, values: int | None) -> list[int]:
    """Columns of a few whole numbers that come in blocks, or about equally often."""
    found = []
    for k in table.of_kind(cells.NUMBER):
        if values is None or k == values or table.heading(k).measures:
            continue
        numbers = table.top_numbers(k, _LOOKED_AT)
        counts = np.unique(numbers, return_counts=True)[1]
        if (numbers % 1).any() or not 1 < len(counts) <= min(_MOST_NUMBERED, len(numbers) / 2):
            continue
        if counts.min() > 0.8 * counts.max() or np.count_nonzero(np.diff(numbers)) < len(counts):
            found.append(k)
    return found


def _share_times(codes: Any, seconds: Reals | None) -> bool:
    """Whether the labels explain why the times repeat, or why they start again."""
    if seconds is None or (seconds[1:] > seconds[:-1]).all():
        return False
    rows = pd.DataFrame({"label": codes, "time": seconds})
    if rows["time"].duplicated().sum() - rows.duplicated().sum() > 0.1 * len(rows):
        return True
    spans = rows.groupby("label")["time"].agg(["min", "max"])
    overlap = (spans["max"] - spans["min"]).sum() > 1.2 * (spans["max"].max() - spans["min"].min())
    return bool(overlap and np.count_nonzero(np.diff(codes)) < len(spans))


def _take_turns(table: Table, codes: Any, values: int | None) -> bool:
    """Whether the values zigzag between the labels, and run smoothly within each."""
    if values is None or np.count_nonzero(np.diff(codes)) < 0.2 * len(codes):
        return False
    column = pd.to_numeric(table.frame[values].iloc[:_LOOKED_AT], errors="coerce")
    within = column.groupby(codes[:_LOOKED_AT]).diff().abs().mean()
    return bool(3 * within < column.diff().abs().mean())


def refuse_several(table: Table, columns: list[int], flag: str) -> None:
    if offered := "; ".join(_offer(table, k) for k in columns):
        raise table.error(
            f"its rows belong to several series, by {offered}. Choose one as series ({flag}), or "
            f"give {ALL} if they are one"
        )


def not_understood(table: Table, k: int) -> str:
    return (
        f"{shown(table.frame[k].iloc[0])} under {table.title(k)} is not understood: it is in no "
        "known form of time, such as 2024-01-31 13:00, 13:00, HE14 or 13-14"
    )


def common_label(table: Table, was_chosen: bool) -> str:
    """What all the rows' labels say of their values: a unit or, in a long table, a name."""
    found = []
    for k in table.of_kind(cells.TEXT):
        first, title = str(table.frame[k].iloc[0]).strip(), table.heading(k)
        names = was_chosen or title.has("entity|sensor|tag|variable|measurement|field|metric")
        has_units = title.has("units?|uom|einheit") and is_unit(first)
        if (names or has_units) and table.frame[k].nunique() == 1:
            found.append(first)
    return " ".join(found)
