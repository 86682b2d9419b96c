"""What `tuned` chooses keeps the rules, and holds beyond the duty that it trained on."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.parameters import BALANCE

TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(17_280) / 1000, 10).resample(30)
PAIR = [
    ff.Battery("plant", 3000, 1000, replacement_cost=9e5, chemistry="nmc", converter="notton-2"),
    ff.Battery("flex", 1000, 500, replacement_cost=3e5, chemistry="lfp"),
]


def trained(batteries, evaluations=160, robust=False, **settings):
    plan = ff.PhysicalFleet(batteries).quantize(30, recharge_minutes=60, **settings)
    signal = TRACE.quantize(plan.levels)
    policy = ff.train("tuned", plan.fleet, signal, evaluations=evaluations, robust=robust, jobs=1)
    return plan, signal, policy


def test_it_keeps_the_reserve_and_the_service_that_a_low_price_would_not_pay_for():
    plan, signal, policy = trained(PAIR, price=1, reserve_minutes=60)
    kept = plan.assess(signal, policy)
    assert kept.reserve_breach_fraction <= 0.01 and kept.unserved_fraction <= 0.005
    assert kept.profit_per_year > plan.assess(signal, "balance").profit_per_year
    free = trained(PAIR, price=1, reserve_minutes=0, max_unserved=1)[2]
    assert plan.assess(signal, free).reserve_breach_fraction > 0.01


def test_it_keeps_a_strict_limit_on_unserved_energy():
    plan, signal, policy = trained(PAIR, max_unserved=0.0002, reserve_minutes=0)
    assert plan.assess(signal, policy).unserved_fraction <= 0.0002


def test_a_reserve_that_no_target_keeps_leaves_the_middle():
    plan, signal, policy = trained(PAIR, 16, reserve_minutes=600)
    assert plan.assess(signal, policy).target_soc == pytest.approx(0.5, abs=0.01)


def test_its_target_lies_inside_the_window():
    plan, signal, policy = trained([replace(b, min_soc=0.6, initial_soc=0.8) for b in PAIR])
    outcome = plan.assess(signal, policy)
    assert 0.6 < outcome.target_soc < 1 and outcome.unserved_fraction < 0.01


def test_where_the_fleet_starts_does_not_sway_the_choice():
    low, high = (trained([replace(b, initial_soc=soc) for b in PAIR], 32)[2] for soc in (0.1, 1))
    assert low.contents().fields == high.contents().fields


def test_a_short_settled_run_costs_what_a_long_one_does():
    plan = ff.PhysicalFleet(PAIR).quantize(30, recharge_minutes=60, target_soc=0.15)
    signal = TRACE.quantize(plan.levels)[:720]
    with Evaluator(1, True) as evaluator:
        (settled,) = Candidates(plan.fleet, evaluator).settled_scores(signal, [BALANCE])
    short, long = (plan.assess(np.tile(signal, k), "balance").cost_per_year for k in (1, 100))
    assert abs(settled.cost - long) < abs(short - long) / 3


def test_it_serves_a_harder_signal_on_faded_cells():
    plan, _, policy = trained(PAIR, 400)
    old = [replace(b, capacity_kwh=0.85 * b.capacity_kwh) for b in PAIR]
    plan = ff.PhysicalFleet(old).quantize(30, recharge_minutes=60)
    harder = ff.Trace((1.15 * TRACE.values).clip(-1, 1), 30).quantize(plan.levels)
    tuned, balance = (plan.assess(np.append(harder, -harder), p) for p in (policy, "balance"))
    assert tuned.unserved_fraction <= balance.unserved_fraction + 0.005
    assert tuned.cost_per_year < 0.95 * balance.cost_per_year


def ratios(plan, signal, policy):
    runs = (ff.simulate(plan.fleet, signal, each, record=True) for each in (policy, "balance"))
    return np.divide(*map(plan.fleet.judges.costs, runs))


def test_robust_is_no_worse_than_balance_under_any_judge():
    usual, robust = (ratios(*trained(PAIR, robust=robust)) for robust in (False, True))
    assert robust.max() <= 1 < usual.max()


def test_robust_needs_judges_and_siblings():
    titanate = [replace(battery, chemistry="lto") for battery in PAIR]
    (plan, signal, usual), (*_, robust) = (trained(titanate, 16, each) for each in (False, True))
    assert usual.contents().fields == robust.contents().fields
    with pytest.raises(ValueError, match="train on a plan's fleet"):
        ff.train("tuned", pickle.loads(pickle.dumps(plan.fleet)), signal, robust=True)
    with pytest.raises(ValueError, match="robust must be true or false"):
        ff.train("tuned", plan.fleet, signal, robust="no")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nmc_plant", "nmc_warehouse"])
def test_robust_on_the_second_real_week(shared, real_weeks, name):
    plan = ff.read_fleet(shared / f"inputs/cells/{name}.csv").quantize(10, recharge_minutes=60)
    training, measured = real_weeks(plan.levels)
    found = ratios(plan, measured, ff.train("tuned", plan.fleet, training, robust=True))
    assert found.max() <= 0.98 and found[0] <= 0.9
