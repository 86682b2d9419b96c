"""Bids in lanes, against their formulas in double precision and against exact `marginal`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet._core.constants import REWARDS
from fastfleet._core.dispatch.cheapest import Cheapest
from fastfleet._core.kernels import vector
from fastfleet._core.learning.values import ValueDispatcher
from fastfleet.model import run as runs
from fastfleet.model.run import Run
from fastfleet.policies import kinds
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.tuned import bid_terms
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.parameters import Parameters
from fastfleet.policies.tuned.policy import Tuned

TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(8640) / 1000, 10)
START = [0, 0.7, 0.5, 0, -3, 0, 0, 1.5, 1, -1.5, 0.5, 0]  # Usual values of the terms.
CHEMISTRIES = ["lmo", "lfp", "nmc", "lfp-250ah", "nmc-50ah", "lto"]


def some_plan(seed, count, step=10, copies=1, **options):
    random = np.random.default_rng(seed)
    batteries = [
        ff.Battery(
            "a", power * random.uniform(0.5, 4), power, count=copies,
            chemistry=random.choice(CHEMISTRIES), temperature_c=random.uniform(5, 40),
            converter=[None, "notton-2", "sinamics-s120"][random.integers(3)],
        )
        for power in random.uniform(100, 400, count)
    ]  # fmt: skip
    plan = ff.PhysicalFleet(batteries).quantize(step, recharge_minutes=60, **options)
    return plan, TRACE.resample(step).quantize(plan.levels)


def random_bids(fleet, seed, spread=0.3, target=None):
    found = kinds.find_kinds(fleet)
    terms = np.random.default_rng(seed).normal(START, spread, (len(found), len(START)))
    return Parameters("bids", terms, 0, found, target)


def reference_bid(fleet, i, path, bidder, fleet_level, basepoint, direction):
    """Idle, price and slope. The wear is recounted from the path by the cell's own tables, and
    only its money a damage is taken from the bidder."""
    equipment, capacity, soc = fleet.plant.equipment, fleet.capacity[i], path[-1]
    cell = next(cell for rows, cell, _ in equipment.groups if i in rows)
    room = fleet.ceiling[i] - soc if direction > 0 else soc - fleet.floor[i]
    ahead, power = min(int(bidder["fast_ahead"]), room), 4 / bidder["slope_by_rise"]

    def damage(points, rate):
        cycles = ff.count_cycles(np.divide(points, 1.0))
        shares = cycles.ranges / capacity, cycles.means / capacity, np.full(len(cycles), rate)
        return cycles.counts @ cell.cycle_damage(*shares)

    rates = 0.25 * power / capacity, 0.75 * power / capacity
    money = np.polyval([*bidder["fast"][::-1], 0], 0.5)
    money /= damage([0.375 * capacity, 0.625 * capacity], rates[1])
    at_slow, at_fast = (
        money / ahead * (damage([*path, soc + direction * ahead], rate) - damage(path, rate))
        for rate in rates
    )
    model = equipment.cells[equipment.cell_index[i]]
    node = np.argmin(abs(model.celsius - equipment.celsius[i])) % len(model.calendars)
    table, low = model.calendars[node, :-1] / (model.calendars.max() or 1), soc / capacity * 0.875
    ageing = 8 * np.diff(np.interp([low, low + 0.125], np.linspace(0, 1, 1001), table))[0]
    own = (soc - bidder["middle"]) * bidder["inverse_reach"]
    later = bidder["centre"] + bidder["pull"] * own + bidder["barrier"] * own**3 / (1.2 - own**2)
    later += bidder["calendar"] * ageing
    later -= bidder["follow"] * fleet_level + bidder["basepoint"] * basepoint
    changes = np.diff(path)[np.diff(path) != 0]
    turns, rise = not len(changes) or changes[-1] * direction < 0, max(at_fast - at_slow, 0)
    price = bidder["price"] + direction * later + at_slow - rise / 2 + bidder["turn"] * turns
    return bidder["idle"], price, bidder["slope"] + 4 * rise / power


@pytest.mark.parametrize("seed", range(6))
def test_the_auction_takes_nearly_the_cheapest_bids(seed):
    plan, signal = some_plan(seed, 2, target_soc=0.2 + seed / 10)
    fleet, bids = plan.fleet, random_bids(plan.fleet, seed)
    bids.coefficients[:, list(bid_terms.TERMS).index("basepoint")] = np.resize(
        [9, -9], len(bids.kinds)
    )
    rows = bid_terms.Bidding(fleet, bids.kinds).bidders(bids.coefficients, plan.target_soc)
    simulator, regret, stake, basepoints = ff.Simulator(fleet, Tuned(*bids), record=True), 0, 0, 0
    simulator.run(signal[: 300 * seed + 400])
    for request in signal[::97]:
        paths, (low, high) = simulator.result().soc.T, simulator.bounds
        basepoint, served = simulator.basepoint, simulator.served(request)
        moves, most = simulator.step(request), np.abs(high if served > 0 else low)
        if served == 0 or not most.all():
            continue
        level = 2 * paths[:, -1].sum() / fleet.capacity.sum() - 1
        first = np.arange(max(abs(served) - most[1], 0), min(most[0], abs(served)) + 1)
        costs = 0
        for i, x in enumerate([first, abs(served) - first]):
            idle, price, slope = reference_bid(
                fleet, i, paths[i], rows[i], level, basepoint, np.sign(served)
            )
            costs += idle * (x > 0) + price * x + slope * x**2 / 2
        regret += costs[abs(moves[0]) - first[0]] - costs.min()
        stake += costs.mean() - costs.min()
        basepoints += abs(basepoint)
    assert basepoints and regret < 0.07 * stake


@pytest.mark.parametrize("step", [10, 60, 300, 900])
def test_marginals_bids_cost_what_its_hulls_do(step):
    plan, signal = some_plan(step, 48, step)
    run = Run(plan.fleet, Cheapest(plan.fleet.blueprint, REWARDS["exact"]))
    run.follow(signal[:2000])
    result = ff.simulate(plan.fleet, signal[:2000], "marginal")
    assert result.wear <= 1.01 * run.result().wear
    assert result.unserved_fraction <= run.result().unserved_fraction + 0.002


def test_the_value_network_adds_to_the_same_bids():
    plan, signal = some_plan(1, 48)
    policy = ff.train("elm", plan.fleet, signal[:1500], solver="least-squares", episodes=1)
    run = Run(plan.fleet, ValueDispatcher(*policy._network.core_arguments(plan.fleet, "exact")))
    run.follow(signal[:2000])
    assert ff.simulate(plan.fleet, signal[:2000], policy).wear <= 1.01 * run.result().wear


@pytest.mark.parametrize("policy", ["balance", "marginal", "tuned"])
@pytest.mark.parametrize(("count", "quantum"), [(5, None), (37, None), (150, None), (35, 2e-6)])
def test_every_width_gives_the_same_result(policy, count, quantum, monkeypatch):
    plan, signal = some_plan(count, count, 60 if quantum else 10, quantum_kwh=quantum)
    assert plan.fleet.blueprint.fits_lanes == (quantum is None)
    policy = Tuned(*random_bids(plan.fleet, 0)) if policy == "tuned" else policy
    results = []
    for name in vector.available():
        monkeypatch.setenv("FASTFLEET_SIMD", name)
        results.append(ff.simulate(plan.fleet, signal[:150], policy, record=True))
    for result in results:
        assert np.array_equal(result.moves, results[0].moves) and result.wear == results[0].wear
    assert results[0].audit()
    checker = ff.Simulator(plan.fleet)
    for request, moves in zip(signal, results[0].moves):
        checker.step(request, moves)  # It refuses what is infeasible.


@pytest.mark.parametrize("policy", ["balance", "marginal", "tuned"])
def test_threads_and_snapshots_change_nothing(policy, monkeypatch):
    monkeypatch.setattr(runs, "usable_cores", lambda: 3)
    plan, signal = some_plan(0, 41, copies=301)
    policy = Tuned(*random_bids(plan.fleet, 0)) if policy == "tuned" else policy
    alone = ff.simulate(plan.fleet, signal[:60], policy)
    simulator = ff.Simulator(plan.fleet, policy, jobs=3)
    simulator.run(signal[:40])
    simulator = simulator.copy()
    simulator.run(signal[40:60])
    assert np.array_equal(simulator.result().damage, alone.damage)
    assert (simulator.result().wear, simulator.result().reward) == (alone.wear, alone.reward)


@settings(max_examples=6)
@given(st.integers(0, 999), st.integers(1, 12), st.sampled_from([3, 8, 19]))
def test_candidates_in_lanes_move_exactly_as_they_do_alone(simd, seed, count, tried):
    plan, signal = some_plan(seed, count)
    bids = [random_bids(plan.fleet, k, target=0.2 + k / 40) for k in range(tried)]
    start = plan.fleet.capacity // 7
    with Evaluator(1, True) as evaluator:
        candidates = Candidates(plan.fleet, evaluator, bids[0].kinds)
        assert candidates.in_lanes
        together = candidates.scores(signal[:500], bids, start)
        candidates.in_lanes = False
        alone = candidates.scores(signal[:500], bids, start)
    for one, other in zip(together, alone, strict=True):
        assert np.array_equal(one.final_soc, other.final_soc) and one.unserved == other.unserved
        assert (one.cost, one.lost) == pytest.approx((other.cost, other.lost), rel=1e-12)
