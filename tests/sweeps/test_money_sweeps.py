"""A sweep's keys for recharging, prices and years give what the single commands give."""

from pathlib import Path

import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.reports.sweep_money import findings
from fastfleet.sweeps.study import load_study
from fastfleet.sweeps.sweep import Results

FLEET = "name,capacity_kwh,power_kw,chemistry\nbig,400,200,nmc\nsmall,60,120,lto\n"
STUDY = {"fleets": "fleet.csv", "steps": 720, "policies": ["balance", "marginal"]}
FLAGS = "--fleet fleet.csv --steps 720 --json"


@pytest.fixture(autouse=True)
def files(cli):
    Path("fleet.csv").write_text(FLEET)
    for name, prices in {"dear.csv": [1, 1, 40, 40, 40], "short.csv": [5, 5]}.items():
        hours = pd.date_range("2026-01-01", periods=len(prices), freq="h")
        pd.DataFrame({"time": hours, "price": prices}).to_csv(name, index=False)


def test_lists_make_cases_that_match_compare(cli):
    axes = {"recharge_minutes": [0, 30], "target_soc": [0.4, 0.6], "price": [10, 30]}
    frame = ff.sweep(STUDY | axes | {"energy_price": 80, "score_rule": "pjm-old"}, "out", jobs=1)
    assert (len(frame), frame["case"].nunique()) == (12, 6)
    assert frame["case"].iloc[0].endswith("kW, no recharging, price 10")
    flags = "--recharge-minutes 30 --target-soc 0.6 --price 30 --energy-price 80"
    alone = cli("compare --policies balance,marginal --score-rule pjm-old", FLAGS, flags).json
    for name in ("cost_per_year", "profit_per_year", "score", "reward"):
        assert frame[name].tolist()[-2:] == [policy[name] for policy in alone["policies"]]

    last = pd.read_csv("out/summary.csv").iloc[-1]
    usual, other = frame["profit_per_year"].tolist()[-2:]
    assert last["profit_per_year_difference"] == pytest.approx(other - usual)
    report = Path("out/report.html").read_text()
    assert "Profit a year against target SoC" in report
    assert "big (nmc), small (lto)" in report
    assert report.count("Of 3 ways") == 2


def test_a_price_file_is_keyed_by_its_prices():
    frame = ff.sweep(STUDY | {"prices": "dear.csv", "policies": "balance"}, jobs=1)
    earned = frame["offer_kw"] / 1000 * frame["score"] * 40 * 8766
    assert frame["revenue_per_year"][0] == pytest.approx(earned[0])
    before = load_study(STUDY | {"prices": "dear.csv"}).jobs[0].key
    Path("dear.csv").write_text(Path("dear.csv").read_text().replace(",40", ",41"))
    assert load_study(STUDY | {"prices": "dear.csv"}).jobs[0].key != before


def test_years_match_life(cli):
    settings = 'fleets = "fleet.csv"\nsteps = 720\npolicies = "balance"\nprice = 30\n'
    Path("study.toml").write_text(settings + "years = [0.05, 0.1]\ndiscount_rate = 0.1")
    assert "net present" in cli("sweep study.toml --out out --jobs 1").out
    values = pd.read_csv("out/results.csv").set_index("years")["net_present_value"]
    alone = cli("life --policy balance --price 30 --years 0.1 --discount-rate 0.1", FLAGS).json
    assert values[0.1] == pytest.approx(alone["net_present_value"])
    assert values[0.05] != values[0.1]


def test_every_setting_has_its_own_key():
    axes = {
        "recharge_minutes": [15, 60], "target_soc": [0.4, 0.6], "energy_price": [0, 50],
        "price": [10, 30], "score_rule": ["pjm", "fcr"], "years": [1, 2], "discount_rate": [0, 0.1],
    }  # fmt: skip
    runs = load_study(STUDY | axes | {"policies": "balance"}).jobs
    assert len({run.key for run in runs}) == len({run.case.label for run in runs}) == 2**7
    assert not any(run.case.label.endswith(")") for run in runs)


def test_the_reward_follows_the_case_unless_it_is_given():
    policies = ["greedy", {"name": "naive", "reward": "proxy-literal"}]
    study = STUDY | {"capacities": [[9, 9]], "rate": 2, "policies": policies}

    def rewards(**more):
        return [run.policy.reward for run in load_study(study | more).jobs]

    assert rewards() == ["proxy", "proxy-literal", "exact", "proxy-literal"]
    assert rewards(reward="proxy") == ["proxy", "proxy-literal"] * 2


def test_a_saving_by_serving_less_is_no_finding():
    frame = pd.DataFrame({
        "case": "one", "capacity": "", "policy": ["balance", "idle", "good", "bad"], "seed": 0,
        "cost_per_year": [1000, 100, 900, 1300], "unserved_fraction": [0, 0.5, 0, 0],
        "wear": 1, "reward": 0, "error": "",
    })  # fmt: skip

    def found(rows):
        results = Results(rows, [], by_money=True)
        return findings(results.savings, results.paired)

    first, *_, worse, unfair = found(frame)
    assert first == "good costs 100 a year less than balance."
    assert "bad (300)" in worse
    assert unfair.startswith("idle gains more (900), but serves less")
    assert found(frame[frame["policy"] != "good"])[0].startswith("No policy pays")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target_soc": 0.5}, "goes with recharge_minutes"),
        ({"target_soc": 0.5, "recharge_minutes": 0}, "above 0"),
        ({"target_soc": 50, "recharge_minutes": 60}, "target_soc"),
        ({"recharge_minutes": "hourly"}, "recharge_minutes"),
        ({"price": [10, "x"]}, "price must be"),
        ({"price": [10, None]}, "holds None"),
        ({"price": 1, "prices": "dear.csv"}, "not both"),
        ({"prices": [10, 20]}, "go under price"),
        ({"prices": ["dear.csv", "short.csv"]}, "short.csv"),
        ({"price": 30, "steps": 100}, "hour"),
        ({"price": 30, "score_rule": "ercot"}, "pjm-old"),
        ({"mileage_ratio": 2}, "goes with prices"),
        ({"discount_rate": 0.1}, "goes with years"),
        ({"years": -1}, "years"),
        ({"price": list(range(1000)), "years": list(range(1000))}, "over the limit"),
    ],
)
def test_a_bad_setting_is_refused_before_any_run(change, message):
    with pytest.raises(ValueError, match=message):
        load_study(STUDY | change)
