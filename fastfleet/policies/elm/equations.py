"""The linear system of least-squares temporal differences, the same on any number of threads."""

import numpy as np

from ..._support.checks import Reals

MOST_ROWS = 4096
RIDGE = 1e-4
MEMORY = 0.7  # What is left of the sums so far when a new stretch begins.
_KEPT_BITS = 20  # So that MOST_ROWS products add up within a double's 53.
# OpenBLAS keeps a product of this many terms on one thread. Waking others can take far longer.
_SMALL_PRODUCT = 1 << 18


class Equations:
    """M w = v, where M sums f (f - discount f')ᵀ over steps, and v sums f times the next cost."""

    def __init__(self, hidden: int, discount: float) -> None:
        self._discount, self._steps = discount, 0.0
        self._sums = np.zeros((hidden, hidden + 1))  # M, and v beside it.

    def fade(self) -> None:
        self._sums, self._steps = MEMORY * self._sums, MEMORY * self._steps

    def add(self, log: Reals) -> None:
        """Takes up to MOST_ROWS steps, each a row of the features after it, and then its cost."""
        if len(log) > 1:
            before, after = log[:-1, :-1], log[1:, :-1]
            targets = np.column_stack([before - self._discount * after, log[1:, -1]])
            left, right = _coarse(before), _coarse(targets)
            rows = _SMALL_PRODUCT // self._sums.size
            rows = rows if rows >= 8 else len(left)
            self._sums += sum(
                left[k : k + rows].T @ right[k : k + rows] for k in range(0, len(left), rows)
            )
            self._steps += len(before)

    def solve(self) -> Reals | None:
        """The discounted weights, or None if the system is singular."""
        # Unlike LAPACK's blocked solvers, these share no sum among threads.
        from scipy.linalg.lapack import dgesc2, dgetc2

        means = self._sums / max(self._steps, 1)
        if not np.isfinite(means).all():
            return None
        factors, rows, columns, singular = dgetc2(means[:, :-1] + RIDGE * np.eye(len(means)))
        weights, shrunk_by = dgesc2(factors, means[:, -1], rows, columns)
        return None if singular or shrunk_by != 1 else self._discount * weights


def _coarse(table: Reals) -> Reals:
    """Rounded so that sums of products are exact, in whatever order BLAS adds them."""
    unit = np.ldexp(1.0, np.frexp(np.abs(table).max(axis=0))[1].clip(-400) - _KEPT_BITS)
    return np.rint(table / unit) * unit
