"""Compares, simulates and trains policies on one case."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..policies.policy import Policy
from ..studies import comparison
from ..studies.comparison import Comparison
from ..studies.job import Job, Split
from ..studies.notes import outcome_notes, service_warnings, sibling_notes
from ..studies.policy_spec import PolicySpec
from ..studies.rules import rule_warnings
from .inputs import jobs_under, with_options
from .messages import Messages


def compare(
    job: Job,
    names: list[str] | None,
    options: Mapping[str, Any],
    reward: str | None,
    record: bool,
    messages: Messages,
) -> Comparison:
    """Learners train on the signal's first half. Without `names`, all policies that fit are run."""
    _begin(job, messages)
    if names is None:
        names, left_out = comparison.default_policies(job, reward)
        messages.add(left_out)
    jobs = jobs_under(job, with_options(names, options), reward)
    if any(each.policy.learns for each in jobs):
        messages.add([comparison.HELD_OUT])
    compared = _run(jobs, record, messages)
    for each, outcome in zip(jobs, compared.outcomes):
        if control := comparison.balance_at_target(each, outcome):
            compared.controls[outcome.label] = control
    missing = comparison.missing_rules([each.policy.label for each in jobs])
    rules = [
        comparison.run(each, bound=True, siblings=True, progress=messages.task(each.policy.label))
        for rule in missing
        for each in [jobs[0].under(PolicySpec(rule, rule, jobs[0].policy.reward))]
    ]
    compared = compared._replace(rules=rules)
    messages.add(sibling_notes(compared))
    return compared


def simulate(
    job: Job, policy: str, reward: str | None, record: bool, messages: Messages
) -> Comparison:
    """One policy on the whole signal."""
    [job] = jobs_under(replace(job, split=Split.ONLY_MEASURE), [policy], reward)
    if job.policy.learns:
        raise ValueError(
            f"{policy} must be trained first: pass the file that `fastfleet train` saves"
        )
    _begin(job, messages)
    return _run([job], record, messages)


def train(
    job: Job, name: str, options: dict[str, Any], reward: str | None, messages: Messages
) -> tuple[Job, Policy]:
    """On the whole signal. Returns the job as it was run, and the policy."""
    spec = PolicySpec(name, name, reward or job.case.usual_reward, options)
    job = replace(job, policy=spec, split=Split.ONLY_TRAIN)
    _begin(job, messages)
    messages.add(warnings=rule_warnings(job.case.plan, {}))
    policy = spec.make(job.fleet, job.measured, job.seed, job.penalty, messages.task(name))
    assert isinstance(policy, Policy)
    policy.step_seconds = job.source.step_seconds
    return job, policy


def _begin(job: Job, messages: Messages) -> None:
    job.check_prices()
    messages.add_setting(job)


def _run(jobs: list[Job], record: bool, messages: Messages) -> Comparison:
    outcomes = [
        comparison.run(
            job,
            record=record,
            bound=True,
            siblings=len(jobs) > 1,
            progress=messages.task(job.policy.label),
        )
        for job in jobs
    ]
    messages.add(outcome_notes(jobs[0].case, outcomes), service_warnings(jobs[0].case, outcomes))
    return Comparison(jobs, outcomes, {})
