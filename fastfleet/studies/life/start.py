"""Starts a life: checks its settings, makes the short run, and sets up the years."""

from collections.abc import Callable

from ..._support.checks import real_number
from ..._support.progress import Progress, part, unreported
from ...market.prices import Prices
from ...model.fleet import Fleet
from ...model.lifetime import YEAR_SECONDS
from ...policies.simulator import AnyPolicy, Simulator
from .. import comparison
from ..comparison import Outcome
from ..job import Job, Split
from ..policy_spec import PolicySpec
from .ageing_fleet import AgeingFleet
from .endless_signal import EndlessSignal
from .result import Life
from .simulation import LifeSimulation

MAX_LIFE_STEPS = 10**11
MAX_STEP_SECONDS = 86400


def live(
    job: Job,
    *,
    fade: bool = True,
    progress: Progress = unreported,
    notify: Callable[[str], None] | None = None,
) -> Life:
    """Makes `compare`'s run, and then lives the years on the signal that it was measured on.

    `notify` gets a note, about a second into the years, if they will take over a minute.
    """
    spec, plan, settings = job.policy, job.case.plan, job.case.life
    assert plan is not None and settings is not None
    real_number(plan.step_seconds, "the step of a life, in seconds,", 0, MAX_STEP_SECONDS)
    if settings.years * YEAR_SECONDS / plan.step_seconds > MAX_LIFE_STEPS:
        raise ValueError(f"a life has at most {MAX_LIFE_STEPS:,} steps: use a longer --step")
    if spec.learns and job.split is not Split.HALVES:
        raise ValueError(
            f"{spec.label} would be judged on the signal that it trained on: drop "
            "--whole-signal, or pass the file that `fastfleet train` saves from another signal"
        )
    if table := plan.fleet.plant.timetable:
        table.check_covers(
            len(job.training) + round(settings.years * YEAR_SECONDS / plan.step_seconds)
        )
    if isinstance(plan.market.price, Prices):
        job.check_prices()
    training = 0.5 if spec.learns else 0.0
    outcome = comparison.run(job, progress=part(progress, 0, training))
    with spec.importable():
        fleet = _ageing_fleet(job, outcome, fade)
        signal = EndlessSignal(job.source, job.measured, plan.levels, job.seed)
        simulation = LifeSimulation(
            fleet,
            signal,
            settings.years,
            settings.stride_weeks,
            part(progress, training, 1),
            notify,
        )
        return simulation.run(outcome, settings.discount_rate)


def _ageing_fleet(job: Job, outcome: Outcome, fade: bool) -> AgeingFleet:
    spec, plan, policy = job.policy, job.plan, outcome.policy
    assert plan is not None
    if not spec.learns:  # A user's own policy may remember the short run.
        policy = spec.make(plan.fleet, job.training, job.seed)

    def start(fleet: Fleet) -> Simulator:
        return Simulator(
            fleet, policy, seed=job.seed, reward=spec.reward, shortfall_penalty=job.penalty
        )

    fleet = AgeingFleet(plan, start, outcome.result, fade)
    if fade:
        _check_runs(fleet.fading.fleet(0.8), policy, spec)
    return fleet


def _check_runs(faded: Fleet, policy: AnyPolicy, spec: PolicySpec) -> None:
    try:
        Simulator(faded, policy, reward=spec.reward)
    except ValueError as error:
        raise ValueError(
            f"{spec.label} only runs the capacities that it was trained for, and these fade: "
            "use --no-fade, or a policy that serves any fleet, such as tuned"
        ) from error
