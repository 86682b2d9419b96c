"""Starts a life: checks its settings, makes the short run, and sets up the years."""

from collections.abc import Callable
from typing import Any

from ..._support.checks import real_number, whole_number
from ..._support.progress import Progress, part, unreported
from ...market.prices import Prices
from ...model.fleet import Fleet
from ...model.lifetime import YEAR_SECONDS
from ...policies.simulator import AnyPolicy, Simulator
from .. import comparison
from ..case import Case
from ..comparison import Outcome, Trial
from ..contender import Contender
from ..source import Source
from .ageing_fleet import AgeingFleet
from .endless_signal import EndlessSignal
from .result import Life
from .simulation import LifeSimulation

DEFAULT_YEARS = 15
DEFAULT_DISCOUNT_RATE = 0.07
MAX_YEARS = 100
MAX_LIFE_STEPS = 10**11
MAX_STEP_SECONDS = 86400
MAX_STRIDE_WEEKS = 52


def check_years(years: Any) -> float:
    return real_number(years, "years", 0.001, MAX_YEARS)


def check_discount_rate(rate: Any) -> float:
    return real_number(rate, "discount_rate, a share such as 0.07,", 0, 0.99)


def check_stride_weeks(weeks: Any) -> int:
    return whole_number(weeks, "stride_weeks", 1, MAX_STRIDE_WEEKS)


def live(
    source: Source,
    case: Case,
    contender: Contender,
    *,
    years: float,
    discount_rate: float = DEFAULT_DISCOUNT_RATE,
    seed: int = 0,
    steps: int | None = None,
    shortfall_penalty: float = 0.0,
    fade: bool = True,
    whole_signal: bool = False,
    stride_weeks: int = 1,
    progress: Progress | None = None,
    notify: Callable[[str], None] | None = None,
) -> Life:
    """Makes `compare`'s run, and then lives the years on the signal that it was measured on.

    `notify` gets a note, about a second into the years, if they will take over a minute.
    """
    years, rate = check_years(years), check_discount_rate(discount_rate)
    weeks = check_stride_weeks(stride_weeks)
    if case.plan is None:
        raise ValueError("years need a fleet in kWh and kW")
    step, report = case.plan.step_seconds, progress or unreported
    real_number(step, "the step of a life, in seconds,", 0, MAX_STEP_SECONDS)
    if years * YEAR_SECONDS / step > MAX_LIFE_STEPS:
        raise ValueError(f"a life has at most {MAX_LIFE_STEPS:,} steps: use a longer --step")
    trial = _trial(source, case, contender, steps, seed, shortfall_penalty, whole_signal)
    training = 0.5 * contender.learns
    outcome = comparison.run(trial, contender, progress=part(report, 0, training))
    with contender.importable():
        fleet = _ageing_fleet(trial, contender, outcome, fade)
        signal = EndlessSignal(source, trial.measured, case.plan.levels, seed)
        simulation = LifeSimulation(fleet, signal, years, weeks, part(report, training, 1), notify)
        return simulation.run(outcome, rate)


def _ageing_fleet(trial: Trial, contender: Contender, outcome: Outcome, fade: bool) -> AgeingFleet:
    plan, policy = trial.plan, outcome.policy
    assert plan is not None
    if not contender.learns:  # A user's own policy may remember the short run.
        policy = contender.policy(plan.fleet, trial.training, trial.seed)

    def start(fleet: Fleet) -> Simulator:
        return Simulator(
            fleet, policy, seed=trial.seed, reward=contender.reward, shortfall_penalty=trial.penalty
        )

    fleet = AgeingFleet(plan, start, outcome.result, fade)
    if fade:
        _check_runs(fleet.fading.fleet(0.8), policy, contender)
    return fleet


def _trial(
    source: Source,
    case: Case,
    contender: Contender,
    steps: int | None,
    seed: int,
    penalty: float,
    whole_signal: bool,
) -> Trial:
    if not whole_signal:
        trial = Trial(case, *source.halves(case.levels, steps, seed), seed, penalty)
    elif contender.learns:
        raise ValueError(
            f"{contender.label} would be judged on the signal that it trained on: drop "
            "--whole-signal, or pass the file that `fastfleet train` saves from another signal"
        )
    else:
        signal = source.whole(case.levels, steps, seed, training=False)
        trial = Trial(case, signal[:0], signal, seed, penalty)
    if case.plan and isinstance(case.plan.market.price, Prices):
        trial.check_prices()
    return trial


def _check_runs(faded: Fleet, policy: AnyPolicy, contender: Contender) -> None:
    try:
        Simulator(faded, policy, reward=contender.reward)
    except ValueError as error:
        raise ValueError(
            f"{contender.label} only runs the capacities that it was trained for, and these fade: "
            "use --no-fade, or a policy that serves any fleet, such as tuned"
        ) from error
