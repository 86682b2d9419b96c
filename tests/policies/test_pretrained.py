import hashlib
import pickle
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet._core.kernels import vector
from fastfleet._core.learning.layer import hidden_units
from fastfleet.policies.pretrained import network
from fastfleet.policies.pretrained.inputs import describe
from fastfleet.policies.pretrained.network import pretrained_terms

REGD = ff.Trace(ff.MarkovSignal.builtin("regd", 10_000).sample(8640, seed=5) / 10_000, 10)


def plan_of(count, **settings):
    return ff.PhysicalFleet.random(count, seed=77).quantize(10, recharge_minutes=60, **settings)


@given(st.integers(1, 9), st.integers(1, 40), st.sampled_from([64, 128]), st.integers(0, 99))
def test_the_hidden_layer_is_silu_of_a_product(rows, width, units, seed):
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(rows, width)).astype(np.float32)
    weights = random.normal(size=(1 + width, units)).astype(np.float32)
    z = weights[0] + inputs.astype(float) @ weights[1:]
    assert hidden_units(inputs, weights) == pytest.approx(z / (1 + np.exp(-z)), abs=1e-4)


@pytest.mark.parametrize("shape", [(4, 50), (3, 64), (5, 64), (4, 0)])
def test_the_hidden_layer_refuses_weights_of_another_shape(shape):
    with pytest.raises(ValueError, match="do not fit"):
        hidden_units(np.zeros((2, 3), np.float32), np.zeros(shape, np.float32))


def test_the_released_weights_never_change():
    digest = hashlib.sha256(network.WEIGHTS.read_bytes().strip()).hexdigest()
    assert digest[:16] == "565418a70b39090c"


def test_the_inputs_that_the_weights_were_trained_on_never_change():
    terms = pretrained_terms(plan_of(3).fleet)
    first = [0.211, 1.55, 0.206, 0.011, -2.234, -0.05, 0.633, 0.973, 1.306, 0.174, 0.175, 0.171]
    assert terms[0] == pytest.approx(first, abs=0.005)


@pytest.mark.parametrize("count", [4, 100])
def test_it_costs_less_than_balance_and_serves_as_much(count):
    plan = plan_of(count)
    ours, balance = (plan.assess(REGD.quantize(plan.levels), p) for p in ("pretrained", "balance"))
    assert ours.cost_per_year < 0.9 * balance.cost_per_year
    assert ours.unserved_fraction < balance.unserved_fraction + 0.003


@pytest.mark.parametrize("count", [5, 70])
def test_its_moves_do_not_depend_on_the_vector_width(count, monkeypatch):
    plan, moves = plan_of(count), []
    for version in vector.available():
        monkeypatch.setenv("FASTFLEET_SIMD", version)
        signal = REGD.quantize(plan.levels)[:1500]
        moves.append(ff.simulate(plan.fleet, signal, "pretrained", record=True).moves)
    assert all((each == moves[0]).all() for each in moves)


@pytest.mark.parametrize("target", [0.1, 0.5, 0.85])
def test_it_holds_the_target_that_is_set(target):
    plan = plan_of(4, target_soc=target, offer_kw=300)
    found = plan.assess(REGD.quantize(plan.levels), "pretrained")
    assert found.target_soc == target
    assert found.result.mean_soc.sum() / plan.fleet.capacity.sum() == pytest.approx(
        target, abs=0.06
    )


def test_terms_go_by_the_battery_and_not_by_its_place_or_the_quantum(monkeypatch):
    batteries = ff.PhysicalFleet.random(9, seed=77).batteries

    def terms(order, quantum_kwh):
        plan = ff.PhysicalFleet(batteries[::order]).quantize(10, quantum_kwh=quantum_kwh)
        return pretrained_terms(plan.fleet)[::order]

    first = terms(1, 0.001)
    monkeypatch.setattr(network, "_ROWS_AT_ONCE", 4)
    assert terms(-1, 0.001) == pytest.approx(first, abs=0.002)
    assert terms(1, 0.0003) == pytest.approx(first, abs=0.05)


def test_cells_that_age_fastest_when_full_are_parked_low():
    steep = ff.Chemistry("steep", lambda soc, _: 4e-3 * soc, lambda *_: 1e-4)
    flat = ff.Chemistry("flat", lambda *_: 2e-3, lambda *_: 1e-4)
    batteries = [ff.Battery(c.name, 400, 200, chemistry=c) for c in (steep, flat)]
    plan = ff.PhysicalFleet(batteries).quantize(10, recharge_minutes=60)
    low, high = plan.assess(REGD.quantize(plan.levels), "pretrained").result.mean_soc
    assert low < 0.7 * high


def test_daily_absences_are_an_input():
    batteries = [ff.Battery(name, 400, 100, chemistry="lfp") for name in ("yard", "van", "bus")]
    trips = [ff.Absence("van", "08:00", "14:00"), ff.Absence("bus", "20:00", "08:00")]
    fleet = ff.PhysicalFleet(batteries).quantize(10, absences=trips, offer_share=0.5).fleet
    assert describe(fleet, fleet.plant.equipment, 0.5)["away"] == pytest.approx([0, 0.25, 0.5])


ODD = [
    {}, {"replacement_cost": 0}, {"charge_kw": 0}, {"discharge_kw": 0},
    {"chemistry": None}, {"converter": None}, {"min_soc": 0.5, "max_soc": 0.51}, {"age_years": 60},
    {"chemistry": ff.Chemistry("ageless", lambda *_: 0.0, lambda *_: 0.0)},
    {"temperature_c": -40}, {"capacity_kwh": 2}, {"capacity_kwh": 50_000},
]  # fmt: skip


@settings(max_examples=40)
@given(st.lists(st.sampled_from(ODD), min_size=1, max_size=3), st.sampled_from([0, 50]))
@pytest.mark.filterwarnings("error")
def test_odd_fleets_get_finite_terms_and_are_served(changes, energy_price):
    usual = ff.Battery("b", 200, 100, 100, chemistry="lfp", converter="notton-2")
    fleet = ff.PhysicalFleet(replace(usual, **each) for each in changes)
    plan = fleet.quantize(10, offer_kw=50, energy_price=energy_price, quantum_kwh=0.005)
    assert np.isfinite(pretrained_terms(plan.fleet)).all()
    ours, balance = (plan.assess([20], policy) for policy in ("pretrained", "balance"))
    assert ours.unserved_kwh == balance.unserved_kwh


def test_a_fleet_without_cells_is_told_what_to_use(cli):
    with pytest.raises(ValueError, match=r"needs a fleet with cells.*tuned.*marginal"):
        ff.simulate(ff.Fleet([20, 30], 3), [1], "pretrained")
    done = cli("simulate", "--capacity", "20,30", "--rate", "3", "--policy", "pretrained")
    assert done.code == 2 and "chemistry" in done.err


def test_the_suite_leaves_it_out_of_scenarios_without_cells():
    plan = plan_of(3)
    requests = REGD.quantize(plan.levels)[:200]
    mine = [
        ff.Scenario(k, f, requests, requests) for k, f in [("a", plan), ("b", ff.Fleet([9], 3))]
    ]
    rows = ff.benchmark("pretrained", scenarios=mine, against=[])
    assert rows[rows["policy"] == "pretrained"]["scenario"].tolist() == ["a"]


def test_a_saved_live_fleet_goes_on_as_it_would_have(tmp_path):
    live = plan_of(5).start("pretrained")
    for k, kw in enumerate(600 * REGD.values[:50]):
        live.step(kw, available=[1, 0.5, 1, 0, 1] if k == 20 else None)
    live.save(tmp_path / "live.npz")
    copies = [ff.LiveFleet.load(tmp_path / "live.npz"), pickle.loads(pickle.dumps(live))]
    for kw in 600 * REGD.values[50:200]:
        wanted = live.step(kw)
        assert all((copy.step(kw) == wanted).all() for copy in copies)


def test_weights_of_another_version_are_refused(tmp_path):
    path = tmp_path / "weights.json"
    path.write_text(network.WEIGHTS.read_text().replace('"version":1', '"version":2'))
    with pytest.raises(ValueError, match="another version"):
        network.Network.read(path)


@pytest.mark.slow
def test_the_training_script_gives_a_network(tmp_path, monkeypatch):
    path, script = tmp_path / "w.json", Path(__file__).parents[2] / "tools/train_pretrained.py"
    monkeypatch.setattr("sys.argv", ["train", str(path), "--fleets", "4", "--episodes", "8"])
    runpy.run_path(str(script), run_name="__main__")
    trained = network.Network.read(path)
    assert trained.inputs == network.shipped().inputs and trained.output.any()
    assert np.isfinite(trained.terms_for(plan_of(3).fleet)).all()
