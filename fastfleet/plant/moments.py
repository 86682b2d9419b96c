"""The times of absences and schedules: times of day, which repeat, and dated ones."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from typing import Any, Self

import numpy as np

from .._support.checks import shown

DAY = 86400
Moment = time | datetime


def as_moment(given: Any, name: str) -> Moment:
    value = given.astype("datetime64[us]").item() if isinstance(given, np.datetime64) else given
    if isinstance(value, str):
        text = re.sub(r"^24:00(:00)?$", "00:00", value.strip())
        with suppress(ValueError):
            if re.match(r"\d\d?:", text):
                value = time.fromisoformat("0" * (text[1] == ":") + text)
            else:
                value = datetime.fromisoformat(text)
    if isinstance(value, datetime) and value == value:  # Not pandas' NaT.
        return datetime.fromisoformat(value.isoformat())
    if type(value) is date:
        return datetime.combine(value, time())
    if isinstance(value, time) and value.tzinfo is None:
        return value
    raise ValueError(
        f"{name} must be a time of day without a zone, such as '07:30', or a dated time, such as "
        f"'2025-06-01 07:30', not {shown(given)}"
    )


def kind_of(moment: Moment) -> str:
    if isinstance(moment, time):
        return "a time of day"
    return "a dated time" + (" with a zone" if moment.tzinfo else "")


def as_text(moment: Moment) -> str:
    has_seconds = moment.second or moment.microsecond
    return moment.isoformat(timespec="auto" if has_seconds else "minutes").replace("T", " ")


def seconds_of_day(moment: Moment) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second + moment.microsecond / 1e6


@dataclass(frozen=True)
class Clock:
    """Counts seconds from the midnight before the signal's `start`, in days of 24 hours."""

    start: datetime

    @classmethod
    def of(cls, signal_start: datetime | None, moments: Iterable[Moment]) -> Self:
        """A signal without dates starts at the midnight before the first dated moment."""
        dated = [moment for moment in moments if isinstance(moment, datetime)]
        zone = next((moment.tzinfo for moment in dated if moment.tzinfo), None)
        if signal_start is None:
            first = min(dated, key=lambda m: m.replace(tzinfo=None), default=datetime(1970, 1, 1))
            signal_start = datetime.combine(first.date(), time(), first.tzinfo)
        start = datetime.fromisoformat(signal_start.isoformat())  # With a fixed offset.
        return cls(start.replace(tzinfo=start.tzinfo or zone))

    def seconds(self, moment: Moment) -> float:
        if isinstance(moment, time):
            return seconds_of_day(moment)
        since = moment.replace(tzinfo=moment.tzinfo or self.start.tzinfo) - self.start
        return since.total_seconds() + seconds_of_day(self.start)
