"""One policy on one case: train it, run it, and describe how it did."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._support.checks import Integers, Reals
from .._support.progress import Progress, part, unreported
from ..model.bound import has_bound, least_wear
from ..model.fleet import started_at
from ..model.margins import BY_COST, BY_WEAR
from ..model.recording import Sampler
from ..model.result import Result
from ..model.rules import Breaches
from ..plant.plan import Assessment, assess_run
from ..policies.policy import Policy, step_notes
from ..policies.registry import REGISTRY
from ..policies.simulator import AnyPolicy, Simulator, run_of
from .case import Case
from .job import Job
from .policy_spec import PolicySpec

SIMPLE_RULES = ("balance", "pro-rata")  # What operators run. A saving is against the better.
MUCH_UNSERVED = 0.2
HELD_OUT = "learners train on the first half of the signal, and all are measured on the second"
_LEAST_SAMPLED_STEPS = 2000
EXCERPT_STEPS = 720
MOST_PATHS = 8
PATH_QUANTILES = (0.0, 0.1, 0.5, 0.9, 1.0)
PHYSICAL_FIGURES = (
    "wear_cost_per_year", "served_kwh", "lost_kwh", "unserved_kwh", "worst_hour_unserved_fraction",
    "cost_per_year", "replacement_cost_per_year", "loss_cost_per_year", "score", "worst_hour_score",
)  # fmt: skip
PRICED_FIGURES = ("revenue_per_year", "profit_per_year", "disqualified_hour")
RESERVE_FIGURES = ("reserve_breach_fraction", "reserve_breach_kwh")
TRADING_FIGURES = ("trading_revenue_per_year", "profit_per_year")
DEPARTURE_FIGURES = ("short_departures", "short_departure_kwh")


@dataclass(frozen=True)
class Outcome:
    label: str
    policy: AnyPolicy
    result: Result
    assessment: Assessment | None
    train_seconds: float
    run_seconds: float
    wear_bound: float | None = None
    basepoints: Integers | None = field(default=None, repr=False)
    notes: dict[str, str] = field(default_factory=dict, repr=False)  # By kind.
    requests: Integers | None = field(default=None, repr=False)  # At the offers of their times.
    sibling_costs: Reals | None = field(default=None, repr=False)  # A year's, by each judge.
    first_half: tuple[Result, Breaches] | None = field(default=None, repr=False)  # If it settled.

    def __setstate__(self, state: dict[str, Any]) -> None:
        """That of an older pickled life has no notes."""
        vars(self).update({"notes": {}} | state)

    def cost_ratios(self, rule: "Outcome") -> Reals | None:
        """Its cost over the rule's, by its fleet's own models and then by each other judge."""
        if not (self.assessment and rule.assessment and rule.assessment.cost_per_year):
            return None
        if self.sibling_costs is None or rule.sibling_costs is None:
            return np.array([self.assessment.cost_per_year / rule.assessment.cost_per_year])
        return self.sibling_costs / rule.sibling_costs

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
            if self.assessment.target_soc is not None:
                figures["target_soc"] = self.assessment.target_soc
            if self.assessment.reserve_breach_fraction is not None:
                figures |= {name: getattr(self.assessment, name) for name in RESERVE_FIGURES}
            if self.assessment.revenue_per_year is not None:
                figures |= {name: getattr(self.assessment, name) for name in PRICED_FIGURES}
            if self.assessment.trading_revenue_per_year is not None:
                figures |= {name: getattr(self.assessment, name) for name in TRADING_FIGURES}
            if result.fleet.plant.timetable:
                figures |= {name: getattr(self.assessment, name) for name in DEPARTURE_FIGURES}
        if self.first_half:
            first, breaches = self.first_half
            asked = max(first.requested + result.requested, 1)
            short = breaches.short + figures["reserve_breach_fraction"] * result.steps
            figures["whole_signal_unserved_fraction"] = (first.unserved + result.unserved) / asked
            figures["whole_signal_reserve_breach_fraction"] = short / (first.steps + result.steps)
        if self.wear_bound is not None:
            figures["wear_bound"] = self.wear_bound
        return figures | {"train_seconds": self.train_seconds, "run_seconds": self.run_seconds}

    def details(self) -> dict[str, Any]:
        """What a report draws, as plain data."""
        details: dict[str, Any] = {"depths": self.result.depth_histogram.sum(axis=0).tolist()}
        if len(self.result.fleet) <= MOST_PATHS:
            details["damage"] = self.result.damage.tolist()
        if isinstance(self.policy, Policy) and (curve := self.policy.learning_curve):
            details["curve"] = [curve.measure, curve.steps.tolist(), curve.values.tolist()]
        if self.notes:
            details["notes"] = list(self.notes.values())
        return details


class Comparison(NamedTuple):
    """`controls` has, by a policy's label, the run of `balance` at the target that it chose.
    `rules` has the simple rule that was not asked for, if a saving had to be held against it."""

    jobs: list[Job]
    outcomes: list[Outcome]
    controls: dict[str, Outcome]
    rules: Sequence[Outcome] = ()

    @property
    def judged(self) -> list[Outcome]:
        return [*self.rules, *self.outcomes]


def default_policies(job: Job, reward: str | None = None) -> tuple[list[str], list[str]]:
    """The built-in policies that suit a fleet, and why the others do not."""
    names, notes, usual = [], [], job.case.usual_reward
    for name, kind in REGISTRY.items():
        if name in ("pro-rata", "pretrained"):  # Programs count on the list as it was released.
            continue
        if reward is None and (twin := kind.same_as(usual)):
            notes.append(f"{name} is left out: under the {usual} reward it equals {twin}")
        elif reason := kind.why_left_out(job.case.fleet, job.training):
            notes.append(f"{name} is left out: {reason}")
        else:
            names.append(name)
    return names, notes


def run(
    job: Job, *, record: bool = False, bound: bool = False, siblings: bool = False,
    progress: Progress = unreported,
) -> Outcome:  # fmt: skip
    """With `bound`, the outcome has the least wear for what it served, where that is known. With
    `siblings`, it has its costs under the sibling models, if its batteries have any."""
    with job.policy.importable():
        return _run(job, record, bound, siblings, progress)


def _run(job: Job, record: bool, bound: bool, siblings: bool, report: Progress) -> Outcome:
    spec, fleet, plan = job.policy, job.fleet, job.plan
    learning = 0.8 if spec.learns else 0.0
    training, started = job.training, time.perf_counter()
    policy = spec.make(
        job.training_fleet, training, job.seed, job.penalty, part(report, 0, learning)
    )
    trained, first_half = time.perf_counter(), None
    if job.settles:
        first_half = _first_half(job, policy)
        fleet = started_at(fleet, first_half[0].final_soc)
    simulator = Simulator(
        fleet, policy, seed=job.seed, record=record, reward=spec.reward,
        shortfall_penalty=job.penalty,
    )  # fmt: skip
    running = part(report, learning, 1)
    served: list[Integers] = []
    basepoints: list[Integers] = []

    requests: list[Integers] = []

    def keep(asked: Integers, their_served: Integers, their_basepoints: Integers) -> None:
        if bound:
            served.append(their_served)
        if record:
            basepoints.append(their_basepoints)
            requests.append(asked)

    bound = bound and has_bound(fleet)
    motion, watch = run_of(simulator), keep if bound or record else None
    judges = fleet.judges if siblings and fleet.judges and len(fleet.judges.names) > 1 else None
    if judges:
        sample, steps = judges.sample(fleet), len(job.measured)
        rows = np.unique(sample[sample >= 0])
        if len(rows) < np.count_nonzero(sample >= 0):  # Keeping paths slows all of a large fleet.
            steps = min(steps, max(steps // 4, _LEAST_SAMPLED_STEPS))
        motion.sampler = Sampler(motion.engine, motion.result, rows, steps)
    notes, assessment = step_notes(policy, job.source.step_seconds), None
    if plan:
        assessment = assess_run(plan, motion, job.measured, running, watch=watch, notes=notes)
        notes = dict(zip(assessment.note_kinds, assessment.notes))
    else:
        motion.follow(job.measured, running, watch=watch)
    result = assessment.result if assessment else simulator.result()
    ran, costs = time.perf_counter(), None
    if judges and motion.sampler:
        costs = judges.costs(result, motion.sampler.paths, sample, motion.sampler.early)
    return Outcome(
        spec.label, policy, result, assessment,
        train_seconds=trained - started,
        run_seconds=ran - trained,
        wear_bound=least_wear(fleet, np.concatenate(served)) if bound else None,
        basepoints=np.concatenate(basepoints) if record else None,
        notes=notes,
        sibling_costs=costs,
        requests=np.concatenate(requests) if record else None,
        first_half=first_half,
    )  # fmt: skip


def _first_half(job: Job, policy: AnyPolicy) -> tuple[Result, Breaches]:
    """Its first day is run once before, so that the way to the target is no part of it."""
    plan, fleet = job.plan, job.training_fleet
    assert plan and plan.rules
    day = job.training[: max(round(86400 / plan.step_seconds), 1)]
    breaches = Breaches(plan.rules.reserve)
    for signal, counter in (day, None), (job.training, breaches):
        motion = run_of(Simulator(fleet, policy, seed=job.seed, reward=job.policy.reward))
        motion.follow(signal, breaches=counter)
        result = motion.result()
        fleet = started_at(fleet, result.final_soc)
    return result, breaches


def balance_at_target(job: Job, outcome: Outcome) -> Outcome | None:
    """If a policy chose its own target SoC, `balance` at that target tells the two gains apart."""
    plan, recharging = job.plan, job.fleet.plant.recharging
    target = outcome.assessment.target_soc if outcome.assessment else None
    if plan is None or recharging is None or target is None or target == recharging.target:
        return None
    steered = replace(plan, operation=replace(plan.operation, target_soc=target), elapsed_seconds=0)
    case = replace(job.case, fleet=steered.fleet, plan=steered)
    control = PolicySpec(f"balance at {target:.0%}", "balance", job.policy.reward)
    return run(replace(job, case=case, policy=control, piloted=False), bound=True, siblings=True)


def excerpt(job: Job, outcome: Outcome) -> dict[str, Any]:
    """The start of a run again, recorded for a picture."""
    spec, fleet, plan = job.policy, job.fleet, job.case.plan
    signal = job.measured[: min(EXCERPT_STEPS, max(10_000_000 // len(fleet), 10))]
    if fleet.capacity.sum() < 30 * np.abs(signal).mean():  # It fills too often to show so many.
        signal = signal[: EXCERPT_STEPS // 6]
    with spec.importable():
        policy = outcome.policy if spec.learns else spec.make(fleet, job.training, 0)
        simulator = Simulator(fleet, policy, seed=job.seed, record=True, reward=spec.reward)
        asked: list[int] = []
        run_of(simulator).follow(signal, watch=lambda some, *_: asked.extend(some.tolist()))
    return {
        "signal": asked,
        "paths": np.round(soc_paths(simulator.result()), 4).tolist(),
        "names": job.case.names if len(fleet) <= MOST_PATHS else None,
        "step_seconds": plan.step_seconds if plan else None,
    }


def soc_paths(result: Result) -> Reals:
    """A row of SoC fractions for each battery or, in a large fleet, for each quantile."""
    if result.soc is None:
        raise ValueError("only a recorded run has paths: simulate with record=True")
    fractions = (result.soc / result.fleet.capacity).T
    return fractions if len(fractions) <= MOST_PATHS else np.quantile(fractions, PATH_QUANTILES, 0)


def baseline(labels: list[str]) -> str:
    return next((name for name in ("balance", "naive") if name in labels), labels[0])


def missing_rules(labels: Sequence[str]) -> list[str]:
    """Where other policies are held against one simple rule, the other one."""
    missing = [rule for rule in SIMPLE_RULES if rule not in labels]
    return missing if len(missing) == 1 and len(labels) > 1 else []


def net_cost(figures: Mapping[str, Any], by_money: bool) -> float:
    """What a policy is judged by: its cost a year less any revenue, or else its wear."""
    earned = figures.get("revenue_per_year", 0) + figures.get("trading_revenue_per_year", 0)
    return figures["cost_per_year"] - earned if by_money else figures["wear"]


def best_rule(figures: Mapping[str, Mapping[str, Any]], by_money: bool, by_score: bool) -> str:
    """The label to state savings against, of runs on one fleet and signal. `pro-rata` must serve
    as much as `balance` to be the better, unless the pay goes `by_score`."""
    if "pro-rata" not in figures:
        return baseline(list(figures))
    shared = figures["pro-rata"]
    if (level := figures.get("balance")) is None:
        return "pro-rata"
    extra = shared["unserved_fraction"] - level["unserved_fraction"]
    serves = by_score or extra <= (BY_COST if by_money else BY_WEAR).limit
    is_better = serves and net_cost(shared, by_money) < net_cost(level, by_money)
    return "pro-rata" if is_better else "balance"


def best_rule_of(case: Case, outcomes: Sequence[Outcome]) -> Outcome:
    by_score = case.plan is not None and case.plan.market.pays_by_score
    name = best_rule({o.label: o.figures() for o in outcomes}, case.judged_by_cost, by_score)
    return next(outcome for outcome in outcomes if outcome.label == name)
