import copy
import itertools
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import reference
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet._core.learning.values import Explorer, ValueDispatcher
from fastfleet._support.files import write_archive
from fastfleet.model.run import Run
from fastfleet.policies.elm import equations
from fastfleet.policies.elm.equations import Equations
from fastfleet.policies.elm.value_network import ValueNetwork, traits
from fastfleet.policies.policy import save_policy

REGD = ff.MarkovSignal.builtin("regd")
TRIO = ff.Fleet([900, 3600, 500], [5, 10, 4], weight=[0.9, 3.6, 0.5])
STORED = Path(__file__).parents[1] / "stored/elm-least-squares-2.npz"


def trained(fleet, signal, **options):
    return ff.train("elm", fleet, signal, **{"solver": "least-squares", "episodes": 2} | options)


def root_sum(path):
    return sum(2 * count * span**0.5 for span, _, count in reference.count_cycles(path))


def features(network, fleet, batteries, request, i, move):
    """Battery i's, once it has moved."""
    _, middle, inverse_reach, hours, dearness = np.transpose(traits(fleet).tolist())
    direction, battery = np.sign(request), copy.deepcopy(batteries[i])
    stored = sum(each.soc for each in batteries) + reference.served(batteries, request)
    fullness = direction * (stored - middle.sum()) / (1 / inverse_reach).sum()
    battery.move(move, "proxy")
    lead = direction * (battery.soc - middle[i]) * inverse_reach[i] - fullness
    inputs = [lead, direction * np.sign(battery.soc - battery.switching_point)]
    for share, sign in itertools.product((20, 5), (direction, -direction)):
        reach = 1 + battery.capacity // share
        added = root_sum([*battery.stack, battery.soc + sign * reach]) - root_sum(battery.stack)
        inputs.append(2 * added / reach**0.5 - 1)
    setting = np.array([direction, fullness, hours[i], dearness[i]])
    hidden = reference.elm_features(network.weights, setting, np.array([inputs]), "silu")
    return hidden[0], lead


@settings(max_examples=25)
@given(strategies.fleets(capacity=40, rate=9), strategies.signals(15, 30), st.integers(1, 70))
def test_the_log_matches_the_reference(simd, fleet, signal, hidden):
    signal = [request or 1 for request in signal]
    network, log = ValueNetwork.drawn("silu", hidden, 0), np.zeros((len(signal), hidden + 1))
    explorer = Explorer(*network.core_arguments(fleet, "exact"), log, 0.5, 1.0, 0.25)
    run, batteries = Run(fleet, explorer, reward="exact"), reference.batteries_of(fleet)
    worth = traits(fleet)["worth"]
    for request, row in zip(signal, log):
        moves = run.step(request, None).tolist()
        rows = [features(network, fleet, batteries, request, *each)[0] for each in enumerate(moves)]
        np.testing.assert_allclose(row[:-1], worth @ rows, atol=1e-4 * worth.sum())
        wear = -sum(battery.move(move, "exact") for battery, move in zip(batteries, moves))
        assert row[-1] == pytest.approx(wear + 0.25 * abs(request - sum(moves)))


@settings(max_examples=25)
@given(strategies.fleets(most=3, rate=2), strategies.signals(4, 15), st.integers(0, 9))
def test_it_takes_the_least_wear_now_and_to_come(fleet, signal, seed):
    """With at most two quanta a step, the network is asked about every move."""
    output = np.random.default_rng(seed).normal(0, 0.05, 20).astype(np.float32)
    network = replace(ValueNetwork.drawn("silu", 20, seed), output=output, pull=0.1)
    blueprint, kind, _, *rest = network.core_arguments(fleet, "exact")
    run = Run(fleet, ValueDispatcher(blueprint, kind, True, *rest))
    batteries, worth = reference.batteries_of(fleet), traits(fleet)["worth"]

    def cost(request, i, move):
        hidden, lead = features(network, fleet, batteries, request, i, move)
        ahead = worth[i] * (hidden @ output + 0.1 * lead**4)
        return ahead - batteries[i].reward_of(move, "exact")

    for request in filter(None, signal):
        costs = {
            action: sum(cost(request, *each) for each in enumerate(action))
            for action in reference.feasible_actions(batteries, request)
            if min(np.multiply(action, request)) >= 0
        }
        moves = tuple(run.step(request, None).tolist())
        assert costs[moves] <= min(costs.values()) + 1e-4 * worth.sum()
        for battery, move in zip(batteries, moves):
            battery.move(move, "proxy")


def test_the_equations_find_a_known_value():
    """Two states take turns, and entering the second costs 1."""
    system = Equations(2, 0.5)
    system.add(np.tile([[1.0, 0, 0], [0, 1, 1]], (500, 1)))
    assert system.solve() == pytest.approx(0.5 * np.array([4 / 3, 2 / 3]), rel=1e-3)


def test_a_singular_or_infinite_system_has_no_solution(monkeypatch):
    monkeypatch.setattr(equations, "RIDGE", 0)
    system = Equations(2, 0.5)
    system.add(np.ones((9, 3)))
    assert system.solve() is None
    with np.errstate(all="ignore"):
        system.add(np.full((9, 3), 1e300))
    assert system.solve() is None


@pytest.mark.parametrize("broken", [None, np.full(64, np.nan), np.full(64, 1e30), np.ones(64)])
def test_a_failed_fit_leaves_the_best_earlier_pass(monkeypatch, broken):
    signal, solve, calls = REGD.sample(6000), Equations.solve, itertools.count(1)
    good = trained(TRIO, signal, episodes=1)
    monkeypatch.setattr(
        Equations, "solve", lambda self: solve(self) if next(calls) <= 3 else broken
    )
    output = trained(TRIO, signal).contents().arrays["output"]
    assert output.any() and np.array_equal(output, good.contents().arrays["output"])


@settings(max_examples=30)
@given(
    strategies.fleets() | strategies.equipped_fleets(),
    strategies.signals() | st.just([0]),
    st.sampled_from([0, 0.9, 1]),
)
def test_any_small_fleet_gets_finite_weights_and_feasible_moves(fleet, signal, discount):
    policy = trained(fleet, signal, discount=discount, hidden=5, shortfall_penalty=discount)
    assert np.isfinite(policy.contents().arrays["output"]).all()
    moves = ff.simulate(fleet, signal, policy, record=True).moves
    replay = ff.Simulator(fleet)
    for request, action in zip(signal, moves):
        replay.step(request, action)


@pytest.mark.parametrize(
    ("name", "levels", "most"), [("twins", 10, 0.75), ("pair", 10, 0.81), ("eight", 40, 0.8)]
)
def test_it_saves_wear_on_an_unseen_week(real_weeks, name, levels, most):
    fleet, (training, measured) = ff.scenario(f"{name}-v1").fleet, real_weeks(levels)
    usual, ours = (ff.simulate(fleet, measured, p) for p in ("balance", trained(fleet, training)))
    assert ff.wear_bound(fleet, measured) < ours.wear < most * usual.wear
    assert ours.unserved_fraction < usual.unserved_fraction + 0.002


def test_a_policy_trained_on_a_sample_beats_marginal_on_a_large_fleet():
    random = np.random.default_rng(0)
    rate = random.integers(4, 11, 200)
    capacity = rate * random.integers(90, 720, 200)
    fleet = ff.Fleet(capacity, rate, weight=capacity)
    training, measured = (REGD.sample(n, n) * 90 for n in (12_000, 4000))
    marginal, ours = (
        ff.simulate(fleet, measured, p) for p in ("marginal", trained(fleet, training))
    )
    assert ours.wear < 0.97 * marginal.wear
    assert ours.unserved_fraction < marginal.unserved_fraction + 0.002


@pytest.mark.parametrize("copies", [1, 7])
def test_it_cuts_the_cost_of_cells(copies):
    kinds = [("nmc", 900, 300), ("lfp", 600, 400)] * copies
    batteries = [
        ff.Battery(f"b{i}", kwh, kw, replacement_cost=300 * kwh, chemistry=cell)
        for i, (cell, kwh, kw) in enumerate(kinds)
    ]
    plan = ff.PhysicalFleet(batteries).quantize(10, recharge_minutes=60)
    training, measured = (np.rint(REGD.sample(4000, k) * plan.levels / 10) for k in (1, 2))
    policy = trained(plan.fleet, training, episodes=1)
    usual, ours = (plan.assess(measured, p) for p in ("balance", policy))
    assert ours.cost_per_year < 0.9 * usual.cost_per_year
    assert ours.unserved_fraction < usual.unserved_fraction + 0.01


def test_it_saves_pickles_and_resumes_on_another_fleet(tmp_path):
    signal, other = REGD.sample(4000), ff.Fleet([700, 800], 6)
    policy = trained(TRIO, signal)
    policy.save(tmp_path / "policy")
    twins = [ff.load_policy(tmp_path / "policy"), pickle.loads(pickle.dumps(policy))]
    wear = ff.simulate(other, signal, policy).wear
    assert [ff.simulate(other, signal, twin).wear for twin in twins] == [wear, wear]
    simulator = ff.Simulator(other, policy)
    simulator.run(signal[:1000])
    resumed = simulator.copy()
    resumed.run(signal[1000:])
    assert resumed.result().wear == pytest.approx(wear, rel=1e-12)
    own, usual = (ff.simulate(TRIO, signal, p).wear for p in (policy, "balance"))
    assert policy.learning_curve.values[-1] == pytest.approx(own / usual)
    assert save_policy(policy).fields["version"] == 2


def test_a_stored_policy_keeps_its_meaning(simd):
    wear = ff.simulate(TRIO, REGD.sample(600, 5), ff.load_policy(STORED)).wear
    assert wear == pytest.approx(4.4824705177676394e-05, rel=1e-9)


@pytest.mark.parametrize("output", [np.full(64, np.nan), np.zeros(63), np.zeros((64, 1))])
def test_weights_that_do_not_fit_are_refused(tmp_path, output):
    saved = save_policy(ff.load_policy(STORED))
    (key,) = (key for key in saved.arrays if key.endswith("output"))
    saved.arrays[key] = output
    write_archive(tmp_path / "policy", saved)
    with pytest.raises(ValueError, match="cannot load"):
        ff.load_policy(tmp_path / "policy")


def test_one_seed_gives_one_policy_on_any_number_of_threads():
    code = (
        "import fastfleet as ff; signal = ff.MarkovSignal.builtin('regd').sample(3000);"
        "policy = ff.train('elm', ff.Fleet([900, 500], 6), signal, solver='least-squares',"
        " hidden=300, episodes=1); print(policy.learning_curve.values.tolist(),"
        " policy.contents().arrays['output'].tolist())"
    )
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"OPENBLAS_NUM_THREADS": threads}
        )
        for threads in "12"
    )
    assert one == other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "least_squares"}, "Did you mean 'least-squares'"),
        ({"replay": 10}, "takes no replay"),
        ({"hidden": 513}, "hidden"),
    ],
)
def test_training_refuses(options, message):
    with pytest.raises(ValueError, match=message):
        trained(TRIO, [1, 2], **options)
