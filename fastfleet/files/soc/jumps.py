"""A logger that loses its battery for a moment writes 0, which would count as a deep cycle."""

from collections import Counter

import numpy as np

from ..._support.checks import Reals
from ..logs.log import LONGEST_STRAY
from ..logs.timeline import Timeline
from ..tables.times import HOUR

_LEAST_JUMP = 0.05
_LARGE_JUMP = 0.2
_IMPOSSIBLE_C_RATE = 30
_LONG_ENOUGH = 0.95 * HOUR  # To empty a battery, on a clock with some jitter.


def leave_out_jumps(line: Timeline) -> None:
    """From a state of charge in fractions. A jump is a step of over four times the usual ones."""
    values, steps = line.values, np.diff(line.values)
    live = np.abs(steps[(values[1:] > 0) & (values[:-1] > 0)])
    if len(live) < 5:
        return
    usual = float(np.quantile(live, 0.9))
    jumps = np.flatnonzero(np.abs(steps) > max(4 * usual, _LEAST_JUMP))
    is_timed = line.timed and not any(log.times and log.times.guess for log in line.logs)
    lasts = np.diff(line.seconds) if is_timed else np.full(len(steps), np.nan)
    suspect = np.zeros(len(values), bool)
    slips: list[tuple[slice, str]] = []
    slow: list[tuple[slice, str]] = []
    for away, back in zip(jumps.tolist(), jumps[1:].tolist()):
        if not suspect[away] and (kind := _slip(values, lasts, away, back, usual > 0)):
            suspect[away + 1 : back + 1] = True
            found = slow if min(lasts[away], lasts[back]) >= _LONG_ENOUGH else slips
            found.append((slice(away + 1, back + 1), f"{kind} and back"))
    if usual > 0 and len(jumps):
        first, last = jumps[0], jumps[-1]
        for end, jump in [(slice(0, first + 1), first), (slice(last + 1, None), last)]:
            is_brief = len(values[end]) <= LONGEST_STRAY and not values[end].any()
            if is_brief and abs(steps[jump]) > _LARGE_JUMP:
                (slow if lasts[jump] >= _LONG_ENOUGH else slips).append((end, "to 0 at an end"))
    if slow:
        line.notes.append(
            f"counted {_listed(line, slow)}, as a battery can move that far in an hour: if they "
            "are the logger's slips, empty those cells"
        )
    if slips:
        line.notes.append(
            f"left out {_listed(line, slips)}, as the logger's slips: --keep-jumps counts them"
        )
        kept = np.ones(len(values), bool)
        for rows, _ in slips:
            kept[rows] = False
        line.keep(kept)


def _listed(line: Timeline, jumps: list[tuple[slice, str]]) -> str:
    kinds = Counter(kind for _, kind in jumps)
    listed = ", ".join(f"{n:,} jump{'s' if n > 1 else ''} {kind}" for kind, n in kinds.items())
    return f"{listed}, from {line.when(min(rows.start for rows, _ in jumps))} on"


def _slip(values: Reals, lasts: Reals, away: int, back: int, is_gradual: bool) -> str:
    """Where the samples between two jumps went, if no battery did. `lasts` may be NaN."""
    before, inside, after = values[away], values[away + 1 : back + 1], values[back + 1]
    size = min(abs(inside[0] - before), abs(after - inside[-1]))
    if abs(after - before) >= size / 2 or not (before and after):
        return ""
    is_brief = len(inside) <= LONGEST_STRAY
    is_too_fast = size * HOUR > _IMPOSSIBLE_C_RATE * max(lasts[away], lasts[back])
    if not inside.any():
        return "to 0" if is_brief or is_too_fast or (is_gradual and size > _LARGE_JUMP) else ""
    is_pinned = is_gradual and inside.min() == 1
    return "away" if is_brief and size > _LARGE_JUMP and (is_too_fast or is_pinned) else ""
