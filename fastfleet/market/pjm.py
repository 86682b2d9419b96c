"""PJM's two performance scores, as docs/reference/market.md states them.

Both take samples 10 s apart, in shares of the offer: `asked` for whole hours, and `given` for
those hours and `LOOK_AHEAD` samples more. Both return a score an hour.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._support.checks import Reals

SAMPLE_SECONDS = 10
HOUR_SAMPLES = 360
LOOK_AHEAD = 30

_WINDOW = 30
_FLAT_SIGNAL, _FLAT_RESPONSE = 0.01, 1e-5
# Correlations this close are a tie, which rounding must not decide.
_TIE = 1e-12
_WINDOWS_AT_ONCE = 512
_TIMES = np.arange(_WINDOW) - (_WINDOW - 1) / 2


def since_october_2025(asked: Reals, given: Reals) -> Reals:
    half_hours = (-1, 2, HOUR_SAMPLES // 2)
    error = np.abs(given[: len(asked)] - asked).reshape(half_hours).mean(axis=2)
    size = np.abs(asked).reshape(half_hours).mean(axis=2)
    return (1 - error / (0.5 * size + 0.5)).mean(axis=1)


def until_september_2025(asked: Reals, given: Reals) -> Reals:
    x, y = asked.reshape(-1, _WINDOW), given[: len(asked)].reshape(-1, _WINDOW)
    error, size = np.abs(y - x).mean(axis=1), np.abs(x).mean(axis=1)
    precision = np.where(size > 0, np.maximum(1 - error / np.where(size > 0, size, 1), 0), 0)

    # These hold for a flat window, and for one that was followed exactly.
    accuracy = np.maximum(1 - np.abs((x - y) @ _TIMES) / (_TIMES @ _TIMES), 0)
    delay = np.ones(len(x))
    missed = np.flatnonzero(error > 0)
    moving = missed[x[missed].std(axis=1) >= _FLAT_SIGNAL]
    stretches = sliding_window_view(given, _WINDOW + LOOK_AHEAD)[::_WINDOW]
    for start in range(0, len(moving), _WINDOWS_AT_ONCE):
        rows = moving[start : start + _WINDOWS_AT_ONCE]
        accuracy[rows], delay[rows] = _best_shift(x[rows], stretches[rows])
    return ((accuracy + delay + precision) / 3).reshape(-1, HOUR_SAMPLES // _WINDOW).mean(axis=1)


def _best_shift(x: Reals, stretches: Reals) -> tuple[Reals, Reals]:
    """Each window's largest correlation with a later response, and the score for that delay."""
    shifted = sliding_window_view(stretches, _WINDOW, axis=1)
    shifted = shifted - shifted.mean(axis=2, keepdims=True)
    x = x - x.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("wks,wks->wk", shifted, shifted) / _WINDOW)
    covariance = np.einsum("wks,ws->wk", shifted, x) / _WINDOW
    scale = np.where(spread < _FLAT_RESPONSE, np.inf, spread * x.std(axis=1, keepdims=True))
    correlation = covariance / scale
    best = correlation.max(axis=1)
    shift = np.argmax(correlation >= best[:, None] - _TIE, axis=1)
    return best, 1 - np.where(correlation.any(axis=1), shift, LOOK_AHEAD) / LOOK_AHEAD
