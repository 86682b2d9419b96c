from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fastfleet as ff
from fastfleet import reports
from fastfleet.reports.kinds import kinds_of
from fastfleet.reports.savings import factors
from fastfleet.reports.sweep_money import findings
from fastfleet.sweeps.sweep import Results

TITANATE = Path(__file__).parents[2] / "examples/fleets/titanate.csv"
# By seed: the costs under balance, pro-rata and ours, and what pro-rata leaves unserved.
SEEDS = [((100, 80, 40), 0), ((100, 120, 70), 0), ((100, 10, 90), 0.3)]
SAVINGS = [0.5, 0.3, 0.1]


def frame():
    """The large fleet's policy saves nothing."""
    rows = [
        {"case": f"x{size}", "capacity": f"{size}", "batteries": size, "policy": policy}
        | {"seed": seed, "cost_per_year": cost if size == 2 else 1e6, "wear": cost, "reward": 0}
        | {"unserved_fraction": short if policy == "pro-rata" else 0, "error": ""}
        for size in (2, 1000)
        for seed, (costs, short) in enumerate(SEEDS)
        for policy, cost in zip(["balance", "pro-rata", "ours"], costs)
    ]
    return pd.DataFrame(rows)


def test_a_saving_is_against_each_fleets_better_rule_and_released_columns_keep_balance():
    ours = Results(frame(), [], by_money=True).summary.iloc[2]
    low, high = stats.ttest_1samp(SAVINGS, 0).confidence_interval()
    assert ours[["saving", "saving_low", "saving_high"]].tolist() == pytest.approx([0.3, low, high])
    assert (ours["baseline"], ours["best_rule"]) == ("balance", "the better rule")
    assert ours["cost_change"] == pytest.approx(-1 / 3)


def test_a_large_fleet_counts_no_more_than_a_small_one():
    results = Results(frame(), [], by_money=True)
    assert findings(results.savings, results.paired)[0].startswith("ours saves 15.0% of the better")


def test_a_report_finds_the_factors_that_vary():
    rows = frame().assign(offer_kw=[100, 200] * 9, fleet="site.csv", recharge_minutes=60)
    given = ["fleets", "offers_kw", "recharge_minutes"]
    assert factors(rows, given) == ["batteries", "offer_kw"]
    assert factors(rows, [*given, "sizes"]) == ["batteries"]


def test_plot_saving():
    ax = reports.plot_saving(frame(), Figure().subplots())
    assert ax.lines[2].get_label() == "ours"
    assert ax.lines[2].get_xydata().ravel() == pytest.approx([2, 30, 1000, 0])
    bar = ax.collections[2].get_segments()[0][:, 1]
    assert bar / 100 == pytest.approx(stats.ttest_1samp(SAVINGS, 0).confidence_interval())
    ax = reports.plot_saving(frame(), Figure().subplots(), x="case", of="wear")
    assert ax.lines[2].get_ydata() == pytest.approx([30, 30])


def test_compare_runs_the_rule_that_it_lacks_and_keeps_its_list(cli):
    command = "compare --steps 720 --step 10 --offer-kw 900 --recharge-minutes 60 --fleet", TITANATE
    document = cli(*command, "--policies balance,marginal --json").json
    (balance, marginal), rule = document["policies"], document["best_rule"]
    assert rule["name"] == "pro-rata" and rule["cost_vs_balance"] < 1
    assert marginal["cost_vs_balance"] == marginal["cost_per_year"] / balance["cost_per_year"]
    assert marginal["cost_vs_best_rule"] == marginal["cost_per_year"] / rule["cost_per_year"]
    printed = cli(*command, "--policies balance,marginal").out
    assert f"marginal costs {1 - marginal['cost_vs_best_rule']:.1%} less than pro-rata" in printed
    assert cli(*command, "--policies balance --json").json["best_rule"] is None


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("{kind} #{k}", ["home (lfp) x300", "plant (lfp) x2"]),
        ("site {k}", ["lfp, 10-100 kWh x300", "lfp, 1,000-10,000 kWh x2"]),
        ("{k}a", ["lfp, 10-100 kWh x300", "lfp, 1,000-10,000 kWh x2"]),
    ],
)
def test_a_large_fleet_is_grouped_by_name_or_else_by_cells_and_size(name, expected):
    sizes = [("home", 10 + k / 10) for k in range(300)] + [("plant", 2000)] * 2
    batteries = tuple(
        ff.Battery(name.format(kind=kind, k=k), kwh, kwh / 2, chemistry="lfp")
        for k, (kind, kwh) in enumerate(sizes)
    )
    names, kinds = kinds_of(batteries, 8)
    assert (names, kinds.tolist()) == (expected, [0] * 300 + [1] * 2)


def test_a_life_says_that_it_lists_only_some(cli):
    rows = [f"home {k},{10 + k / 10},5,lfp" for k in range(30)] + ["plant,200,100,nmc"]
    Path("fleet.csv").write_text("\n".join(["name,capacity_kwh,charge_kw,chemistry", *rows]))
    printed = cli("life --fleet fleet.csv --step 900 --steps 200 --years 0.05").out
    assert "home (lfp) x30" in printed
    assert "lists 2 of the 31 batteries" in printed
