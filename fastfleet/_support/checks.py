"""Turns what callers pass into plain numbers and arrays, or says what is wrong with it."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

MAX_REQUEST = 2**40
_BLOCK = 1 << 16


def shown(value: object) -> str:
    """A value as an error message quotes it."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def _is_real(value: object) -> bool:
    # The abstract class is slow to ask, so it comes last.
    return isinstance(value, (float, int, numbers.Real)) and not isinstance(value, bool)


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    if type(value) is int and least <= value <= most:
        return value
    if not _is_real(value) or value != value or abs(value) == math.inf or value != int(value):
        raise ValueError(f"{name} must be a whole number, not {shown(value)}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least:,} to {most:,}, not {shown(value)}")
    return int(value)


def real_number(value: Any, name: str, least: float, most: float, *, above: bool = False) -> float:
    """A finite number in [least, most]; with `above`, `least` itself is refused."""
    if not _is_real(value) or value != value:
        raise ValueError(f"{name} must be a number, not {shown(value)}")
    if not least <= value <= most or (above and value == least):
        floor = f"above {least:g}" if above else f"at least {least:g}"
        raise ValueError(f"{name} must be {floor} and at most {most:g}, not {shown(value)}")
    return float(value)


def check_period(seconds: Any, name: str) -> float:
    return real_number(seconds, name, 1e-6, 1e8)


def numeric_array(values: Any, name: str) -> NDArray[Any]:
    """`values` as an array of integers or floats, uncopied where it is one already."""
    if getattr(values, "mask", None) is not None and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill or drop them first")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be numbers in rows of equal length") from None
    if array.dtype.kind in "iuf":
        return array
    for value in array.flat:
        if not isinstance(value, numbers.Number) or isinstance(value, bool | complex):
            raise ValueError(f"{name} must hold real numbers, not {shown(value)}")
    try:
        return array.astype(np.float64)
    except (OverflowError, TypeError):
        raise ValueError(f"{name} holds a value that is too large, or no number") from None


def _place(name: str, array: NDArray[Any], index: int) -> str:
    return f"{name}[{index}]" if array.ndim == 1 else name


def check_whole(array: NDArray[Any], name: str, least: int, most: int) -> None:
    """Block by block, so that a long signal costs no memory."""
    flat = array if array.ndim == 1 else array.reshape(-1)
    for start in range(0, flat.size, _BLOCK):
        block = flat[start : start + _BLOCK]
        inside = least <= block.min().item() and block.max().item() <= most
        if not inside or (block.dtype.kind == "f" and (block != np.rint(block)).any()):
            for offset, value in enumerate(block.tolist()):
                whole_number(value, _place(name, array, start + offset), least, most)


def whole_numbers(values: Any, name: str, least: int, most: int) -> Integers:
    array = numeric_array(values, name)
    check_whole(array, name, least, most)
    return np.array(array, np.int64, order="C")


def real_numbers(
    values: Any, name: str, least: float, most: float, *, above: bool = False
) -> Reals:
    array = np.array(numeric_array(values, name), np.float64, order="C")
    good = ((array > least) if above else (array >= least)) & (array <= most)
    if not good.all():
        index = int(np.argmin(good))
        real_number(array.flat[index], _place(name, array, index), least, most, above=above)
    return array


def signal_array(signal: Any, *, may_be_empty: bool = False) -> NDArray[Any]:
    """A checked 1-D signal of whole quanta, in the dtype that it came in."""
    if hasattr(signal, "quantize"):
        raise ValueError("the signal must be in whole quanta: call quantize(levels) on the trace")
    array = numeric_array(signal, "signal")
    if array.ndim != 1:
        raise ValueError(f"the signal must be one-dimensional, not of shape {array.shape}")
    if array.size == 0 and not may_be_empty:
        raise ValueError("the signal is empty: it needs at least one request")
    check_whole(array, "signal", -MAX_REQUEST, MAX_REQUEST)
    return array


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    from difflib import get_close_matches

    nearest = get_close_matches(str(value).lower(), list(choices), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = f"Choose from: {', '.join(choices)}" if choices else "There are none"
    raise ValueError(f"unknown {name} {shown(value)}.{hint} {listed}")


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be made writable again."""
    array.setflags(write=False)
    return array.view()
