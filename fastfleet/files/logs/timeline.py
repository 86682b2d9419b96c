"""Puts the samples of one or more logs in time order."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import pairwise

import numpy as np

from ..._support.checks import Integers, Reals
from ..tables.times import DAY, HOUR
from .log import Log
from .zones import zones_named


@dataclass
class Timeline:
    """Known samples at rising times. A log without times counts its rows instead."""

    logs: list[Log]
    seconds: Reals
    values: Reals
    origins: Integers  # Each sample's place among all the logs' samples.
    notes: list[str]
    reading: int = 0  # Which of the times' readings was taken.
    reordered: bool = False

    @property
    def timed(self) -> bool:
        return self.logs[0].times is not None

    @property
    def dated(self) -> bool:
        return all(log.times and log.times.dated for log in self.logs)

    @property
    def start(self) -> datetime | None:
        if not self.dated:
            return None
        moment = _moment(float(self.seconds[0]))
        times = [log.times for log in self.logs if log.times]
        if all(each.zoned for each in times):
            return moment.replace(tzinfo=UTC)
        earliest = min(times, key=lambda each: np.nanmin(each.readings[self.reading]))
        zones = zones_named(earliest.zone)
        offset = zones[0].utcoffset(moment) if zones else None
        return moment if offset is None else moment.replace(tzinfo=timezone(offset))

    def all_notes(self, *first: str) -> tuple[str, ...]:
        """Those given, the files' and its own, once each."""
        of_files = [note for log in self.logs for note in log.table.notes]
        return tuple(dict.fromkeys([*first, *of_files, *self.notes]))

    def error(self, sample: int, problem: str) -> ValueError:
        origin = int(self.origins[sample])
        for log in self.logs:
            if origin < len(log.values):
                break
            origin -= len(log.values)
        return log.error(origin, problem)

    def when(self, sample: int) -> str:
        seconds = float(self.seconds[sample])
        if self.dated:
            return str(_moment(round(seconds)))
        if (times := self.logs[0].times) and times.time_of_day:
            return str(_moment(round(seconds)).time())
        return f"{seconds:g} s" if self.timed else f"sample {seconds + 1:.0f}"

    def keep(self, chosen: np.ndarray) -> None:
        self.seconds, self.values = self.seconds[chosen], self.values[chosen]
        self.origins = self.origins[chosen]


def _moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=min(max(seconds, -6e10), 2e11))


def join(logs: list[Log]) -> Timeline:
    """Missing samples are left out."""
    if len({log.times is None for log in logs}) > 1:
        raise ValueError(
            "some of the files have times and some have none, so they cannot be joined"
        )
    notes: list[str] = []
    reading = _shortest_reading(logs, notes)
    pieces, origin = [], 0
    for log in logs:
        known = np.flatnonzero(~np.isnan(log.values))
        if len(known) == 0:
            raise log.table.error("no samples: every value is missing")
        if edge := len(log.values) - (known[-1] - known[0] + 1):
            notes.append(f"left out {edge:,} empty sample(s) at the start or the end")
        seconds, known = _in_order(log, known, reading, notes)
        pieces.append((seconds, _take(log.values, known), known + origin if origin else known))
        origin += len(log.values)
    if len(logs) > 1:
        pieces = [(seconds.copy(), *rest) for seconds, *rest in pieces]  # type: ignore[misc]
        _line_up(logs, [piece[0] for piece in pieces], notes)
        pieces.sort(key=lambda piece: piece[0][0])
    seconds, values, origins = map(np.concatenate, zip(*pieces)) if pieces[1:] else pieces[0]
    line = Timeline(logs, seconds, values, origins, notes, reading)
    if line.dated and not any(log.times and log.times.zoned for log in logs):
        _undo_clock_changes(line)
    if (line.seconds[1:] < line.seconds[:-1]).any():
        line.keep(np.argsort(line.seconds, kind="stable"))
        line.reordered = True
        notes.append("rows that were out of order are sorted by time")
    return line


def _take(values: Reals, chosen: Integers) -> Reals:
    """`values[chosen]`, for rising or falling places, without a copy if it is all of them."""
    return values if len(chosen) == len(values) and chosen[0] == 0 else values[chosen]


def _shortest_reading(logs: list[Log], notes: list[str]) -> int:
    """Month first (0) or day first (-1): whichever keeps the samples closest together."""
    options = [log.times.readings for log in logs if log.times]
    if all(np.array_equal(r[0], r[-1], equal_nan=True) for r in options):
        return 0
    spans = [
        max(np.nanmax(r[k]) for r in options) - min(np.nanmin(r[k]) for r in options)
        for k in (0, -1)
    ]
    day_first, doubt = bool(spans[1] < spans[0]), ""
    if spans[0] == spans[1]:
        day_first = logs[0].table.day_first
        doubt = ", though they could be either: write them as 2024-01-31"
    notes.append(f"dates are read {'day' if day_first else 'month'} first{doubt}")
    return -1 if day_first else 0


def _in_order(log: Log, known: Integers, reading: int, notes: list[str]) -> tuple[Reals, Integers]:
    if log.times is None:
        return known.astype(np.float64), known
    seconds = _take(log.times.readings[reading], known)
    if (seconds[1:] > seconds[:-1]).all():
        return seconds, known
    steps = np.diff(seconds)
    if log.times.time_of_day:
        steps = (steps + DAY / 2) % DAY - DAY / 2
    if (steps < 0).sum() > 2 * (steps > 0).sum():
        seconds, known = seconds[::-1], known[::-1]
        notes.append("the newest row came first, so the rows are reversed")
    if log.times.time_of_day and not _is_stopwatch(seconds):
        seconds = seconds + DAY * np.cumsum(np.diff(seconds, prepend=0) < -1.5 * HOUR)
    elif not log.times.dated:
        seconds = _past_restarts(seconds, log.values[known], notes)
    return seconds, known


def _is_stopwatch(seconds: Reals) -> bool:
    """Whether a time of day keeps going back to 00:00, long before the evening."""
    steps = np.diff(seconds)
    after = seconds[1:][steps < 0]
    return bool(len(after) and seconds.max() < 0.75 * DAY and after.max() <= np.median(steps))


def _past_restarts(seconds: Reals, values: Reals, notes: list[str]) -> Reals:
    """Carries on a clock that starts again, as an hour of the day or the time in a step does."""
    steps = np.diff(seconds)
    back = np.flatnonzero(steps < 0)
    if not 0 < len(back) < len(steps) / 3 or not (steps > 0).any():
        return seconds
    step = float(np.median(steps[steps > 0]))
    before, after = seconds[back], seconds[back + 1]
    turns = [turn for turn in (60, HOUR, DAY) if turn > 2 * step and seconds.max() <= turn]
    if turns and (after + turns[0] - before <= 3 * step).mean() > 0.6:
        lags = np.full(len(back), float(turns[0]))
    else:
        order = np.lexsort((values, seconds))
        same_time = np.diff(seconds[order]) == 0
        are_copies = same_time.any() and not np.diff(values[order])[same_time].any()
        overlaps = seconds[back[-1] + 1 :].max() >= seconds[: back[-1] + 1].min()
        restarts = after.max() <= seconds.min() + 2 * step and (before - after).max() > 2.5 * step
        if are_copies or not overlaps or not restarts:
            return seconds
        lags = before - after + step
    notes.append(f"the clock starts again {len(back):,} time(s), so the rows keep their order")
    shifts = np.zeros(len(seconds))
    shifts[back + 1] = lags
    return seconds + np.cumsum(shifts)


def _line_up(logs: list[Log], clocks: list[Reals], notes: list[str]) -> None:
    """Shifts the clocks that do not say which file came first, to follow in the order given."""
    steps = [float(np.median(np.diff(clock))) for clock in clocks if len(clock) > 1] or [1.0]
    if max(steps) > 1.4 * min(steps):
        raise ValueError(f"the files' periods differ, from {min(steps):g} s to {max(steps):g} s")
    times = [log.times for log in logs if log.times]
    if len({(t.dated, t.time_of_day) for t in times}) > 1:
        raise ValueError("the files give their times in different ways, so they cannot be joined")
    if times and times[0].dated:
        return
    by_day = bool(times) and times[0].time_of_day
    if times and not by_day and len({clock[0] for clock in clocks}) == len(clocks):
        return
    notes.append("the files have no dates, so they are joined in the order given")
    for before, clock in pairwise(clocks):
        lag = before[-1] - clock[0]
        clock += DAY * np.ceil(lag / DAY) if by_day else lag + steps[0]


def _undo_clock_changes(line: Timeline) -> None:
    steps = np.diff(line.seconds)
    if len(steps) == 0 or np.ptp(steps) < HOUR / 4:
        return
    if not 0 < (step := float(np.median(steps))) <= HOUR:
        return
    shifts = np.zeros(len(line.seconds))
    slack = max(min(step / 2, HOUR / 4), 1)
    for k in np.flatnonzero(np.abs(np.abs(steps - step) - HOUR) <= slack).tolist():
        if _clocks_change(_moment(round((line.seconds[k] + step) / HOUR) * HOUR), steps[k] > step):
            off_the_hour = abs((line.seconds[k] + step + HOUR / 2) % HOUR - HOUR / 2)
            if off_the_hour <= step:
                shifts[k + 1] = -HOUR * np.sign(steps[k] - step)
                line.notes.append(
                    f"the jump after {line.when(k)} is read as a daylight-saving change"
                )
    line.seconds = line.seconds + np.cumsum(shifts)


def _clocks_change(moment: datetime, forward: bool) -> bool:
    """On a Sunday night, by the rules of North America, Europe, Australia or New Zealand."""
    week = (moment.day - 1) // 7 + 1
    is_last = (moment + timedelta(days=7)).month != moment.month
    if forward:
        due = {3: week == 2 or is_last, 9: is_last, 10: week == 1}
    else:
        due = {4: week == 1, 10: is_last, 11: week == 1}
    return moment.weekday() == 6 and 1 <= moment.hour <= 4 and due.get(moment.month, False)
