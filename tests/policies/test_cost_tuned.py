"""`tuned` on a fleet that carries its costs."""

import pickle
from dataclasses import replace
from pathlib import Path

import half_cycles
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet.model.costing import costs_of
from fastfleet.model.fleet import started_at
from fastfleet.plant.cells.chemistries import CHEMISTRIES
from fastfleet.policies import kinds, stand_in
from fastfleet.policies.pretrained.network import pretrained_terms
from fastfleet.policies.tuned.policy import Tuned

TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(8640) / 1000, 10)
MIXED = [
    ff.Battery("plant", 2000, 1000, replacement_cost=5e5, chemistry="nmc", converter="notton-2"),
    ff.Battery("flex", 250, 500, count=2, replacement_cost=1e5, chemistry="lfp"),
]
BATTERIES = st.builds(
    ff.Battery,
    st.just("a"),
    st.sampled_from([5, 50, 400]),
    st.sampled_from([0, 20, 100]),
    st.sampled_from([20, 100]),
    count=st.sampled_from([1, 2, 14]),
    chemistry=st.sampled_from(list(CHEMISTRIES)),
    converter=st.sampled_from([None, "notton-3", "sinamics-s120"]),
    efficiency=st.sampled_from([1, 0.9]),
    replacement_cost=st.sampled_from([0, 1e4, 1e5]),
    min_soc=st.sampled_from([0, 0.45]),
    age_years=st.sampled_from([0, 12]),
)


def planned(batteries, **options):
    plan = ff.PhysicalFleet(batteries).quantize(10, **{"recharge_minutes": 60} | options)
    return plan, TRACE.quantize(plan.levels)


def settled(plan, signal, policy):
    """With the SoCs that this signal leaves, from the target of any recharging."""
    if not (recharging := plan.fleet.plant.recharging):
        return plan
    fleet, target = plan.fleet, getattr(policy, "target_soc", None) or recharging.target
    start = np.rint(target * fleet.capacity).clip(fleet.floor, fleet.ceiling).astype(int)
    end = ff.simulate(started_at(fleet, start), signal, policy).final_soc
    return replace(plan, fleet=started_at(fleet, end))


def random_policy(fleet, seed, spread):
    found, start = kinds.find_kinds(fleet), pretrained_terms(fleet)[0]
    terms = np.random.default_rng(seed).normal(start, spread, (len(found), len(start)))
    return Tuned("bids", terms, 0, found)


@settings(max_examples=25)
@given(st.lists(BATTERIES, min_size=1, max_size=4), st.integers(0, 99), st.sampled_from([1, 1e3]))
def test_any_bids_give_feasible_moves(batteries, seed, spread):
    plan, signal = planned(batteries, offer_kw=90)
    policy = random_policy(plan.fleet, seed, spread)
    moves = ff.simulate(plan.fleet, signal[:300], policy, record=True).moves
    checker = ff.Simulator(plan.fleet)
    for request, action in zip(signal, moves):
        checker.step(request, action)  # It refuses what is infeasible.
    assert checker.steps == 300


@settings(max_examples=12)
@given(
    st.lists(BATTERIES, min_size=1, max_size=3),
    st.sampled_from([None, 15]),
    st.sampled_from([None, 30]),
)
def test_never_worse_than_balance_in_training(batteries, recharge_minutes, price):
    plan, signal = planned(batteries, offer_kw=60, recharge_minutes=recharge_minutes, price=price)
    policy = ff.train("tuned", plan.fleet, signal[:500], evaluations=16)
    start = np.resize(signal[:500], 4320)
    tuned, balance = (settled(plan, start, p).assess(signal[:500], p) for p in (policy, "balance"))
    if price:
        assert tuned.profit_per_year >= balance.profit_per_year - 1e-6
    else:
        assert tuned.cost_per_year <= balance.cost_per_year
        allowed = 0.002 if recharge_minutes else 0.005
        assert tuned.unserved_fraction <= balance.unserved_fraction + allowed


def test_one_result_for_any_threads_or_weights_and_after_saving(tmp_path):
    plan, signal = planned(MIXED)
    signal = signal[:3000]
    fleets = [(plan.fleet, 1), (plan.priced(signal[:500]).fleet, 3)]
    policies = [ff.train("tuned", f, signal, evaluations=40, jobs=jobs) for f, jobs in fleets]
    policies[0].save(tmp_path / "policy")
    policies += [ff.load_policy(tmp_path / "policy"), pickle.loads(pickle.dumps(policies[0]))]
    assert len({plan.assess(signal, policy).cost_per_year for policy in policies}) == 1
    assert b'"version": 2' in np.load(tmp_path / "policy")["header"].tobytes()
    simulator = ff.Simulator(plan.fleet, policies[0])
    simulator.run(signal[:1000])
    resumed = pickle.loads(pickle.dumps(simulator))
    resumed.run(signal[1000:])
    assert resumed.result().wear == ff.simulate(plan.fleet, signal, policies[0]).wear
    with pytest.raises(ValueError, match="train one for this fleet"):
        ff.simulate(ff.Fleet([9, 9], 2), [1], policies[0])


def test_a_learned_target_gives_way_to_the_users():
    (free, signal), (fixed, _) = planned(MIXED), planned(MIXED, target_soc=0.6)
    policy = ff.train("tuned", free.fleet, signal, evaluations=0)
    assert free.assess(signal, policy).target_soc == policy.target_soc < 0.5
    assert policy.learning_curve.values[-1] < 1
    outcome = fixed.assess(signal, policy)
    assert outcome.target_soc == 0.6
    usual = fixed.assess(signal, "balance").result.mean_soc.sum()
    assert outcome.result.mean_soc.sum() == pytest.approx(usual, rel=0.01)
    assert ff.train("tuned", fixed.fleet, signal[:500], evaluations=0).target_soc is None


@pytest.mark.parametrize("chemistry", ["lfp", None])
def test_the_price_decides_how_much_is_served(chemistry):
    batteries = [replace(battery, chemistry=chemistry, converter=None) for battery in MIXED]
    (cheap, signal), (dear, _) = (
        planned(batteries, price=price, reserve_minutes=0, max_unserved=1) for price in (10, 3000)
    )
    policies = [ff.train("tuned", plan.fleet, signal, evaluations=64) for plan in (cheap, dear)]
    own, other = (cheap.assess(signal, policy) for policy in policies)
    assert own.profit_per_year > other.profit_per_year
    assert 0.75 < own.score < other.score


def test_a_small_fleet_stands_for_a_large_one():
    random = np.random.default_rng(0)
    batteries = [
        ff.Battery("a", 100 * hours, 100, chemistry=chemistry, converter="notton-2")
        for hours, chemistry in zip(random.uniform(0.5, 4, 120), ["lfp", "lto", "nmc"] * 40)
    ]
    plan, signal = planned(batteries)
    small = stand_in.by_kind(plan.fleet, signal, kinds.find_kinds(plan.fleet))
    result = ff.simulate(small.fleet, small.signal, "balance")
    balanced = plan.assess(signal, "balance")
    estimate = costs_of(kinds.economics(small.fleet), result).total
    assert estimate == pytest.approx(balanced.cost_per_year, rel=0.1)
    policy = ff.train("tuned", plan.fleet, signal[:3000], evaluations=16)
    assert plan.assess(signal, policy).cost_per_year < 0.8 * balanced.cost_per_year


@pytest.mark.parametrize(
    ("name", "most"),
    [("lfp", 0.95), ("titanate", 0.5), ("nmc_plant", 0.8), ("nmc_warehouse", 0.8)],
)
def test_cost_on_the_second_real_week(shared, real_weeks, name, most):
    """At an eighth of the default effort."""
    plan = ff.read_fleet(shared / f"inputs/cells/{name}.csv").quantize(10, recharge_minutes=60)
    training, measured = real_weeks(plan.levels)
    policy = ff.train("tuned", plan.fleet, training, evaluations=200)
    tuned, balance = (plan.assess(measured, p) for p in (policy, "balance"))
    assert tuned.cost_per_year <= most * balance.cost_per_year
    assert tuned.unserved_fraction <= balance.unserved_fraction + 0.005


def test_a_search_that_serves_too_little_keeps_part_of_its_gain(shared, real_weeks):
    batteries = ff.read_fleet(shared / "inputs/cells/lfp.csv").batteries
    fleet = ff.PhysicalFleet(replace(battery, chemistry="nmc-50ah") for battery in batteries)
    plan = fleet.quantize(10, recharge_minutes=60, target_soc=0.5)
    training, measured = real_weeks(plan.levels)
    tuned = plan.assess(measured, ff.train("tuned", plan.fleet, training))
    assert tuned.cost_per_year < 0.95 * plan.assess(measured, "balance").cost_per_year


def test_one_week_tells_the_lives_of_many(shared, real_weeks):
    plan = ff.read_fleet(shared / "inputs/cells/nmc_warehouse.csv").quantize(
        10, recharge_minutes=60
    )
    training, measured = real_weeks(plan.levels)
    policy = ff.train("tuned", plan.fleet, training)
    short, long = (plan.assess(np.tile(measured, weeks), policy) for weeks in (1, 10))
    assert short.life_years == pytest.approx(long.life_years, rel=0.05)


def test_the_advice_survives_a_count_by_half_cycles(shared, cli):
    import pandas as pd

    fleet = shared / "inputs/cells/lfp.csv"
    weeks = np.split(np.load(shared / "data/regd_14_days.npy"), 2)
    for k, week in enumerate(weeks):
        np.save(f"week{k}.npy", week)
    options = "--sample-seconds 2 --step 10 --recharge-minutes 60 --fleet", fleet
    assert cli("train week0.npy --out tuned.npz --option evaluations=400", *options).code == 0
    batteries, costs = ff.read_fleet(fleet).batteries, []
    for policy in ("tuned.npz", "balance"):
        assert cli(f"simulate week1.npy --out {policy}.csv --policy {policy}", *options).code == 0
        kwh = pd.read_csv(f"{policy}.csv").filter(like="soc_kwh").to_numpy()
        paths = kwh / [battery.capacity_kwh for battery in batteries]
        costs.append(half_cycles.replacement_cost(batteries, paths, 10))
    assert costs[0] <= 1.03 * costs[1]


def test_a_stored_policy_acts_as_it_did():
    policy = ff.load_policy(Path(__file__).parents[1] / "stored/tuned-2.npz")
    plan, signal = planned(MIXED)
    assert plan.assess(signal, policy).cost_per_year == pytest.approx(297_163, rel=2e-3)
