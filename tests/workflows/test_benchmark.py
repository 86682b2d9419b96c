import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.studies.suite import summarised


@pytest.fixture(scope="module")
def mine():
    plan = ff.PhysicalFleet.random(3).quantize(10, recharge_minutes=60)
    requests = ff.MarkovSignal.builtin("regd", plan.levels).sample(1500)
    return ff.Scenario("<mine>", plan, requests[:500], requests[500:])


@pytest.mark.parametrize(
    ("name", "offer_kw", "capacity", "net_requests", "early_cost"),
    [
        ("lfp-four-v1", 1558, 170_000, [488848, 1103881], 129_832),
        ("mixed-four-v1", 1558, 170_000, [488848, 1103881], 165_861),
        ("mixed-64-v1", 13028, 4_557_580, [8176956, 18463725], 1_920_388),
        ("mixed-thousand-v1", 200757, 65_040_100, [79505582, 35702378], 30_577_208),
        ("depot-v1", 1042, 1_136_000, [1307931, 2953129], 139_232),
    ],
)
def test_a_scenario_never_changes(name, offer_kw, capacity, net_requests, early_cost):
    scenario = ff.scenario(name)
    assert (scenario.plan.offer_kw, scenario.fleet.capacity.sum()) == (offer_kw, capacity)
    assert [scenario.signal.sum(), scenario.training_signal.sum()] == net_requests
    cost = scenario.plan.assess(scenario.signal[:3000], "balance").cost_per_year
    assert cost == pytest.approx(early_cost, rel=1e-4)


def test_ones_own_scenario_is_scored_by_cost_on_its_own_signal(mine, tmp_path):
    rows = ff.benchmark(scenarios=mine, against="marginal", seeds=2, report=tmp_path / "suite.html")
    plan = mine.plan.priced(mine.training_signal)
    costs = [plan.assess(mine.signal, name).cost_per_year for name in rows["policy"]]
    assert rows["cost_per_year"].tolist() == pytest.approx(costs)
    assert rows["cost_vs_balance"][1] == pytest.approx(costs[1] / costs[0])
    assert rows["cost_vs_balance_low"].isna().all()  # The seeds changed nothing.
    page = (tmp_path / "suite.html").read_text()
    assert "&lt;mine&gt;" in page and "<mine>" not in page and f"{costs[1]:,.0f}" in page


def test_seeds_draw_other_signals_and_give_an_interval():
    row = ff.benchmark(scenarios="pair-v1", against="naive", seeds=3).iloc[1]
    drawn = [ff.scenario("pair-v1", seed) for seed in range(3)]
    wear = [
        [ff.simulate(s.fleet, s.signal, p, seed=k).wear for k, s in enumerate(drawn)]
        for p in ("naive", "balance")
    ]
    ratios = np.divide(*wear)
    margin = 4.302653 * ratios.std(ddof=1) / np.sqrt(3)
    found = row[["wear_vs_balance_low", "wear_vs_balance", "wear_vs_balance_high"]].tolist()
    assert margin > 0 and found == pytest.approx(ratios.mean() + np.array([-margin, 0, margin]))


def test_what_serves_less_is_marked_and_ranks_last():
    runs = pd.DataFrame(
        {
            "scenario": "one", "seed": 0, "wear": 1.0,
            "policy": ["balance", "shirker", "good", "dear"],
            "cost_per_year": [100.0, 10, 80, 120],
            "unserved_fraction": [0.01, 0.016, 0.014, 0],
        }
        | dict.fromkeys(["ns_per_battery_step", "train_seconds", "wear_bound", "gap_to_bound"], 0)
    )  # fmt: skip
    rows = summarised(runs)
    assert rows["serves_less"].tolist() == [False, True, False, False]
    assert rows["rank"].tolist() == [2, 4, 1, 3]


def test_the_command(cli):
    line = "benchmark --scenarios pair-v1,lfp-four-v1 --against naive --report suite.html"
    results = cli(line, "--json").json["results"]
    assert [row["cost_vs_balance"] is None for row in results] == [True, True, False, False]
    assert "ranks first" in Path("suite.html").read_text()
    assert "scored by wear under xu" in cli("benchmark --scenarios pair-v1 --against naive").out
    assert cli("benchmark --scenarios pair-v9").code == 2


def test_misuse(mine):
    with pytest.raises(ValueError, match="seeds"):
        ff.benchmark(seeds=0)
    with pytest.raises(ValueError, match="two scenarios"):
        ff.benchmark(scenarios=[mine, ff.Scenario("<mine>", mine.fleet, [1], [1])])
    with pytest.raises(ValueError, match="comes from"):
        ff.Scenario("other", ff.Fleet([9], 1), [1], [1], mine.plan)


@pytest.mark.slow
def test_the_committed_table_is_what_its_command_makes(monkeypatch):
    root = Path(__file__).parents[2]
    monkeypatch.syspath_prepend(root / "benchmarks")
    script = runpy.run_path(str(root / "benchmarks/suite_table.py"))
    stored = pd.read_csv(script["RESULTS"])
    assert all(text in (root / "docs/results.md").read_text() for text in script["tables"](stored))
    row = ff.benchmark(script["POLICIES"]["ppo"], scenarios="lfp-four-v1", against=[], seeds=3)
    kept = stored.set_index(["scenario", "policy"]).loc["lfp-four-v1", "ppo"]
    assert row["cost_per_year"][1] == pytest.approx(kept["cost_per_year"], rel=0.01)
