"""Scores a response hour by hour, all at once or as a run goes."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.checks import Reals, check_period, one_of, real_numbers
from .._support.files import Saved
from ..model.timetable import Timetable
from . import pjm
from .pjm import HOUR_SAMPLES, LOOK_AHEAD, SAMPLE_SECONDS
from .prices import HOUR_SECONDS

RULES = {"pjm": pjm.since_october_2025, "pjm-old": pjm.until_september_2025}
MAX_HOURS = 10_000_000
_LARGEST_SHARE = 1e6
_SAMPLES_AT_ONCE = 1 << 15
# So that 0.1 s steps, which no float holds, still end on the hour.
_SLACK = 1e-7


def whole_hours(steps: int, step_seconds: float) -> int:
    return math.floor((steps + _SLACK) * step_seconds / HOUR_SECONDS)


def check_an_hour(steps: int, step_seconds: float, what: str = "the signal") -> None:
    if whole_hours(steps, step_seconds) == 0:
        raise ValueError(
            f"{what} is shorter than an hour ({steps * step_seconds / 60:.4g} minutes), "
            "and only whole hours are scored and paid"
        )


class Scorer:
    """Takes a run in chunks of any length. `full` is the value that stands for the whole offer,
    of which a `timetable` may make a share at each step.

    It holds a bounded number of samples, and one number for each hour not yet taken.
    """

    def __init__(
        self,
        step_seconds: float,
        full: float = 1.0,
        rule: str = "pjm",
        timetable: Timetable | None = None,
    ) -> None:
        self._timetable = timetable if timetable and timetable.offer_varies else None
        self._step_seconds, self._full = check_period(step_seconds, "step_seconds"), full
        self._rule = RULES[one_of(rule, "score rule", RULES)]
        self._steps = self._samples = self._hours = 0
        self._waiting: list[Reals] = []  # Of two rows: asked and given.
        self._scores: list[Reals] = []

    def watch(
        self, requests: NDArray[Any], served: NDArray[Any], basepoints: NDArray[Any] | None = None
    ) -> None:
        """The next steps. The response is what was served less the basepoint."""
        first, self._steps = self._steps, self._steps + len(requests)
        if whole_hours(self._steps, self._step_seconds) > MAX_HOURS:
            raise ValueError(f"the signal is over the limit of {MAX_HOURS:,} hours for a score")
        end = math.ceil((self._steps - _SLACK) * self._step_seconds / SAMPLE_SECONDS)
        if self._timetable:  # Where nothing is offered, nothing is missed.
            offers = self._timetable.offers(first, len(requests))
            offers[offers == 0] = np.inf
        while self._samples < end:
            count = min(end - self._samples, _SAMPLES_AT_ONCE)
            steps = self._steps_in_force(count, first, len(requests))
            pair = np.empty((2, count))
            pair[0], pair[1] = requests[steps], served[steps]
            if basepoints is not None:
                pair[1] -= basepoints[steps]
            pair /= self._full
            if self._timetable:
                pair /= offers[steps]
            self._waiting.append(pair)
            self._samples += count
            if self._samples - self._hours * HOUR_SAMPLES >= _SAMPLES_AT_ONCE:
                self._score_settled_hours()

    def take(self) -> Reals:
        """The scores that later steps can no longer change, each given out once."""
        self._score_settled_hours()
        scores, self._scores = np.concatenate([np.empty(0), *self._scores]), []
        return scores

    def scores(self) -> Reals:
        """Those of all whole hours not yet taken, were the run to end here."""
        hours = whole_hours(self._steps, self._step_seconds) - self._hours
        if hours <= 0:
            return np.concatenate([np.empty(0), *self._scores])
        asked, given = np.concatenate(self._waiting, axis=1)
        given, length = np.append(given, np.full(LOOK_AHEAD, given[-1])), hours * HOUR_SAMPLES
        last = self._rule(asked[:length], given[: length + LOOK_AHEAD])
        return np.concatenate([*self._scores, last])

    def saved(self) -> Saved:
        waiting = np.concatenate([np.empty((2, 0)), *self._waiting], axis=1)
        return Saved({}, {"waiting": waiting, "scores": np.concatenate([[], *self._scores])})

    def restore(self, saved: Saved, steps: int) -> None:
        """Goes on from a scorer that had watched so many steps, and given out no scores."""
        waiting = real_numbers(saved.arrays["waiting"], "waiting", -1e100, 1e100)
        scores = real_numbers(saved.arrays["scores"], "scores", -1e100, 1).ravel()
        self._steps, self._hours = steps, len(scores)
        self._samples = max(math.ceil((steps - _SLACK) * self._step_seconds / SAMPLE_SECONDS), 0)
        if waiting.shape != (2, self._samples - self._hours * HOUR_SAMPLES):
            raise ValueError("its scores do not fit its steps")
        self._waiting, self._scores = [waiting], [scores]

    def _steps_in_force(self, count: int, first: int, length: int) -> Any:
        """Where the next `count` samples lie in a chunk that starts at step `first`."""
        stride = SAMPLE_SECONDS / self._step_seconds
        if stride.is_integer():
            start = self._samples * int(stride) - first
            return slice(start, start + count * int(stride), int(stride))
        steps = np.arange(self._samples, self._samples + count) * stride + _SLACK
        return np.clip(steps.astype(np.int64) - first, 0, length - 1)

    def _score_settled_hours(self) -> None:
        hours = (self._samples - LOOK_AHEAD) // HOUR_SAMPLES - self._hours
        if hours > 0:
            samples, length = np.concatenate(self._waiting, axis=1), hours * HOUR_SAMPLES
            self._scores.append(self._rule(samples[0, :length], samples[1, : length + LOOK_AHEAD]))
            self._waiting, self._hours = [samples[:, length:].copy()], self._hours + hours


def score(
    signal: ArrayLike, response: ArrayLike, step_seconds: float, *, rule: str = "pjm"
) -> Reals:
    """Score how well a response follows a signal, hour by hour, as PJM does.

    Parameters
    ----------
    signal : array_like or Trace
        What was asked for, in shares of the offer.
    response : array_like or Trace
        What was given, net of any basepoint, in the same unit and with the same sign.
    step_seconds : float
        The seconds between samples.
    rule : str, default "pjm"
        ``"pjm"``, in force since October 2025, or ``"pjm-old"``.

    Returns
    -------
    ndarray
        A score from 0 to 1 for each whole hour.

    Examples
    --------
    >>> import fastfleet as ff
    >>> signal = [0.5, -0.5] * 360
    >>> ff.score(signal, signal, 10).tolist()
    [1.0, 1.0]
    """
    scorer = Scorer(step_seconds, rule=rule)
    asked, given = _shares(signal, "signal"), _shares(response, "response")
    if len(asked) != len(given):
        raise ValueError(f"the signal has {len(asked):,} samples, and the response {len(given):,}")
    check_an_hour(len(asked), step_seconds)
    scorer.watch(asked, given)
    return scorer.scores()


def _shares(series: Any, name: str) -> Reals:
    if hasattr(series, "quantize"):  # A Trace.
        series = series.values
    shares = real_numbers(series, name, -_LARGEST_SHARE, _LARGEST_SHARE)
    if shares.ndim != 1:
        raise ValueError(f"the {name} must be one-dimensional, not of shape {shares.shape}")
    return shares
