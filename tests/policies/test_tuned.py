import numpy as np
import pytest
import reference
from hypothesis import given, settings
from strategies import fleets, signals

import fastfleet as ff
from fastfleet.policies import prices
from fastfleet.policies.tuned.policy import Tuned

REGD = ff.MarkovSignal.builtin("regd", 1000).sample(16_000) / 1000


def halves(fleet, length=None):
    return np.split(np.rint(0.7 * fleet.charge.sum() * REGD[:length]), 2)


@given(fleets(most=16, capacity=200, rate=9), signals(30))
def test_the_cheapest_batteries_fill_first(fleet, signal):
    coefficients = np.random.default_rng(len(signal)).normal(0, 3, len(prices.TERMS))
    simulator = ff.Simulator(fleet, Tuned("prices", coefficients, 6.5))
    batteries, traits = reference.batteries_of(fleet), prices.traits(fleet)
    for request in signal:
        asked = reference.tuned_prices(
            batteries, request, dict(zip(prices.TERMS, coefficients)), traits, 6.5
        )
        moves = simulator.step(request).tolist()
        used = [price for i, (price, _) in asked.items() if moves[i]]
        spare = [price for i, (price, most) in asked.items() if moves[i] != most]
        assert max(used, default=-np.inf) <= min(spare, default=np.inf) + 1e-6
        for battery, move in zip(batteries, moves):
            battery.move(move, "exact")


@settings(max_examples=40)
@given(fleets(most=20, capacity=300, rate=9), signals(40, 200))
def test_never_worse_than_balance_or_marginal_in_training(fleet, signal):
    policy = ff.train("tuned", fleet, signal, evaluations=20)
    tuned, balance, marginal = (
        ff.simulate(fleet, signal, p) for p in (policy, "balance", "marginal")
    )
    limit = balance.unserved_fraction + 0.002
    assert tuned.wear <= balance.wear
    assert tuned.unserved_fraction <= limit
    assert tuned.wear <= marginal.wear or marginal.unserved_fraction > limit


def test_one_result_for_any_number_of_threads_and_after_saving(tmp_path):
    fleet = ff.Fleet([900, 3600, 500], [5, 10, 4])
    training, measured = halves(fleet)
    policies = [ff.train("tuned", fleet, training, evaluations=100, jobs=jobs) for jobs in (1, 3)]
    policies[0].save(tmp_path / "policy")
    policies.append(ff.load_policy(tmp_path / "policy"))
    assert len({ff.simulate(fleet, measured, policy).wear for policy in policies}) == 1
    assert policies[2].learning_curve.values[-1] < policies[2].learning_curve.values[0]


def test_a_policy_serves_a_fleet_of_ten_thousand():
    random = np.random.default_rng(0)
    rate = random.integers(4, 11, 10_000)
    capacity = rate * random.integers(90, 720, 10_000)
    fleet = ff.Fleet(capacity, rate, weight=capacity)
    training, measured = halves(fleet, 1600)
    policy = ff.train("tuned", fleet, training, evaluations=100)
    tuned, balance = (ff.simulate(fleet, measured, p) for p in (policy, "balance"))
    assert tuned.wear < 0.8 * balance.wear


@pytest.mark.parametrize(
    ("name", "levels", "most"), [("twins", 10, 0.72), ("pair", 10, 0.79), ("eight", 40, 0.72)]
)
def test_wear_on_the_second_real_week(real_weeks, name, levels, most):
    fleet, (training, measured) = ff.scenario(f"{name}-v1").fleet, real_weeks(levels)
    tuned, balance = (
        ff.simulate(fleet, measured, p) for p in (ff.train("tuned", fleet, training), "balance")
    )
    assert tuned.wear <= most * balance.wear
    assert tuned.unserved_fraction <= balance.unserved_fraction + 0.002
