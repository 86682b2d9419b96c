"""Converters: the loss between the grid and the cells, by load.

A load is the grid's power over the rated power. At efficiency e, the cells get e of what the grid
gives, and give 1 / e of what it takes.
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..._support.checks import Reals, one_of, real_numbers, shown

# A name, or (load, efficiency) points in order of load.
Converter = str | tuple[tuple[float, float], ...]

MAX_POINTS = 101
LEAST_EFFICIENCY = 0.05
_LOADS = np.arange(1, 101) / 100


def _notton(idle: float, square: float, load: Reals) -> Reals:
    """Notton et al., Renewable Energy 35, 2010."""
    return load / (load + idle + square * load**2)


def _sinamics(load: Reals) -> Reals:
    """Measured by Schimpe et al., Energy Procedia 155, 2018. A fit gives the shape between."""

    def fitted_loss(y: Reals) -> Reals:
        return -0.00601144 * np.expm1(-97 * y) + 0.00863612 * y + 0.01195589 * y**2

    loads = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1])
    measured = np.array([0.5929191, 0.7438, 0.8756856, 0.9304948, 0.9588053, 0.9733332, 0.9734408])
    misfit = loads * (1 - measured) - fitted_loss(loads)
    return 1 - (fitted_loss(load) + np.interp(load, loads, misfit)) / load


# Each one's efficiency by load: one curve, or those for charging and discharging. The constants
# are SimSES 2.1.1's.
CONVERTERS: dict[str, tuple[Callable[[Reals], Reals], ...]] = {
    "notton-1": (partial(_notton, 0.0145, 0.0437),),
    "notton-2": (partial(_notton, 0.0072, 0.0345),),
    "notton-3": (partial(_notton, 0.0088, 0.1149),),
    "sinamics-s120": (_sinamics,),
    "sungrow-sc1000tl": (
        partial(_notton, 0.007701864, 0.017290859),
        partial(_notton, 0.005511580, 0.018772838),
    ),
}


def as_converter(given: Any) -> Converter:
    """From a name, text such as `10%:93% 100%:97%`, a mapping of loads, or pairs."""
    if isinstance(given, str):
        return _from_text(given)
    try:
        points = np.array(list(given.items()) if isinstance(given, Mapping) else given, np.float64)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2:
        raise ValueError(
            f"a converter is (load, efficiency) points or one of {', '.join(CONVERTERS)}, "
            f"not {shown(given)}"
        )
    return _checked(tuple((load, share) for load, share in points.tolist() if load or share))


@lru_cache(maxsize=1024)
def loss_table(converter: Converter) -> Reals:
    """Loss over rated power at loads of 0, 0.01 ... 1: a row for charging, then discharging."""
    if isinstance(converter, str):
        shares = [curve(_LOADS) for curve in CONVERTERS[converter]]
    else:
        loads, given = np.transpose(converter)
        shares = [np.interp(_LOADS, loads, given)]
    table = np.pad(_LOADS * [1 - shares[0], 1 / shares[-1] - 1], ((0, 0), (1, 0)))
    table.setflags(write=False)
    return table


@lru_cache(maxsize=1024)
def _checked(points: tuple[tuple[float, float], ...]) -> Converter:
    if not 1 <= len(points) <= MAX_POINTS:
        raise ValueError(f"a converter needs 1 to {MAX_POINTS} points, not {len(points)}")
    points = tuple(sorted(points))
    loads = real_numbers([load for load, _ in points], "a converter's load", 0, 2)
    real_numbers([share for _, share in points], "a converter's efficiency", LEAST_EFFICIENCY, 1)
    if (np.diff(loads) == 0).any():
        raise ValueError(f"a converter's loads must all differ: {loads.tolist()}")
    if loss_table(points).max() > 1:
        raise ValueError("a converter with so low an efficiency loses more than its rated power")
    slopes = np.diff(loss_table(points)) * [[100], [-100]]
    if (slopes > 1).any():
        raise ValueError(
            f"a converter's efficiency changes too steeply near a load of "
            f"{_LOADS[np.argmax((slopes > 1).any(axis=0))]:.0%}: more power at the grid would "
            "mean less at the cells"
        )
    return points


@lru_cache(maxsize=1024)
def _from_text(text: str) -> Converter:
    if ":" not in text:
        letters = re.sub(r"[\W_]|type|siemens", "", text.lower())
        names = [name for name in CONVERTERS if name.replace("-", "") == letters]
        return one_of(names[0] if names else text, "converter", CONVERTERS)
    if "." in text or re.search(r":[\d%]+,[\d%]+:", text):  # Then commas part the points.
        text = text.replace(",", " ")
    number = r"(\d+(?:[.,]\d+)?|\.\d+)\s*(%?)"
    point = rf"{number}\s*:\s*{number}"
    if len(text) > 40 * MAX_POINTS or re.sub(point, "", text).strip(" \t\r\n,;|"):
        raise ValueError(f"{shown(text)} is no list of load:efficiency, such as 0.1:0.93 1:0.97")
    found = re.findall(point, text)
    loads, shares = (_shares([point[k : k + 2] for point in found]) for k in (0, 2))
    return as_converter(list(zip(loads, shares)))


def _shares(numbers: list[tuple[str, str]]) -> list[float]:
    """Bare numbers are percent if one of them is too large for a share."""
    values = [(float(digits.replace(",", ".")), sign) for digits, sign in numbers]
    percent = any(value > 2 for value, sign in values if not sign)
    return [round(value / 100, 14) if sign or percent else value for value, sign in values]
