"""The sibling models, and the costs of one dispatch under them."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import fastfleet as ff
from fastfleet.cli import app
from fastfleet.model.costing import costs_of
from fastfleet.model.fleet import save_fleet, subset
from fastfleet.model.recording import Sampler
from fastfleet.plant.cells.chemistries import FAMILIES, as_chemistry
from fastfleet.plant.cells.stresses import Stresses
from fastfleet.policies.simulator import run_of

BATTERIES = [
    ff.Battery("plant", 2000, 1000, chemistry="nmc-50ah", converter="notton-2", temperature_c=30),
    ff.Battery("flex", 250, 500, chemistry="lfp", count=2),
    ff.Battery("titan", 100, 300, chemistry="lto"),
]


def planned(batteries):
    plan = ff.PhysicalFleet(batteries).quantize(10, recharge_minutes=60)
    return plan, ff.MarkovSignal.builtin("regd", plan.levels).sample(8000)


@pytest.mark.parametrize(
    ("name", "mild", "harsh"),
    [
        ("nmc-50ah-b2", (0.0230818, 0.0290252), (0.0484844, 0.00667302)),
        ("nmc-75ah", (0.00414477, 0.0206471), (0.0270886, 0.00697574)),
        ("nca", (0.0381253, 0.0220974), (0.0758585, 0.00846559)),
    ],
)
def test_cells_match_blast_lite(name, mild, harsh):
    model = as_chemistry(name)
    for (soc, celsius, depth, rate), theirs in [
        ((0.5, 25, 0.8, 0.5), mild),
        ((0.8, 35, 0.3, 1), harsh),
    ]:
        calendar = model.calendar_damage(soc, celsius) * 365 * 86400
        cycling = model.cycle_damage(depth, soc, rate, celsius) * 500 / depth
        assert model.losses(calendar, cycling) == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("name", ["nmc-50ah-b2", "NMC 75 Ah"])
def test_a_judge_ages_a_log_and_is_refused_for_a_battery(name):
    assert 0.5 < ff.age([0.1, 0.9, 0.1], 43200, name).capacity < 1
    with pytest.raises(ValueError, match="only judges"):
        ff.Battery("a", 1, 1, chemistry=name)


@pytest.mark.parametrize("model", sum(FAMILIES, ()), ids=lambda model: model.name)
def test_bins_agree_with_the_steps(model):
    plan, signal = planned(BATTERIES[:1])
    path = plan.assess(signal, "balance", record=True).result.soc[:, 0] / plan.fleet.capacity[0]
    path = np.concatenate([path[path.argmax() :], path[path.argmax() :][-2::-1]])  # A closed loop.
    aged = ff.age(path, 10, model, years=365.25 / 365)
    losses = np.ravel(model.losses(*Stresses.of([path], 10).yearly(model, np.array([25.0]))))
    assert losses == pytest.approx((aged.calendar_loss, aged.cycle_loss), rel=0.02)


@pytest.mark.parametrize("policy", ["balance", "marginal"])
def test_a_judge_costs_what_a_fleet_of_its_cells_would_on_that_dispatch(policy):
    plan, signal = planned(BATTERIES)
    ran = plan.assess(signal, policy, record=True)
    costs = dict(zip(plan.fleet.judges.names, plan.fleet.judges.costs(ran.result)))
    assert len(costs) == 11 and costs["their own models"] == ran.cost_per_year
    for lfp, nickel in [("lfp", "nmc-50ah"), ("lfp-250ah", "nmc"), ("lfp", "nca")]:
        other = [replace(b, chemistry=c) for b, c in zip(BATTERIES, (nickel, lfp, "lto"))]
        fleet = planned(other)[0].fleet
        simulator = ff.Simulator(fleet, lambda *_: None)
        for request, moves in zip(signal, ran.result.moves):
            simulator.step(request, moves)
        theirs = costs_of(fleet.plant.economics, simulator.result()).total
        assert costs[f"{lfp} and {nickel}"] == pytest.approx(theirs, rel=0.005)


def test_judges_follow_subsets_and_pickled_plans_and_are_never_saved():
    plan, signal = planned(BATTERIES)
    assert pickle.loads(pickle.dumps(plan)).fleet.judges.names == plan.fleet.judges.names
    assert "judges" not in str(save_fleet(plan.fleet))
    titan = subset(subset(plan.fleet, np.array([3, 0])), np.array([0]))
    costs = titan.judges.costs(ff.simulate(titan, signal, "balance", record=True))
    assert costs.shape == (11,) and np.ptp(costs) == 0


def test_a_battery_at_rest_is_judged_by_the_calendar():
    plan, _ = planned(BATTERIES[1:2])
    costs = plan.fleet.judges.costs(plan.assess([0] * 9, "balance", record=True).result)
    lives = [ff.age([0.5, 0.5], 10, name).life_years for name in ("lfp", "lfp", "lfp-250ah")]
    assert costs == pytest.approx(150_000 / np.array(lives), rel=0.002)


def test_a_sample_stands_for_a_large_fleet():
    plan = ff.PhysicalFleet.random(200, seed=1).quantize(10, recharge_minutes=60)
    signal, judges = ff.MarkovSignal.builtin("regd", plan.levels).sample(4000), plan.fleet.judges
    result, sample = plan.assess(signal, "balance", record=True).result, judges.sample(plan.fleet)
    rows = np.unique(sample[sample >= 0])
    assert len(rows) <= 24
    run = run_of(ff.Simulator(plan.fleet, "balance"))
    run.sampler = Sampler(run.engine, run.result, rows, 2000)
    run.follow(signal)
    assert np.array_equal(run.sampler.paths, result.soc[:2001, rows])
    assert (run.sampler.early.steps, run.result().wear) == (2000, pytest.approx(result.wear))
    costs = judges.costs(result, run.sampler.paths, sample, run.sampler.early)
    assert costs == pytest.approx(judges.costs(result), rel=0.03)


@pytest.mark.parametrize("more", [[], ["--audit"], ["--price", "30"]])
def test_compare_gives_the_range_and_says_that_a_saving_can_reverse(more):
    fleet = Path(__file__).parents[2] / "examples/fleets/nmc-plant.csv"
    command = ["compare", "--fleet", str(fleet), "--steps", "6000", "--recharge-minutes", "60"]
    command += ["--policies", "balance,marginal", *more]
    document = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    balance, marginal = document["policies"]
    low, high = marginal["cost_vs_balance_range"]
    assert balance["cost_vs_balance_range"] == [1, 1]
    assert low <= marginal["cost_vs_balance"] < 1 < high
    assert "can reverse" in document["notes"][-1] and "tuned.robust=true" in document["notes"][-1]
    if not more:
        assert f"{low - 1:+.1%} to {high - 1:+.1%}" in CliRunner().invoke(app, command).stdout
