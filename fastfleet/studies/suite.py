"""Named scenarios on which anyone can score a policy. A name's numbers never change."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.checks import Integers, one_of
from ..model.fleet import Fleet
from . import comparison
from .case import Case
from .job import Job
from .policy_spec import PolicySpec
from .source import Source, open_source

_EIGHT = [450, 900, 900, 1800, 1440, 2880, 3600, 7200], [5, 5, 10, 10, 4, 8, 5, 10]
_RATES = 4 + np.arange(1000) % 7
# Capacities, rates, efficiency, signal, levels and steps.
_SCENARIOS: dict[str, tuple[Any, ...]] = {
    "paper-pair-v1": ([25, 25], [2, 3], 1.0, "toy", None, 100_000),
    "twins-v1": ([1800, 1800], [10, 10], 1.0, "regd", 10, 60_480),
    "pair-v1": ([900, 3600], [5, 10], 1.0, "regd", 10, 60_480),
    "eight-v1": (*_EIGHT, 1.0, "regd", 40, 60_480),
    "lossy-eight-v1": (*_EIGHT, 0.88, "regd", 40, 60_480),
    "thousand-v1": (_RATES * (90 << np.arange(1000) % 4), _RATES, 1.0, "regd", 4900, 8_640),
}
SCENARIOS = tuple(_SCENARIOS)
DEFAULT_AGAINST = ("naive", "greedy", "balance", "marginal", "tuned")


@dataclass(frozen=True, eq=False)
class Scenario:
    """A task of the benchmark suite, from `scenario`.

    Parameters
    ----------
    name : str
        One of `SCENARIOS`.
    fleet : Fleet
        The batteries, in quanta.
    training_signal : ndarray of int
        The requests that a policy may learn from, in quanta.
    signal : ndarray of int
        The requests that it is scored on, in quanta.
    """

    name: str
    fleet: Fleet
    training_signal: Integers
    signal: Integers


def scenario(name: str) -> Scenario:
    """Give a scenario of the benchmark suite. A name's numbers never change.

    Parameters
    ----------
    name : str
        One of `SCENARIOS`.

    Returns
    -------
    Scenario
        Its fleet and its two signals.

    Examples
    --------
    >>> import fastfleet as ff
    >>> ff.scenario("pair-v1").fleet.capacity.tolist()
    [900, 3600]
    """
    capacity, rate, efficiency, signal, levels, steps = _SCENARIOS[
        one_of(name, "scenario", SCENARIOS)
    ]
    fleet = Fleet(capacity, rate, weight=capacity / np.mean(capacity), efficiency=efficiency)
    return Scenario(name, fleet, *open_source(signal).halves(levels, steps, 0))


def scenario_rows(chosen: Scenario, specs: list[PolicySpec], seed: int) -> list[dict[str, Any]]:
    """A row for each policy. `balance` must be among them."""
    halves = np.concatenate([chosen.training_signal, chosen.signal])
    job = Job(Source(chosen.name, None, quanta=halves), Case(chosen.name, chosen.fleet), seed=seed)
    outcomes = {spec.label: comparison.run(job.under(spec), bound=True) for spec in specs}
    work = len(chosen.signal) * len(chosen.fleet)
    return [
        {
            "scenario": chosen.name,
            "policy": label,
            "wear": outcome.result.wear,
            "wear_vs_balance": outcome.result.wear / outcomes["balance"].result.wear,
            "unserved_fraction": outcome.result.unserved_fraction,
            "ns_per_battery_step": outcome.run_seconds / work * 1e9,
            "train_seconds": outcome.train_seconds,
            "wear_bound": outcome.wear_bound,
            "gap_to_bound": outcome.result.wear / (outcome.wear_bound or np.nan) - 1,
        }
        for label, outcome in outcomes.items()
    ]
