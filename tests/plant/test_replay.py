import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff

FLEET_FILE = Path(__file__).parents[2] / "examples/fleet.csv"
FIVE = ff.read_fleet(FLEET_FILE)
PLAN = FIVE.quantize(10, offer_kw=600, price=30)
REQUESTS = 600 * np.sin(np.arange(5000) / 7) * np.cos(np.arange(5000) / 100)
SPLIT = np.array([12, 4, 4, 3, 1]) / 24
PAIR = "name,capacity_kwh,charge_kw\nnorth,100,50\nnorth 2,100,50\n"


@pytest.mark.parametrize("share", [1, 0.9, 0.5])
def test_an_unrounded_dispatch_is_judged_by_what_it_gives(share):
    judged = PLAN.replay(np.outer(share * REQUESTS, SPLIT), REQUESTS)
    assert judged.unserved_fraction == pytest.approx(1 - share, abs=2e-4)
    assert judged.worst_hour_unserved_fraction == pytest.approx(1 - share, abs=1e-3)
    theirs = ff.score(REQUESTS / 600, share * REQUESTS / 600, 10)
    assert judged.hourly_scores == pytest.approx(theirs, abs=1e-3)
    assert "cut" not in judged.note_kinds


def test_what_cannot_be_done_is_cut_and_told():
    plan = ff.PhysicalFleet([ff.Battery("a", 100, 50), ff.Battery("b", 10, 50)]).quantize(
        36, quantum_kwh=0.01
    )
    judged = plan.replay([[80, -20]] * 50)
    assert judged.result.final_soc * plan.quantum_kwh == pytest.approx([75, 0])
    (note,) = [note for note in judged.notes if "were cut" in note]
    assert "15 kWh beyond the power that was available (a)" in note
    assert "5 kWh beyond empty or full (b)" in note


def test_no_request_gives_no_score():
    judged = PLAN.replay(np.outer(REQUESTS, SPLIT))
    assert math.isnan(judged.score) and math.isnan(judged.revenue_per_year)
    assert judged.unserved_kwh == 0 and "request" in judged.note_kinds


def test_a_wrong_sign_or_offer_is_noted():
    judged = PLAN.replay(np.outer(-2 * REQUESTS, SPLIT), 2 * REQUESTS)
    assert {"sign", "request"} <= set(judged.note_kinds)


def test_a_live_fleets_own_dispatch_is_judged_as_it_was():
    plan = FIVE.quantize(10, recharge_minutes=60)
    live = plan.start("marginal")
    judged = plan.replay([live.step(2.7 * request) for request in REQUESTS], 2.7 * REQUESTS)
    assert judged.cost_per_year == pytest.approx(live.assess().cost_per_year, rel=1e-6)
    assert judged.unserved_fraction == pytest.approx(live.assess().unserved_fraction, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([np.zeros((5, 9))], "a column for each of 5 batteries"),
        ([np.zeros((0, 5))], "a row for each step"),
        ([np.full((2, 5), np.nan)], "must be a number"),
        ([np.zeros((2, 5)), [1, 2, 3]], "each of the dispatch's 2 steps"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(ValueError, match=message):
        PLAN.replay(*arguments)


def test_our_own_dispatch_reads_back(cli):
    flags = "--offer-kw 2200 --price 30 --json --fleet", FLEET_FILE
    ran = cli("simulate --steps 1500 --policy marginal --recharge-minutes 30 --out d.csv", *flags)
    read = cli("assess d.csv", *flags).json
    assert read.keys() == ran.json.keys() and read["signal"]["step_seconds"] == 10
    ours, theirs = read["policies"][0], ran.json["policies"][0]
    assert theirs["unserved"] > 0
    for name in ("cost_per_year", "unserved", "score", "profit_per_year", "served_kwh", "damage"):
        assert ours[name] == pytest.approx(theirs[name], rel=1e-6)


def test_a_depot_reads_back_from_its_start(cli):
    Path("f.csv").write_text(PAIR)
    Path("a.csv").write_text("battery,leaves,returns,leave_soc,used_kwh\nnorth,07:00,08:00,0.9,30")
    settings = {"offer_share": 0.5, "recharge_minutes": 30, "price": 30}
    plan = ff.read_fleet("f.csv").quantize(10, absences=ff.read_absences("a.csv"), **settings)
    live, rows = plan.after(5 * 3600).start("balance"), []
    for share in REQUESTS[:1500] / 600:
        offer, basepoint = live.offer_kw, live.basepoint_kw
        rows.append([*live.step(share * offer), share * offer, basepoint, offer])
    columns = ["north_kw", "north_2_kw", "request_kw", "basepoint_kw", "offer_kw"]
    pd.DataFrame(rows, columns=columns).to_csv("d.csv", index=False)
    flags = "--fleet f.csv --away a.csv --offer-share 0.5 --price 30 --sample-seconds 10 --json"
    read = cli("assess d.csv --start 2025-06-01T05:00", flags).json
    for name in ("cost_per_year", "score", "revenue_per_year"):
        assert read["policies"][0][name] == pytest.approx(getattr(live.assess(), name), rel=1e-3)
    assert read["warnings"] == []
    assert "offer_kw is not the offer" in cli("assess d.csv", flags).json["warnings"][0]


def test_a_thousand_batteries_read_back(cli):
    Path("f.csv").write_text("name,capacity_kwh,charge_kw,count\nvan,60,11,1000")
    ran = cli("simulate --steps 20 --out d.csv --fleet f.csv --json").json
    read = cli("assess d.csv --fleet f.csv --json").json
    assert read["policies"][0]["damage"] == ran["policies"][0]["damage"]


def test_any_name_reads_back(cli):
    names = ["=1+1", "request", "a b", "a-b", "北", "time"]
    pd.DataFrame({"name": names, "capacity_kwh": 9, "charge_kw": range(3, 9)}).to_csv(
        "f.csv", index=False
    )
    ran = cli("simulate --steps 400 --out d.csv --fleet f.csv --json").json
    read = cli("assess d.csv --fleet f.csv --json").json
    assert read["policies"][0]["damage"] == ran["policies"][0]["damage"]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("seconds,north_kw,north_2_kw,request_kw\n0,10,-20,-10\n60,30,0,40", ""),
        (
            "Time;P North 2 (MW);North [W];Request (kW)\n"
            "00:01:00;0;30000;40\n00:00:00;-0,02;10000;-10",
            "",
        ),
        ("north,north 2,request\n-10,20,10\n-30,0,-40", "--positive discharge --sample-seconds 60"),
        (
            "seconds,north charge kW,north discharge kW,north 2 discharge kW,request kW,north soc\n"
            "0,10,0,20,-10,0.5\n60,30,0,0,40,0.5",
            "",
        ),
    ],
)
def test_other_tools_files(cli, text, flags):
    Path("f.csv").write_text(PAIR), Path("d.csv").write_text(text)
    [read] = cli("assess d.csv --fleet f.csv --json", flags).json["policies"]
    same = ff.read_fleet("f.csv").quantize(60).replay([[10, -20], [30, 0]], [-10, 40])
    assert read["damage"] == same.result.damage.tolist()
    assert read["unserved_kwh"] == same.unserved_kwh > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seconds,north_kw\n0,1\n1,1", "no column gives the power of battery 'north 2'"),
        ("seconds,north_kw,north_2_kw,south charge_kw\n0,1,1,1", "has no battery 'south'"),
        ("seconds,north_kw,north_mw,north_2_kw\n0,1,1,1", "several columns"),
        ("seconds,north_kwh,north_2_kwh\n0,1,1\n1,1,1", "no column gives the power"),
        ("seconds,north,north 2\n0,1,1\n1,,1\n2,1,1", "line 3, column 2 (north): the power is"),
        ("seconds,north,north 2\n0,1,1\n1,2,1\n2,1,1\n4,1,1", "line 5: rows are missing"),
        ("north,north 2\n1,1\n2,2\n3,3", "--sample-seconds"),
    ],
)
def test_files_that_are_refused(cli, text, message):
    Path("f.csv").write_text(PAIR), Path("d.csv").write_text(text)
    done = cli("assess d.csv --fleet f.csv")
    assert done.code == 2 and message in done.err
