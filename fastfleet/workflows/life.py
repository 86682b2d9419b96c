"""Runs a life, and writes its report."""

from dataclasses import replace
from typing import Any

from .._support.files import PathLike, check_writable
from .._support.progress import Progress
from .._support.settings import takes
from ..plant.operation import Operation
from ..plant.plan import PhysicalFleet
from ..signals.trace import Trace
from ..studies.case import Case
from ..studies.job import Job, Split
from ..studies.life import Life, live
from ..studies.life_settings import LifeSettings
from ..studies.notes import life_notes, life_setting_notes, life_warnings
from .inputs import jobs_under, named_fleet, timed_source
from .messages import Messages


@takes(LifeSettings, Operation)
def life(
    fleet: PhysicalFleet | PathLike,
    signal: Trace | PathLike = "regd",
    policy: Any = "balance",
    *,
    step_seconds: float | None = None,
    fade: bool = True,
    whole_signal: bool = False,
    steps: int | None = None,
    seed: int = 0,
    report: PathLike | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Life:
    """Run a fleet for years, while its batteries fade and are replaced.

    A learner trains on the signal's first half. The second half then repeats. A built-in signal is
    drawn on instead. A life that will take over a minute says so soon after it starts, through
    the logger ``fastfleet``.

    Parameters
    ----------
    fleet : PhysicalFleet or path
        The batteries, or a fleet file.
    signal : Trace or path, default "regd"
        A signal with a period, its file, or the name of a built-in one.
    policy : str, Policy, callable or dict, default "balance"
        A name, a saved file, ``module:function``, a policy, or a dict of ``name`` and options.
    step_seconds : float, optional
        Resample the signal to this many seconds. Default: as it is.
    fade : bool, default True
        Whether the dispatch sees the capacity that is lost.
    whole_signal : bool, default False
        Repeat all of the signal, and not its second half. A learner is then refused.
    steps : int, optional
        The most steps in each half. Default: all of a file, or 60,480 of a built-in signal.
    seed : int, default 0
        For the policy, and for a built-in signal.
    report : path, optional
        Write an HTML report here. If that fails after the run, a warning says so.
    progress : callable, optional
        Called with the share of the work that is done.
    **settings
        ``years``, ``discount_rate``, ``stride_weeks``, and those of `PhysicalFleet.quantize`.

    Returns
    -------
    Life
        Each year's capacity, service and cash, the replacements, and the net present value.

    Examples
    --------
    >>> import fastfleet as ff
    >>> fleet = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, chemistry="lfp")])
    >>> lived = ff.life(fleet, years=2, step_seconds=60, steps=1440, recharge_minutes=60)
    >>> [year.year for year in lived.years], lived.replacements
    ([1, 2], [])
    """
    check_writable(report)
    source = timed_source(signal, step_seconds, settings.get("product"))
    messages = Messages(progress)
    case = Case.physical(*named_fleet(fleet), source, settings, lives=True)
    job = Job(source, case, seed=seed, steps=steps)
    lived = run_life(job, policy, None, fade, whole_signal, messages)
    if report is not None:
        from ..reports.life_page import write_life

        messages.write_report(lambda: write_life(report, source, case, lived, messages.lines))
    return replace(lived, notes=tuple(messages.lines))


def run_life(
    job: Job, policy: Any, reward: str | None, fade: bool, whole_signal: bool, messages: Messages
) -> Life:
    split = Split.ONLY_MEASURE if whole_signal else Split.HALVES
    [job] = jobs_under(replace(job, split=split), [policy], reward)
    messages.add_setting(job)
    messages.add(life_setting_notes(job.source, job.case, fade, whole_signal))
    lived = live(job, fade=fade, progress=messages.task(job.policy.label), notify=messages.notice)
    messages.add(life_notes(job.case, lived), life_warnings(job.case, lived))
    return lived
