"""Losses that grow with the rate, the warming that follows, and the draw at rest."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import fastfleet as ff
from fastfleet._core.kernels import vector
from fastfleet.gym import RegulationEnv, RegulationVectorEnv
from fastfleet.model import run as runs
from fastfleet.model.carry import carry_over
from fastfleet.model.costing import damage_of
from fastfleet.model.fleet import subset
from fastfleet.plant.fade import Fading
from fastfleet.policies import kinds, stand_in
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.simulator import run_of
from fastfleet.policies.tuned.bid_terms import TERMS
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.parameters import Parameters

CHEMISTRIES = ["lfp", "nmc", "lto", "lfp-250ah", "nmc-50ah", "lmo"]
REGD = ff.MarkovSignal.builtin("regd", 10_000).sample(3000) / 10_000
TOTALS = [
    "damage", "calendar_damage", "lost", "charged", "final_soc", "standby", "mean_temperature_c",
    "peak_temperature_c",
]  # fmt: skip


def mixed(count, **settings):
    batteries = [
        ff.Battery(
            f"b{i}", 100 + 10 * (i % 7), 200 - 20 * (i % 5), chemistry=CHEMISTRIES[i % 6],
            converter="notton-2" if i % 2 else None, efficiency=1 - 0.02 * (i % 3),
            loss_at_1c=0.01 * (i % 4 + 1), heating_at_1c=5 + i % 9, thermal_minutes=3 + i % 11,
            standby_kw=0.5 * (i % 3),
        )
        for i in range(count)
    ]  # fmt: skip
    return ff.PhysicalFleet(batteries).quantize(10, **settings)


def alone(step=10, **fields):
    return ff.PhysicalFleet([ff.Battery("one", 100, 100, **fields)]).quantize(step, offer_kw=100)


def requests(plan, steps):
    return np.rint(plan.levels * REGD[:steps]).astype(np.int64)


def swings(plan, steps, each=60):
    return round(plan.levels) * np.where(np.arange(steps) // each % 2, 1, -1)


def assert_same(one, other):
    for name in TOTALS:
        assert np.array_equal(getattr(one, name), getattr(other, name)), name


@pytest.mark.parametrize("step", [2, 10, 300])
def test_a_battery_follows_the_plain_statement(step):
    plan = alone(step, loss_at_1c=0.04, heating_at_1c=9, thermal_minutes=5, standby_kw=2)
    signal = requests(plan, 600) * (np.arange(600) % 7 > 0)
    outcome = plan.assess(signal, "balance", record=True)
    result, one_c = outcome.result, plan.fleet.capacity[0] * step / 3600
    period, celsius, lost, work, held = max(60 // step, 1), 25.0, 0.0, 0.0, []
    for k, move in enumerate(result.moves[:, 0].tolist(), 1):
        held.append(celsius)
        lost += abs(move) * 0.04 * abs(move) / one_c
        work += (move / one_c) ** 2 / period
        if k % period == 0:
            target, work = 25 + 9 * work, 0.0
            celsius = target + (celsius - target) * math.exp(-period * step / 300)
    rest_kwh = 2 * np.count_nonzero(result.moves == 0) * step / 3600
    assert result.lost[0] == pytest.approx(lost, abs=1.01)
    assert outcome.lost_kwh == pytest.approx(result.lost[0] * plan.quantum_kwh + rest_kwh)
    assert outcome.mean_temperature_c[0] == pytest.approx(np.mean(held), rel=1e-12)
    assert outcome.peak_temperature_c[0] == pytest.approx(max(*held, celsius), rel=1e-12)
    assert outcome.peak_temperature_c[0] > 26


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_cell_that_warms_by_7_kelvin_ages_as_one_kept_so_warm(chemistry):
    plans = [
        alone(chemistry=chemistry, heating_at_1c=7, thermal_minutes=1),
        alone(chemistry=chemistry, temperature_c=32),
        alone(chemistry=chemistry),
    ]
    warmed, kept, cool = (
        np.ravel(damage_of(plan.economics, plan.assess(swings(plan, 20_000), "balance").result))
        for plan in plans
    )
    assert warmed == pytest.approx(kept, rel=5e-3, abs=0)
    assert warmed != pytest.approx(cool, rel=0.02, abs=0)


@pytest.mark.parametrize("count", [3, 19])
@pytest.mark.parametrize("policy", ["balance", "marginal"])
def test_energy_balances_and_the_audit_agrees(count, policy):
    plan = mixed(count)
    signal = np.append(requests(plan, 300), np.full(400, -round(plan.levels)))
    simulator = ff.Simulator(plan.fleet, policy, record=True, reward="exact")
    rewards = [(simulator.step(request), simulator.last_reward)[1] for request in signal.tolist()]
    result = simulator.result()
    gained = result.charged - result.discharged - result.lost
    assert np.array_equal(gained, result.final_soc - plan.fleet.initial)
    assert np.array_equal(result.charged - result.discharged, result.moves.sum(axis=0))
    assert result.soc.min() >= 0 and np.median(result.final_soc) == 0
    assert sum(rewards) == pytest.approx(result.reward) == pytest.approx(-result.wear)
    assert result.audit()
    assert not replace(result, moves=result.moves // 2).audit()


def test_lanes_of_every_width_step_as_each_battery_would_alone(monkeypatch):
    plan, results = mixed(37), []
    for name in vector.available():
        monkeypatch.setenv("FASTFLEET_SIMD", name)
        results.append(ff.simulate(plan.fleet, requests(plan, 200), "marginal", record=True))
        assert_same(results[0], results[-1])
    for i, moves in enumerate(results[0].moves.T):
        own = ff.simulate(subset(plan.fleet, np.array([i])), moves, "balance")
        assert all(getattr(own, name)[0] == getattr(results[0], name)[i] for name in TOTALS)


@pytest.mark.parametrize("count", [3, 14])
def test_a_trip_warms_the_cells_and_the_charger_allows_for_their_loss(count):
    van = ff.Battery(
        "van", 60, 60, count=count, chemistry="nmc", loss_at_1c=0.1, heating_at_1c=8,
        thermal_minutes=2,
    )  # fmt: skip
    trip = ff.Absence("van", "01:00", "02:00", 0.9, 30)
    plan = ff.PhysicalFleet([van]).quantize(20, absences=[trip])
    simulator = ff.Simulator(plan.fleet, "balance", record=True)
    outcome = plan.assess(requests(plan, 360), "balance")
    simulator.run(requests(plan, 360))
    assert outcome.short_departures == 0 and simulator.result().audit()
    assert run_of(simulator).state.temperatures() == pytest.approx(25 + 8 * 0.5**2, abs=0.05)


def test_candidates_in_lanes_warm_as_they_do_alone():
    plan, start = mixed(5), [term[0] for term in TERMS.values()]
    known, random = kinds.find_kinds(plan.fleet), np.random.default_rng(0)
    bids = [
        Parameters("bids", terms, 0, known)
        for terms in random.normal(start, 0.3, (3, len(known), len(start)))
    ]
    with Evaluator(1, True) as evaluator:
        candidates = Candidates(plan.fleet, evaluator, known)
        assert candidates.in_lanes
        together = [score.cost for score in candidates.scores(requests(plan, 400), bids)]
        candidates.in_lanes = False
        apart = [score.cost for score in candidates.scores(requests(plan, 400), bids)]
    assert together == pytest.approx(apart, rel=1e-12)


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(runs, "usable_cores", lambda: 2)
    plan = mixed(6)
    fleet = subset(plan.fleet, np.arange(8400) % 6)
    signal = 1400 * requests(plan, 20)
    assert_same(*(ff.simulate(fleet, signal, "balance", jobs=jobs) for jobs in (1, 2)))


@pytest.mark.parametrize("count", [6, 14])
def test_a_snapshot_goes_on_exactly(count, tmp_path):
    plan = mixed(count)
    signal, simulator = requests(plan, 300), ff.Simulator(plan.fleet, "marginal")
    simulator.run(signal[:100])
    simulator.save(tmp_path / "state.npz")
    again = ff.Simulator.load(tmp_path / "state.npz")
    simulator.run(signal[100:])
    again.run(signal[100:])
    assert_same(simulator.result(), again.result())


def test_an_episode_does_not_depend_on_the_one_before():
    plan = mixed(3)
    env = RegulationEnv(fleet=plan.fleet, signal=requests(plan, 500), episode_steps=50)
    actions = np.ones(3, np.float32)

    def episode(steps):
        env.reset(seed=1)
        return [env.step(actions)[1] for _ in range(steps)]

    first = episode(40)
    assert episode(33) == first[:33]
    copy = pickle.loads(pickle.dumps(env))
    assert [copy.step(actions)[1] for _ in range(7)] == first[33:]


def test_an_environment_pays_for_heat_and_standby():
    plan = alone(chemistry="nmc", heating_at_1c=20, thermal_minutes=1, standby_kw=5)
    signal = swings(plan, 100, 20) * (np.arange(100) % 3 > 0)
    envs = RegulationVectorEnv(
        16, fleet=plan.fleet, signal=signal, episode_steps=100, reward="exact"
    )
    envs.reset(seed=0)
    rewards = sum(envs.step(np.zeros((16, 1), np.float32))[1] for _ in range(100))
    assert rewards == pytest.approx(-ff.simulate(plan.fleet, signal, "balance").wear)


@pytest.mark.parametrize("count", [1, 20])
def test_a_policy_spares_the_cells_that_lose_more(count):
    pair = [
        ff.Battery(name, 100, 100, count=count, chemistry="lto", loss_at_1c=loss)
        for name, loss in (("good", 0.02), ("poor", 0.2))
    ]
    plan = ff.PhysicalFleet(pair).quantize(10, offer_kw=80 * count, energy_price=500)
    moved = plan.assess(swings(plan, 200, 10), "marginal").result.charged
    assert moved[0] > 2 * moved[-1] > 0


def test_an_empty_battery_takes_its_standby_from_the_grid():
    plan = alone(initial_soc=0, standby_kw=3)
    outcome = plan.assess(np.zeros(720, int), "balance")
    assert outcome.lost_kwh == pytest.approx(6) and outcome.result.final_soc[0] == 0
    assert outcome.loss_cost_per_year == pytest.approx(3 * 8766 * 0.05)


def test_the_note_on_tested_ranges_goes_by_the_peak():
    plan = alone(chemistry="nmc-50ah", temperature_c=40, heating_at_1c=10, thermal_minutes=1)
    assert "a temperature of 50 °C" in plan.assess(swings(plan, 600), "balance").notes[0]


def test_a_measured_temperature_holds_and_is_counted_once():
    def cost(**fields):
        live = alone(chemistry="lmo", **fields).start("balance")
        for k in range(40):
            live.step(0, temperature_c=35 if k == 10 else None)
        return live.assess()

    heated, plain = cost(heating_at_1c=5), cost()
    assert (heated.mean_temperature_c[0], heated.peak_temperature_c[0]) == (32.5, 35)
    assert heated.cost_per_year == pytest.approx(plain.cost_per_year, rel=1e-4)


def test_a_faded_fleet_goes_on_as_warm_and_a_stand_in_warms_alike():
    plan = mixed(20)
    signal, old = requests(plan, 400), ff.Simulator(plan.fleet, "pro-rata")
    old.run(signal)
    whole = old.result()
    new = ff.Simulator(Fading(plan).fleet(np.full(20, 0.9)), "pro-rata")
    carry_over(run_of(old), run_of(new))
    assert np.array_equal(*(run_of(each).state.temperatures() for each in (old, new)))
    small = stand_in.by_power(plan.fleet, signal)
    rises = ff.simulate(small.fleet, small.signal, "pro-rata").mean_temperature_c - 25
    assert rises.mean() == pytest.approx(whole.mean_temperature_c[small.chosen].mean() - 25, 0.1)


def test_a_fleet_file_gives_the_fields(tmp_path):
    (tmp_path / "fleet.csv").write_text(
        "name,capacity_kwh,charge_kw,Loss at 1C (%),heating_at_1c,Thermal time constant (h),"
        "Idle power (W),standby\na,100,100,4,4.6,0.5,700,yes\n"
    )
    [b] = ff.read_fleet(tmp_path / "fleet.csv").batteries
    assert (b.loss_at_1c, b.heating_at_1c, b.thermal_minutes, b.standby_kw) == (0.04, 4.6, 30, 0.7)
    with pytest.raises(ValueError, match="standby_kw must be"):
        replace(b, standby_kw=50)
