"""What was stored or promised keeps its meaning. The figures are those of the writing release."""

import json
import lzma
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.plant.batteries import column

STORED = Path(__file__).with_name("stored")
SHEET = ff.StressCurve.from_data_sheet([0.2, 0.8], [3e4, 4e3])
FLEET = ff.Fleet([4, 6], [2, 3], efficiency=[1, 0.9], stress=["xu", SHEET])
TOY = ff.MarkovSignal.builtin("toy").sample(400)
REGD = ff.MarkovSignal.builtin("regd").sample(3000)


@pytest.mark.parametrize(
    ("file", "fleet", "signal", "wear"),
    [
        ("tabular-1.npz", FLEET, TOY, 0.009823819382566178),
        ("elm-1.npz", FLEET, TOY, 0.010825489882348483),
        ("tuned-1.npz", ff.Fleet([900, 3600, 500], [5, 10, 4]), REGD, 9.125585894818178e-05),
    ],
)
def test_policies(simd, file, fleet, signal, wear):
    policy = ff.load_policy(STORED / file)
    assert ff.simulate(fleet, signal, policy).wear == pytest.approx(wear, rel=1e-9)
    assert len(policy.learning_curve.values) > 1


def test_snapshot():
    simulator = ff.Simulator.load(STORED / "snapshot-1.npz")
    simulator.run(TOY[50:])
    unbroken = ff.simulate(FLEET, TOY, "naive", seed=7, record=True)
    assert np.array_equal(simulator.result().soc, unbroken.soc)
    assert simulator.result().wear == pytest.approx(unbroken.wear, rel=1e-12)


def test_snapshot_with_cells():
    simulator = ff.Simulator.load(STORED / "snapshot-2.npz")
    assert (simulator.steps, simulator.basepoint) == (50, -21)
    simulator.run(40 * TOY[50:])
    result = simulator.result()
    assert result.audit()
    assert (result.wear, result.unserved) == (pytest.approx(0.7289398071692947, rel=1e-7), 0)


def test_pickles():
    old = pickle.loads((STORED / "pickles-1.pkl").read_bytes())
    assert old["fleet"] == FLEET
    assert ff.simulate(FLEET, TOY, old["policy"]).wear == pytest.approx(0.007818513908328228)
    assert old["result"].audit() and old["audit"]
    assert old["result"].wear == pytest.approx(ff.simulate(FLEET, TOY[:50], "balance").wear)
    old["simulator"].run(TOY[50:])
    unbroken = ff.simulate(FLEET, TOY, "naive", seed=7, record=True)
    assert np.array_equal(old["simulator"].result().soc, unbroken.soc)
    assert old["simulator"].result().reward == pytest.approx(unbroken.reward, rel=1e-12)
    for plan in old["plan"], old["plan"].physical.quantize(60):
        again = plan.assess(TOY * 40, "balance")
        assert again.life_years == pytest.approx(old["assessment"].life_years)
    assert np.array_equal(old["counter"].result().ranges, old["cycles"].ranges)
    assert np.array_equal(old["markov"].sample(400), TOY)
    for action in np.random.default_rng(0).uniform(-1, 1, (20, 2, 2))[8:]:
        info = old["environments"].step(action)[4]
    assert info["wear"] == pytest.approx([0.00010171232561064788, 0.00036178499836165217])
    assert info["unserved_fraction"] == pytest.approx([0.8292682926829268, 0.475])


def test_sweep_folder(cli):
    shutil.copytree(STORED / "sweep-1", "out")
    done = cli("sweep", STORED / "study.toml", "--out out --json").json
    assert (done["runs"], done["new_runs"]) == (6, 0)
    assert sum(row["wear"] for row in done["summary"]) == pytest.approx(0.5188681434751781)


def test_sweep_folder_with_cells_recharging_prices_and_years(cli):
    shutil.copytree(STORED / "cell-sweep-1", "out")
    for study, runs, cost in [
        ("short.toml", 24, 343704.7418473768),
        ("years.toml", 2, 26208.030782532976),
    ]:
        done = cli("sweep", Path("out", study), "--out out --json").json
        assert (done["runs"], done["new_runs"]) == (runs, 0)
        assert sum(row["cost_per_year"] for row in done["summary"]) == pytest.approx(cost)


def test_pickles_of_a_plan_an_assessment_a_life_and_offers():
    old = pickle.loads(lzma.decompress((STORED / "pickles-2.pkl.xz").read_bytes()))
    plan, assessment, life = old["plan"], old["assessment"], old["life"]
    assert (plan.offer_kw, plan.recharge_minutes, plan.target_soc) == (150, 30, 0.4)
    assert assessment.profit_per_year == pytest.approx(19894.230721590186)
    for same in plan, pickle.loads(pickle.dumps(plan)):
        again = same.assess(old["signal"], "balance")
        for name in "revenue_per_year", "loss_cost_per_year":
            assert getattr(again, name) == pytest.approx(getattr(assessment, name), rel=1e-3)
        # That release charged a used battery more a year than a new one.
        new = column(plan.physical.batteries, "age_years") == 0
        assert new.any()
        assert again.cycling_costs[new] == pytest.approx(assessment.cycling_costs[new], rel=1e-3)
        assert (again.target_soc, again.notes != ()) == (0.4, True)
    assert replace(plan).fleet.weight.tolist() == plan.fleet.weight.tolist()
    assert replace(plan, target_soc=0.2).assess(old["signal"], "balance").target_soc == 0.2
    assert life.net_present_value == pytest.approx(-15088.79160778591)
    assert (life.years[0].year, life.replacements[0].battery) == (1, "old")
    assert life.figures()["replacements"] == len(life.replacements)
    assert life.estimated_life_years.shape == (2,)
    assert old["offers"].best["offer_kw"] in (100, 150)
    assert ff.age([0.2, 0.8], 3600, old["chemistry"]).capacity == pytest.approx(
        old["ageing"].capacity
    )


def test_a_pickled_vector_environment_draws_the_same_episodes():
    environments, observations = pickle.loads((STORED / "environments-2.pkl").read_bytes())
    assert np.array_equal(environments.reset()[0], observations)


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    arrays = dict(np.load(STORED / "elm-1.npz"))
    header = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 99})
    np.savez(tmp_path / "new.npz", **arrays | {"header": np.frombuffer(header.encode(), np.uint8)})
    with pytest.raises(ValueError, match="upgrade"):
        ff.load_policy(tmp_path / "new.npz")


@pytest.mark.parametrize(
    ("name", "early_wear", "net_requests"),
    [
        ("paper-pair-v1", 0.0028853957832591006, [247, 1108]),
        ("twins-v1", 0.00010370346284699389, [22684, 51144]),
        ("pair-v1", 8.943077222284385e-05, [22684, 51144]),
        ("eight-v1", 0.00033157688856572906, [90630, 204284]),
        ("lossy-eight-v1", 0.000318249656158022, [90630, 204284]),
        ("thousand-v1", 0.03799878924503775, [6985767, 3136895]),
    ],
)
def test_scenarios(name, early_wear, net_requests):
    scenario = ff.scenario(name)
    assert [scenario.signal.sum(), scenario.training_signal.sum()] == net_requests
    result = ff.simulate(scenario.fleet, scenario.signal[:2000], "balance")
    assert result.wear == pytest.approx(early_wear, rel=1e-9)


def test_snapshot_with_heat_a_trip_and_a_derated_battery():
    simulator = ff.Simulator.load(STORED / "snapshot-3.npz")
    assert (simulator.steps, simulator.bounds[1].tolist()) == (50, [0, 109])
    simulator.run(40 * TOY[50:])
    result = simulator.result()
    assert (result.wear, result.unserved) == (pytest.approx(6.821241526763362, rel=1e-7), 0)
    assert result.peak_temperature_c == pytest.approx([27.93961, 31.4])
