"""Turns what a Python caller passes for a fleet and a signal into what the studies take."""

import os
from pathlib import Path
from typing import Any

from .._support.checks import shown
from ..plant.plan import PhysicalFleet
from ..signals.trace import Trace
from ..studies.source import Source, open_source


def named_fleet(fleet: Any) -> tuple[str, PhysicalFleet]:
    if isinstance(fleet, PhysicalFleet):
        return "the fleet", fleet
    if not isinstance(fleet, str | os.PathLike):
        raise ValueError(f"expected a PhysicalFleet or a fleet file, not {shown(fleet)}")
    from ..files.fleet.reader import read_fleet

    return Path(fleet).name, read_fleet(fleet)


def timed_source(signal: Any, step_seconds: float | None) -> Source:
    paths = signal if isinstance(signal, list | tuple) else [signal]
    if not isinstance(signal, Trace) and not all(isinstance(p, str | os.PathLike) for p in paths):
        raise ValueError(
            "the signal must be a Trace(values, step_seconds) in shares of the offer, a file or a "
            f"built-in name, not {shown(signal)}"
        )
    return open_source(signal, step_seconds)
