"""Groups a large fleet's batteries into a few kinds, for a plot or a table."""

import math
import re
from collections.abc import Callable

import numpy as np

from .._support.checks import Integers
from ..plant.batteries import Battery, ageing_model, repeated


def kinds_of(batteries: tuple[Battery, ...], most: int) -> tuple[list[str], Integers]:
    """A name for each kind, and each battery's kind. The finest grouping that makes 2 to `most`
    kinds is taken. The last is by ageing model, however many those are."""
    for label in _LABELS:
        numbers: dict[str, int] = {}
        kinds = [numbers.setdefault(label(battery), len(numbers)) for battery in batteries]
        if min(len(batteries), 2) <= len(numbers) <= most:
            break
    each = repeated(batteries, kinds)
    counts = np.bincount(each).tolist()
    return [name if n == 1 else f"{name} x{n:,}" for name, n in zip(numbers, counts)], each


def _model(battery: Battery) -> str:
    return ageing_model(battery).name


def _family(battery: Battery) -> str:
    """Its name without a serial number."""
    name, model = re.sub(r"[\W_]*\d[\d\W_]*$", "", battery.name[:200]), _model(battery)
    return model if name in ("", model) else f"{name} ({model})"


def _size(battery: Battery) -> str:
    least = 10.0 ** math.floor(math.log10(battery.capacity_kwh))
    return f"{least:,.10g}-{10 * least:,.10g} kWh"


_LABELS: tuple[Callable[[Battery], str], ...] = (
    lambda battery: battery.name,
    _family,
    lambda battery: f"{_model(battery)}, {_size(battery)}",
    _model,
)
