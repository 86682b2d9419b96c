"""Scores policies on the suite's scenarios, or on the user's own."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._support.checks import one_of, whole_number
from .._support.files import PathLike, check_writable
from .._support.progress import part
from ..studies import comparison
from ..studies.scenarios import SCENARIOS, Scenario, scenario
from ..studies.suite import DEFAULT_AGAINST, run_row, scenario_job, summarised
from ..sweeps.policy_entries import policy_specs
from .messages import Messages

if TYPE_CHECKING:
    import pandas as pd

MAX_SEEDS = 10_000


def benchmark(
    *policies: Any,
    scenarios: str | Scenario | Iterable[str | Scenario] = SCENARIOS,
    against: Iterable[str] = DEFAULT_AGAINST,
    seed: int = 0,
    seeds: int = 1,
    report: PathLike | None = None,
) -> "pd.DataFrame":
    """Score policies beside the built-in ones, on named scenarios or your own.

    Parameters
    ----------
    *policies : str, Policy, callable or dict
        Names, saved files, ``module:function``, policies, or dicts of ``name`` and options.
    scenarios : str, Scenario or list of them, default SCENARIOS
        The scenarios to run.
    against : str or list of str, default ("naive", "greedy", "balance", "marginal", "tuned")
        The built-in policies to run too. ``balance`` is always run.
    seed : int, default 0
        For the policies. It does not change a scenario's signal.
    seeds : int, default 1
        How many runs to average. Run k has the signals of ``scenario(name, k)``, or those of a
        `Scenario` that you pass, and gives the policies ``seed + k``.
    report : path, optional
        Where to write an HTML page.

    Returns
    -------
    pandas.DataFrame
        A row for each ``scenario`` and ``policy``, with ``wear``, ``cost_per_year``,
        ``unserved_fraction``, ``serves_less``, ``rank``, ``seeds``, ``ns_per_battery_step``,
        ``train_seconds``, ``wear_bound`` and ``gap_to_bound``. The ratios ``wear_vs_balance`` and
        ``cost_vs_balance`` each have a 95% interval from ``_low`` to ``_high``. What does not
        apply is NaN.

    Examples
    --------
    >>> import fastfleet as ff
    >>> rows = ff.benchmark("marginal", scenarios="pair-v1", against=[])
    >>> rows["policy"].tolist(), rows["rank"].tolist()
    (['balance', 'marginal'], [2, 1])
    """
    if report is not None:
        check_writable(Path(report))
    messages = Messages()
    rows, fleets = run_suite(policies, scenarios, against, seed, seeds, messages)
    if report is not None:
        from ..reports.suite import write_suite

        messages.write_report(lambda: write_suite(report, rows, fleets, messages.lines))
    return rows


def run_suite(
    policies: Sequence[Any], scenarios: Any, against: Iterable[str], seed: int, seeds: int,
    messages: Messages,
) -> "tuple[pd.DataFrame, list[Scenario]]":  # fmt: skip
    """The rows, and each scenario as it was first drawn."""
    import pandas as pd

    others = dict.fromkeys(["balance", *([against] if isinstance(against, str) else against)])
    entries = [name for name in others if name not in policies] + list(policies)
    specs = cache(lambda reward: policy_specs(entries, reward, Path.cwd()))
    specs("proxy")  # A bad entry is refused before any work.
    chosen, count = _checked(scenarios), whole_number(seeds, "seeds", 1, MAX_SEEDS)
    rows, firsts, notes = [], [], dict[tuple[str, str], str]()
    for name, own in chosen.items():
        progress = messages.task(name)
        for k in range(count):
            drawn = own or scenario(name, k)
            job = scenario_job(drawn, seed + k)
            if k == 0:
                firsts.append(drawn)
            each = specs(job.case.usual_reward)
            for j, spec in enumerate(each, k * len(each)):
                if spec.kind.needs_cells and not drawn.fleet.plant.equipment:
                    notes[name, spec.label] = f"{name}: {spec.label} is left out: it needs cells"
                    continue
                share = part(progress, j / (count * len(each)), (j + 1) / (count * len(each)))
                outcome = comparison.run(job.under(spec), bound=True, progress=share)
                rows.append(run_row(job, outcome))
                for kind, note in outcome.notes.items():
                    notes.setdefault((name, kind), f"{name} under {spec.label}: {note}")
    if None in chosen.values():
        messages.add(["the suite's signals are synthetic, drawn from Markov models"])
    messages.add(notes.values())
    return summarised(pd.DataFrame(rows)) if rows else pd.DataFrame(), firsts


def _checked(scenarios: Any) -> dict[str, Scenario | None]:
    """By name: the user's own, or None for one of the suite's."""
    chosen: dict[str, Scenario | None] = {}
    for each in [scenarios] if isinstance(scenarios, str | Scenario) else scenarios:
        own = each if isinstance(each, Scenario) else None
        name = own.name if own else one_of(each, "scenario", SCENARIOS)
        if chosen.setdefault(name, own) is not own:
            raise ValueError(f"two scenarios are called {name!r}: rename one")
    return chosen
