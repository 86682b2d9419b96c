"""One policy on one case: train it, run it, and describe how it did."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Integers, Reals
from ..plan import Assessment
from ..policies import elm, tabular
from ..policy import REGISTRY, Policy, Progress
from ..result import Result
from ..simulation import AnyPolicy, Simulator, simulate
from .case import Case
from .contender import Contender

MUCH_UNSERVED = 0.2
HELD_OUT = "learners train on the first half of the signal, and all are measured on the second"
EXCERPT_STEPS = 720
MOST_PATHS = 8
PATH_QUANTILES = (0.0, 0.1, 0.5, 0.9, 1.0)
_MOST_DEFAULT_ELM_BATTERIES = 32
_PROGRESS_BATTERY_STEPS = 5_000_000
PHYSICAL_FIGURES = (
    "wear_cost_per_year", "served_kwh", "lost_kwh", "unserved_kwh", "worst_hour_unserved_fraction",
)  # fmt: skip


@dataclass(frozen=True)
class Trial:
    """All that the policies of one comparison share."""

    case: Case
    training: Integers
    measured: Integers
    seed: int
    shortfall_penalty: float = 0.0


@dataclass(frozen=True)
class Outcome:
    label: str
    policy: AnyPolicy
    result: Result
    assessment: Assessment | None
    train_seconds: float
    run_seconds: float

    def figures(self) -> dict[str, Any]:
        """The numbers for the whole fleet."""
        result = self.result
        figures: dict[str, Any] = {
            "steps": result.steps,
            "wear": result.wear,
            "reward": result.reward,
        }
        figures["unserved_fraction"] = result.unserved_fraction
        figures["cycles"] = float(result.cycles.sum())
        if self.assessment:
            figures |= {name: getattr(self.assessment, name) for name in PHYSICAL_FIGURES}
            figures["shortest_life_years"] = float(self.assessment.life_years.min())
        return figures | {"train_seconds": self.train_seconds, "run_seconds": self.run_seconds}

    def details(self) -> dict[str, Any]:
        """What a report draws, as plain data."""
        details: dict[str, Any] = {"depths": self.result.depth_histogram.sum(axis=0).tolist()}
        if len(self.result.fleet) <= MOST_PATHS:
            details["damage"] = self.result.damage.tolist()
        if isinstance(self.policy, Policy) and (curve := self.policy.learning_curve):
            details["curve"] = [curve.measure, curve.steps.tolist(), curve.values.tolist()]
        return details


def default_policies(trial: Trial) -> tuple[list[str], list[str]]:
    """The built-in policies that suit a fleet, and why the others do not."""
    fleet = trial.case.fleet
    reasons = {
        "tabular": tabular.why_too_large(fleet, trial.training),
        "elm": elm.why_too_large(fleet, elm.ElmOptions()),
    }
    if len(fleet) > _MOST_DEFAULT_ELM_BATTERIES:
        reasons["elm"] = (
            reasons["elm"] or f"it is slow past {_MOST_DEFAULT_ELM_BATTERIES} batteries"
        )
    notes = [f"{name} is left out: {reason}" for name, reason in reasons.items() if reason]
    return [name for name in REGISTRY if not reasons.get(name)], notes


def run(
    trial: Trial, contender: Contender, *, record: bool = False, progress: Progress | None = None
) -> Outcome:
    case, penalty, report = trial.case, trial.shortfall_penalty, progress or (lambda _: None)
    learning = 0.8 * contender.learns
    started = time.perf_counter()
    policy = contender.policy(
        case.fleet, trial.training, trial.seed, penalty, lambda done: report(learning * done)
    )
    trained = time.perf_counter()
    simulator = Simulator(
        case.fleet, policy, seed=trial.seed, record=record, reward=contender.reward,
        shortfall_penalty=penalty,
    )  # fmt: skip

    def running(done: float) -> None:
        report(learning + (1 - learning) * done)

    assessment = case.plan._assess(simulator, trial.measured, running) if case.plan else None
    if assessment is None:
        steps, size = len(trial.measured), _PROGRESS_BATTERY_STEPS // len(case.fleet)
        simulator._reserve(steps)
        for start in range(0, steps, size):
            simulator._run(trial.measured[start : start + size])
            running(simulator.steps / steps)
    result = assessment.result if assessment else simulator.result()
    seconds = trained - started, time.perf_counter() - trained
    return Outcome(contender.label, policy, result, assessment, *seconds)


def excerpt(trial: Trial, contender: Contender, outcome: Outcome) -> dict[str, Any]:
    """The start of a run again, recorded for a picture."""
    fleet = trial.case.fleet
    policy = outcome.policy if contender.learns else contender.policy(fleet, trial.training, 0)
    signal = trial.measured[: min(EXCERPT_STEPS, max(10_000_000 // len(fleet), 10))]
    if fleet.capacity.sum() < 30 * np.abs(signal).mean():  # It fills too often to show so many.
        signal = signal[: EXCERPT_STEPS // 6]
    result = simulate(fleet, signal, policy, seed=trial.seed, record=True, reward=contender.reward)
    return {
        "signal": signal.tolist(),
        "paths": np.round(soc_paths(result), 4).tolist(),
        "names": trial.case.names if len(fleet) <= MOST_PATHS else None,
    }


def soc_paths(result: Result) -> Reals:
    """A row of SoC fractions for each battery or, in a large fleet, for each quantile."""
    if result.soc is None:
        raise ValueError("only a recorded run has paths: simulate with record=True")
    fractions = (result.soc / result.fleet.capacity).T
    return fractions if len(fractions) <= MOST_PATHS else np.quantile(fractions, PATH_QUANTILES, 0)


def baseline(labels: list[str]) -> str:
    return next((name for name in ("balance", "naive") if name in labels), labels[0])
