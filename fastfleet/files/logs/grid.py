"""From samples at their own times to samples at one period."""

import numpy as np

from ..._support.checks import Integers, Reals
from ...signals.trace import MAX_SAMPLES
from .timeline import Timeline

GAP_RULES = ("error", "join", "zero")
MOST_REPAIRED = 10  # Missing samples in a row.
LONGEST_REPAIR_SECONDS = 300.0  # Unless it is a single sample.


def regular(line: Timeline, gaps: str) -> tuple[Reals, float | None, list[str]]:
    """The values, their period and the long gaps. Repairs jitter and short gaps, with a note."""
    drop_repeats(
        line, "If the times are too coarse, give the period as sample_seconds (--sample-seconds)"
    )
    if len(line.values) == 1:
        return line.values, None, []
    steps = np.diff(line.seconds)
    if line.timed and steps.min() == steps.max() and steps[0] == round(steps[0], 3):
        return line.values, float(steps[0]), []
    step = _period(steps) if line.timed else 1.0
    slots = _slots(line, step)
    missing = np.diff(slots) - 1
    most = min(MOST_REPAIRED, max(LONGEST_REPAIR_SECONDS // step, 1))
    long = np.flatnonzero(missing > most)
    found = [_gap(line, k, step) for k in long[:100]]
    if found and gaps == "error":
        others = f", and {len(long) - 1:,} more" if len(long) > 1 else ""
        raise line.error(
            long[0] + 1,
            f"{found[0]}{others}. Close gaps with gaps='join' (--gaps join), or rest through "
            "them with gaps='zero'",
        )
    if found:
        line.notes.append(
            f"{'closed' if gaps == 'join' else 'rested through'} {len(long):,} gap(s)"
        )
    if repaired := int(missing.sum() - missing[long].sum()):
        _check_few(line, missing, most)
        line.notes.append(f"interpolated {repaired:,} missing sample(s)")
    if gaps == "join" and found:
        missing[long] = 0
        slots = np.concatenate([[0], np.cumsum(missing + 1)])
    if slots[-1] >= MAX_SAMPLES:
        raise ValueError(
            f"with its gaps filled, the signal passes the limit of {MAX_SAMPLES:,} samples"
        )
    values = line.values
    if slots[-1] >= len(slots):
        values = np.interp(np.arange(slots[-1] + 1), slots, values)
        for k in long:
            values[slots[k] + 1 : slots[k + 1]] = 0
    return values, step if line.timed else None, found


def _gap(line: Timeline, k: int, step: float) -> str:
    length = line.seconds[k + 1] - line.seconds[k] - step
    size = f"{length:,.0f} s" if line.timed else f"{length:,.0f} missing (NaN) samples"
    return f"a gap of {size}, from {line.when(k)} to {line.when(k + 1)}"


def _check_few(line: Timeline, missing: Integers, most: float) -> None:
    short = (missing > 0) & (missing <= most)
    if short.sum() > 0.25 * len(missing) + 2:
        raise line.error(
            int(np.argmax(short)) + 1,
            f"{short.sum():,} short gaps start here, too many to repair: the period is not regular",
        )


def drop_repeats(line: Timeline, advice: str) -> None:
    repeats = line.seconds[1:] == line.seconds[:-1]
    if not repeats.any():
        return
    if (clash := repeats & (np.diff(line.values) != 0)).any():
        k = int(np.argmax(clash)) + 1
        raise line.error(k, f"the time {line.when(k)} repeats with another value. {advice}")
    line.keep(np.append(True, ~repeats))
    line.notes.append(f"left out {repeats.sum():,} repeated row(s)")


def _period(steps: Reals) -> float:
    """The roundest number that the times support."""
    rough = float(np.quantile(steps, 0.5, method="lower"))
    single = np.abs(steps - rough) < 0.5 * rough
    near = steps[steps < 1.6 * rough]
    rough = float(near.mean()) if near.min() > 0.25 * rough else float(steps[single].mean())
    counts = np.rint(steps / rough)
    short = counts <= MOST_REPAIRED
    step = float(steps[short].sum() / counts[short].sum())
    # Jitter counts only at the two ends of each unbroken stretch.
    jitter = float(np.abs(steps[short] - counts[short] * step).max())
    doubt = 2 * jitter * np.sqrt(1 + (~short).sum()) / counts[short].sum() + 1e-9 * step
    for candidate in (60 * round(step / 60), *(round(step, digits) for digits in range(9))):
        if candidate > 0 and abs(candidate - step) <= min(doubt, 0.1 * step):
            return float(candidate)
    return step


def _slots(line: Timeline, step: float) -> Integers:
    """Each sample's place on the grid."""
    position = (line.seconds - line.seconds[0]) / step
    if position[-1] > 1e15:
        raise line.error(len(position) - 1, f"the time {line.when(-1)} is far from the others")
    nearest = np.rint(position)
    if np.abs(position - nearest).max() < 0.01:
        slots = nearest
    else:
        line.notes.append(f"uneven times are put on a grid of {step:g} s")
        # A clock that jitters keeps its phase; one that drifts or restarts does not.
        phase = np.angle(np.exp(2j * np.pi * position).mean()) / (2 * np.pi)
        slots = np.rint(position - phase) - np.rint(-phase)
        strides = np.rint(np.diff(position))
        if (strides == 1).all() or (np.diff(slots) < 1).any():
            strides[np.diff(position) > 0.25] = np.maximum(strides, 1)[np.diff(position) > 0.25]
            slots = np.concatenate([[0], np.cumsum(strides)])
    if (crowded := np.diff(slots) < 1).any():
        k = int(np.argmax(crowded)) + 1
        raise line.error(k, f"the time {line.when(k)} does not fit the period of {step:g} s")
    return slots.astype(np.int64)
