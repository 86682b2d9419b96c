"""Batteries drawn at random. Studies cite a seed, so nothing here may change what one draws."""

from typing import Any

import numpy as np

from .._support.checks import real_number, shown, whole_number
from .._support.seeds import Stream, sequence
from ..model.fleet import MAX_BATTERIES
from .batteries import Battery
from .cells.chemistries import chemistry_name
from .cells.chemistry import Chemistry

HOURS, SPREAD = (0.01, 100.0), (0.0, 1.5)  # The least and the most.
_MEDIAN_KW = 250.0
_CONVERTER = "notton-2"
# The default chemistries, and each one's median cost a kWh.
_COSTS = {"lfp": 280.0, "lfp-250ah": 250.0, "nmc": 350.0, "nmc-50ah": 320.0, "lto": 700.0}
_OTHER_COST = 300.0


def random_batteries(
    count: int, hours: float, spread: float, chemistries: Any, seed: int
) -> list[Battery]:
    count = whole_number(count, "batteries", 1, MAX_BATTERIES)
    hours = real_number(hours, "hours", *HOURS)
    spread = real_number(spread, "spread", *SPREAD)
    kinds = chemistry_list(chemistries)
    # NumPy promises to keep a bit generator's stream, but not that of its distributions.
    rounds = -(-count // len(kinds))
    bits = np.random.PCG64(sequence(seed, Stream.FLEET)).random_raw((rounds * len(kinds), 7))
    uniform = ((bits[:count] >> 12) + 0.5) / 2**52
    normal = np.sqrt(-2 * np.log(uniform[:, :3])) * np.cos(2 * np.pi * uniform[:, 3:6])
    # Each round deals every chemistry once, so that a small fleet has the mix too.
    dealt = np.argsort(bits[:, 6].reshape(rounds, -1), kind="stable").ravel()
    batteries = []
    for i, (k, (power, length, price)) in enumerate(zip(dealt, np.exp(spread * normal).tolist())):
        kind = kinds[k]
        name, median = (kind, _COSTS.get(kind)) if isinstance(kind, str) else (kind.name, None)
        kw = _rounded(_MEDIAN_KW * power)
        kwh = _rounded(kw * hours * length)
        cost = _rounded(kwh * (median or _OTHER_COST) * price)
        batteries.append(
            Battery(
                f"{name} {i + 1}", kwh, kw, replacement_cost=cost, chemistry=kind,
                converter=_CONVERTER,
            )
        )  # fmt: skip
    return batteries


def chemistry_list(chemistries: Any) -> list[str | Chemistry]:
    if chemistries is None:
        return list(_COSTS)
    given = [chemistries] if isinstance(chemistries, str | Chemistry) else chemistries
    if not isinstance(given, list | tuple | np.ndarray) or not len(given):
        raise ValueError(f"chemistries must be a name or a list of names, not {shown(chemistries)}")
    return [kind if isinstance(kind, Chemistry) else chemistry_name(kind) for kind in given]


def _rounded(value: float) -> float:
    """Four digits hide the last bits, in which machines' logarithms differ."""
    return float(f"{value:.4g}")
