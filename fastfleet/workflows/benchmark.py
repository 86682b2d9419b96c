"""Scores policies on the suite's scenarios."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..studies.suite import DEFAULT_AGAINST, SCENARIOS, scenario, scenario_rows
from ..sweeps.policy_entries import policy_specs

if TYPE_CHECKING:
    import pandas as pd


def benchmark(
    *policies: Any,
    scenarios: Iterable[str] = SCENARIOS,
    against: Iterable[str] = DEFAULT_AGAINST,
    seed: int = 0,
) -> "pd.DataFrame":
    """Score policies beside the built-in ones, on named scenarios.

    Parameters
    ----------
    *policies : str, Policy, callable or dict
        Names, saved files, ``module:function``, policies, or dicts of ``name`` and options.
    scenarios : str or list of str, default SCENARIOS
        The scenarios to run.
    against : str or list of str, default ("naive", "greedy", "balance", "marginal", "tuned")
        The built-in policies to run too. ``balance`` is always run.
    seed : int, default 0
        For the policies. A scenario's signal never changes.

    Returns
    -------
    pandas.DataFrame
        A row for each ``scenario`` and ``policy``, with ``wear``, ``wear_vs_balance``,
        ``unserved_fraction``, ``ns_per_battery_step``, ``train_seconds``, ``wear_bound`` and
        ``gap_to_bound``.

    Examples
    --------
    >>> import fastfleet as ff
    >>> rows = ff.benchmark("marginal", scenarios="pair-v1", against=[])
    >>> rows["policy"].tolist()
    ['balance', 'marginal']
    """
    import pandas as pd

    others = dict.fromkeys(["balance", *([against] if isinstance(against, str) else against)])
    entries = [name for name in others if name not in policies] + list(policies)
    specs = policy_specs(entries, "proxy", Path.cwd())
    chosen = [scenario(name) for name in ([scenarios] if isinstance(scenarios, str) else scenarios)]
    return pd.DataFrame([row for each in chosen for row in scenario_rows(each, specs, seed)])
