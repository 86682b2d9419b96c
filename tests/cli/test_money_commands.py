import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff

CELLS = """name,capacity_kwh,charge_kw,replacement_cost,chemistry,converter
<i>plant</i>,400,300,100000,lfp,notton-2
flex,60,200,30000,lto,notton-2
"""
PLAIN = "name,capacity_kwh,charge_kw,efficiency\na,100,300,0.9\nb,40,200,1\n"
YEAR_HOURS = 8766
WORST = """def policy(simulator, request):
    (low, other_low), (high, other_high) = simulator.bounds
    served = simulator.served(request)
    first = min(high, served - other_low) if simulator.steps % 2 else max(low, served - other_high)
    return [first, served - first]
"""


@pytest.fixture
def files(cli):
    """Two fleets, and eight hours of signal from noon on 1 July."""
    Path("cells.csv").write_text(CELLS)
    Path("plain.csv").write_text(PLAIN)
    values = ff.MarkovSignal.builtin("regd", 1000).sample(8 * 360, seed=1) / 1000
    times = pd.date_range("2024-07-01 12:00", periods=len(values), freq="10s")
    pd.DataFrame({"time": times, "signal": values}).to_csv("signal.csv", index=False)


def write_prices(times, prices):
    pd.DataFrame({"time": times, "price": prices}).to_csv("prices.csv", index=False)


def only(done):
    [entry] = done.json["policies"]
    return entry


@pytest.mark.parametrize("rule", ["pjm", "pjm-old"])
def test_revenue_is_offer_times_score_times_price_in_the_exported_dispatch(cli, files, rule):
    prices = np.arange(24) + 10.0
    write_prices(pd.date_range("2024-07-01", periods=24, freq="h"), prices)
    entry = only(
        cli(
            "simulate signal.csv --fleet plain.csv --offer-kw 450 --recharge-minutes 30",
            f"--prices prices.csv --score-rule {rule} --out out.csv --json",
        )
    )
    rows = pd.read_csv("out.csv")
    assert 0 < rows["basepoint_kw"].abs().max() <= 50
    response = rows["served_kw"] - rows["basepoint_kw"]
    scores = ff.score(rows["request_kw"] / 450, response / 450, 10, rule=rule)
    assert scores.min() < 0.95
    revenue = (0.45 * scores * (scores >= 0.25) * prices[12:20]).sum()
    assert entry["revenue_per_year"] == pytest.approx(revenue * YEAR_HOURS / 8)
    assert (entry["score"], entry["worst_hour_score"]) == pytest.approx(
        (scores.mean(), scores.min())
    )
    assert entry["profit_per_year"] == pytest.approx(
        entry["revenue_per_year"] - entry["replacement_cost_per_year"] - entry["loss_cost_per_year"]
    )


def test_compare_is_paid_the_prices_of_the_second_half(cli, files):
    write_prices(pd.date_range("2024-07-01 12:00", periods=8, freq="h"), [0] * 4 + [40] * 4)
    command = "compare signal.csv --fleet cells.csv --policies balance --json"
    listed, flat = only(cli(command, "--prices prices.csv")), only(cli(command, "--price 40"))
    assert listed["revenue_per_year"] == pytest.approx(flat["revenue_per_year"])
    assert "revenue_per_year" not in only(cli(command))


def test_an_hour_that_the_clock_repeats_is_paid_twice(cli, files):
    hours = pd.date_range("2024-11-03 04:00", periods=10, freq="h", tz="UTC")
    local = hours.tz_convert("America/New_York").tz_localize(None)
    assert not local.is_unique
    write_prices(local, 2.0 ** np.arange(10))
    times = pd.date_range("2024-11-03 00:00", periods=4 * 360, freq="10s")
    pd.DataFrame({"time": times, "signal": 0.1}).to_csv("night.csv", index=False)
    done = cli("simulate night.csv --fleet plain.csv --prices prices.csv --score-rule fcr --json")
    assert only(done)["revenue_per_year"] == pytest.approx(0.35 * 15 / 4 * YEAR_HOURS)


def test_frequency_under_fcr_is_paid_whatever_its_score(cli, files):
    Path("hz.csv").write_text("frequency_hz\n" + "49.85\n" * 720)
    entry = only(
        cli("simulate hz.csv --sample-seconds 10 --fcr --fleet plain.csv --price 9 --json")
    )
    assert entry["score"] < 0.5
    assert entry["revenue_per_year"] == pytest.approx(0.35 * 9 * YEAR_HOURS)


def test_a_fleet_that_cannot_follow_is_told_when_it_is_disqualified(cli, files):
    np.save("up.npy", np.ones(120 * 6))
    done = cli("simulate up.npy --sample-seconds 600 --fleet plain.csv --price 30 --json")
    assert only(done)["disqualified_hour"] == 100
    assert only(done)["revenue_per_year"] == 0
    assert "disqualified after 100 hours" in done.err
    assert "--recharge-minutes" in done.err


def test_under_an_hour_there_is_no_score(cli, files):
    done = cli("simulate signal.csv --fleet plain.csv --steps 359 --json")
    assert only(done)["score"] is None
    assert "shorter than an hour" in done.err


def test_the_exact_reward_is_the_default_where_money_counts(cli, files):
    command = "simulate signal.csv --offer-kw 20 --steps 400 --json --fleet"
    for fleet, exact in [("cells.csv", True), ("plain.csv --price 30", True), ("plain.csv", False)]:
        entry = only(cli(command, fleet))
        assert (entry["reward"] == pytest.approx(-entry["wear"])) == exact


def test_a_shortfall_costs_the_reward_what_it_costs_the_revenue(cli, files):
    entry = only(cli("simulate signal.csv --fleet plain.csv --offer-kw 200 --price 30 --json"))
    forgone = (0.2 * 30 * YEAR_HOURS - entry["revenue_per_year"]) * 8 / YEAR_HOURS
    assert forgone > 0.1
    assert -entry["reward"] - entry["wear"] == pytest.approx(forgone, rel=0.2)


def test_a_learned_target_is_also_tried_with_balance(cli, files):
    command = "compare signal.csv --fleet cells.csv --recharge-minutes 60 --step 60 --json"
    tuned = only(cli(command, "--policies tuned --option evaluations=60"))
    assert tuned["target_soc"] != 0.5
    fixed = only(cli(command, f"--policies balance --target-soc {tuned['target_soc']}"))
    assert tuned["balance_at_target"]["cost_per_year"] == pytest.approx(fixed["cost_per_year"])


def test_a_bound_is_shown_only_where_one_holds(cli, files):
    command = "compare signal.csv --policies balance,marginal --fleet"
    assert all(
        0 < e["wear_bound"] <= e["wear"] for e in cli(command, "plain.csv --json").json["policies"]
    )
    assert "bound" in cli(command, "plain.csv").out
    assert all("wear_bound" not in e for e in cli(command, "cells.csv --json").json["policies"])


def test_the_table_and_the_report_say_what_does_not_pay(cli, files):
    Path("worst.py").write_text(WORST)
    done = cli(
        "compare signal.csv --fleet cells.csv --recharge-minutes 60 --price 1 --steps 400",
        "--policies balance,worst:policy --report r.html",
    )
    page = Path("r.html").read_text()
    for text in ("No policy pays", "worst:policy does not pay", "offer does not pay", "flex (lto)"):
        assert text in done.out
        assert text in page
    assert "Who carries the work" in page
    assert "<i>" not in page
    assert done.err.count("tested range") == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate signal.csv --fleet plain.csv --prices prices.csv", "do not cover the signal"),
        ("compare signal.csv --fleet plain.csv --prices prices.csv", "2024-07-01 19:00"),
        ("life signal.csv --fleet plain.csv --prices prices.csv", "do not cover the signal"),
        ("offer signal.csv --fleet plain.csv --prices prices.csv", "do not cover the signal"),
        ("simulate signal.csv --fleet plain.csv --prices signal.csv", "price"),
        ("compare signal.csv --fleet plain.csv --price 3 --steps 300", "shorter than an hour"),
        ("simulate --fleet plain.csv --price 3 --prices prices.csv", "not both"),
        ("simulate --fleet plain.csv --price -3", "price must be"),
        ("simulate --fleet plain.csv --mileage-ratio 3", "need --prices"),
        ("simulate --fleet plain.csv --score-rule ercot", "pjm-old"),
        ("simulate --fleet plain.csv --target-soc 0.4", "--recharge-minutes"),
        ("simulate --fleet plain.csv --prices prices.csv --out prices.csv", "one of the inputs"),
        ("simulate --capacity 9 --rate 1 --price 30", "--price needs --fleet"),
        ("life", "--fleet"),
        ("life --fleet plain.csv --years 0", "years"),
        ("life --fleet plain.csv --years 1000", "years"),
        ("life --fleet plain.csv --discount-rate 7", "a share such as 0.07"),
        ("life --fleet plain.csv --step 0.001", "--step"),
        ("life signal.csv --fleet plain.csv --policy tuned --whole-signal", "trained on"),
        ("offer --fleet plain.csv", "--price"),
        ("offer --fleet plain.csv --price 9 --offers-kw 0,10", "offer_kw"),
        ("offer --fleet plain.csv --price 9 --offers-kw 5 --offer-kw 5", "not both"),
    ],
)
def test_bad_market_input_names_its_cause(cli, files, command, message):
    write_prices(pd.date_range("2024-07-01 12:00", periods=7, freq="h"), 30)
    done = cli(command)
    assert (done.code, done.out) == (2, "")
    assert message in done.err.splitlines()[-1]


def test_life_prints_its_years_and_writes_a_report(cli, files):
    command = "life signal.csv --fleet cells.csv --step 300 --price 30 --years 2.5"
    found = cli(command, "--recharge-minutes 60 --json --report life.html").json
    assert [year["year"] for year in found["years"]] == [1, 2, 3]
    assert set(found["years"][0]) >= {"capacity", "unserved_fraction", "score", "revenue", "cost"}
    page = Path("life.html").read_text()
    assert f"{found['net_present_value']:,.0f}" in page
    assert page.count("<img") == 4
    assert "<i>" not in page
    assert "net present value" in cli(command).out


def test_a_large_fleets_life_is_told_by_its_rows(cli):
    Path("many.csv").write_text("name,capacity_kwh,charge_kw,count\nhome,9,9,30\nvan,60,11,20\n")
    done = cli("life --fleet many.csv --step 900 --steps 50 --years 0.02 --report life.html")
    assert (done.out.count("home x30"), done.out.count("van x20")) == (1, 1)
    assert "median" in Path("life.html").read_text()


def test_offer_prints_the_life_that_confirmed_its_point(cli, files):
    command = "offer signal.csv --fleet cells.csv --step 300 --price 30 --json --jobs 1"
    found = cli(command, "--offers-kw 200,400 --target-socs 0.3,0.6 --report o.html").json
    best, kept = found["best"], [entry for entry in found["offers"] if not entry["breaks"]]
    assert len(found["offers"]) == 4 > len(kept)
    assert best == max(kept, key=lambda entry: entry.get("life_profit_per_year", -1e99))
    life = cli(*shlex.split(found["life_command"])[1:], "--json").json
    assert life["years"][0]["unserved_fraction"] == best["first_year_unserved_fraction"]
    cash = sum(year["revenue"] - year["cost"] for year in life["years"])
    profit = (cash + life["value_at_end"] - life["value_at_start"]) / 15
    assert profit == pytest.approx(best["life_profit_per_year"], 1e-4)
    page = Path("o.html").read_text()
    assert page.count("<img") == 3
    for fact in f"{best['offer_kw']:g} kW", "30 a MW an hour", "<dd>pjm", ">best<":
        assert page.index(fact) < page.index("<img")
