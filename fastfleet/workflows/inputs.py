"""Turns what a caller passes for fleets, signals and policies into what the studies take."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._support.checks import one_of, shown
from ..plant.plan import PhysicalFleet
from ..signals.trace import Trace
from ..studies.job import Job
from ..studies.source import Source, open_source
from ..sweeps.policy_entries import policy_specs


def named_fleet(fleet: Any, sheet: str | None = None) -> tuple[str, PhysicalFleet]:
    if isinstance(fleet, PhysicalFleet):
        return "the fleet", fleet
    if not isinstance(fleet, str | os.PathLike):
        raise ValueError(f"expected a PhysicalFleet or a fleet file, not {shown(fleet)}")
    from ..files.fleet.reader import read_fleet

    return Path(fleet).name, read_fleet(fleet, sheet=sheet)


def timed_source(signal: Any, step_seconds: float | None, product: str | None = None) -> Source:
    paths = signal if isinstance(signal, list | tuple) else [signal]
    if not isinstance(signal, Trace) and not all(isinstance(p, str | os.PathLike) for p in paths):
        raise ValueError(
            "the signal must be a Trace(values, step_seconds) in shares of the offer, a file or a "
            f"built-in name, not {shown(signal)}"
        )
    return open_source(signal, step_seconds, product=product)


def with_options(names: list[str], options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Entries for `policy_specs`, from options with keys such as elm.hidden."""
    entries: dict[str, dict[str, Any]] = {name: {"name": name} for name in names}
    for key, value in options.items():
        name, _, option = key.rpartition(".")
        name = name or (names[0] if len(names) == 1 else "")
        one_of(name, f"policy in --option {key}:", names)
        entries[name] |= {option: value, "label": name}
    return list(entries.values())


def jobs_under(job: Job, policies: list[Any], reward: str | None = None) -> list[Job]:
    """The job under each policy. The reward defaults to what suits its case."""
    specs = policy_specs(policies, reward or job.case.usual_reward, Path.cwd())
    return [job.under(spec) for spec in specs]
