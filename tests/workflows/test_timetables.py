"""Absences and schedules through every entry point."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.policies import kinds, stand_in
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.tuned import cost_training
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.cost_search import windows_of

FILES = {
    "fleet.csv": "name,count,capacity_kwh,power_kw,chemistry,converter,max_soc\n"
    "yard,1,400,200,lfp,notton-2,1\nvan,3,60,20,nmc,notton-2,0.9\n",
    # The second stop is too brief.
    "away.csv": "battery,leaves,returns,leave_soc,used_kwh\n"
    "van,06:00,11:00,0.9,30\nvan,11:30,16:20,0.8,20\n",
    "schedule.csv": "time,up_kw,down_kw,basepoint_kw,energy_price\n00:00,150,150,0,40\n"
    "02:00,150,80,55,20\n04:00,190,190,0,40\n12:00,0,0,0,40\n13:00,150,150,0,40\n"
    "18:00,90,120,-50,140\n20:00,150,150,0,40\n",
}
TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(3600) / 1000, 60)  # Halves of 30 h.
COMMAND = "signal.csv --sample-seconds 60 --fleet fleet.csv --recharge-minutes 60 --price 30 --json"
USUAL = {"recharge_minutes": 60, "price": 30, "target_soc": 0.5}
CASES = {
    "depot": {"away": "away.csv", "offer_share": 0.5},
    "both": {"away": "away.csv", "schedule": "schedule.csv"},
}


@pytest.fixture(autouse=True)
def files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("signal.csv").write_text("\n".join(map(str, (-TRACE.values).tolist())))


def keywords(case):
    given = USUAL | CASES[case] | {"absences": list(ff.read_absences("away.csv"))}
    del given["away"]
    return given | ({"schedule": ff.read_schedule("schedule.csv")} if "schedule" in given else {})


def flags(case):
    return " ".join(f"--{key.replace('_', '-')} {value}" for key, value in CASES[case].items())


def plan_of(case):
    return ff.read_fleet("fleet.csv").quantize(60, **keywords(case))


@pytest.mark.parametrize("case", CASES)
def test_every_entry_point_meets_the_same_times(cli, case):
    plan, given = plan_of(case), keywords(case)
    judged = plan.after(1800 * 60).assess(TRACE.quantize(plan.levels)[1800:], "balance")
    document = cli("compare", COMMAND, flags(case), "--policies balance --report page.html").json
    study = {"signal": TRACE, "fleets": "fleet.csv", "policies": "balance"}
    rows = [
        document["policies"][0],
        vars(ff.life("fleet.csv", TRACE, years=0.001, **given).outcome.assessment),
        *(ff.sweep(study | USUAL | own, jobs=1).iloc[0] for own in (CASES[case], given)),
    ]
    for row in rows:
        assert row["profit_per_year"] == pytest.approx(judged.profit_per_year, 1e-9)
        assert row["short_departures"] == judged.short_departures > 0
    settled = ff.offer("fleet.csv", TRACE, confirm=False, jobs=1, **given).best
    assert settled["revenue_per_year"] == pytest.approx(judged.revenue_per_year, 0.05)
    assert 0 < settled["short_departures"] <= judged.short_departures
    assert "departure(s) are short" in " ".join(document["warnings"])
    assert "Power present and offered" in Path("page.html").read_text()


def test_revenue_is_recomputed_from_the_exported_dispatch(cli):
    [ours] = cli("simulate", COMMAND, "--schedule schedule.csv --out out.csv").json["policies"]
    out, schedule = pd.read_csv("out.csv"), pd.read_csv("schedule.csv")
    starts = pd.to_timedelta(schedule.time + ":00").dt.total_seconds()
    period = schedule.iloc[np.searchsorted(starts, out.seconds % 86400, "right") - 1].reset_index()
    assert out.columns[-1] == "offer_kw" and ours["unserved_fraction"] > 0
    assert (out.offer_kw == (period.up_kw + period.down_kw) / 2).all()
    asked = TRACE.values * np.where(TRACE.values > 0, period.down_kw, period.up_kw)
    assert out.request_kw.to_numpy() == pytest.approx(asked, abs=1)

    offers, response = out.offer_kw.replace(0, np.inf), out.served_kw - out.basepoint_kw
    scores = ff.score(out.request_kw / offers, response / offers, 60)
    earned = np.where(scores < 0.25, 0, scores) * out.offer_kw[::60] / 1000 * 30
    assert ours["revenue_per_year"] == pytest.approx(earned.mean() * 8766, 1e-6)
    way, traded = np.sign(period.basepoint_kw), period.basepoint_kw.abs()
    failed = way * (out.request_kw - response) - (way * out.request_kw).clip(0)
    delivered = way * (traded - failed.clip(0, traded))
    paid = -(delivered * period.energy_price).mean() / 1000 * 8766
    assert ours["trading_revenue_per_year"] == pytest.approx(paid, 1e-3)


@pytest.mark.parametrize("case", CASES)
def test_a_dispatch_reads_back_and_a_live_fleet_follows_it(cli, case):
    [ours] = cli("simulate", COMMAND, flags(case), "--out out.csv").json["policies"]
    back = cli(
        "assess out.csv --fleet fleet.csv --recharge-minutes 60 --price 30 --json", flags(case)
    )
    out, plan = pd.read_csv("out.csv"), plan_of(case)
    live, powers = plan.start("balance"), out.filter(like="charge_kw").to_numpy()
    for k, (request, basepoint) in enumerate(zip(out.request_kw, out.basepoint_kw)):
        if k == 333:  # The vans are charging to leave.
            live.save("live.npz")
            live = ff.LiveFleet.load("live.npz")
        assert live.basepoint_kw == pytest.approx(basepoint, abs=1e-6)
        assert np.abs(live.step(request) - powers[k]).max() < 1e-6
    assert "cut" not in " ".join(back.json["notes"])
    others = (
        back.json["policies"][0],
        vars(live.assess()),
        vars(plan.replay(powers, out.request_kw)),
    )
    for theirs in others:
        for name in ("profit_per_year", "unserved_fraction", "short_departure_kwh"):
            assert theirs[name] == pytest.approx(ours[name], 1e-6), name


def test_a_dispatch_that_neglects_its_vans_is_judged_and_not_mended():
    plan, powers = plan_of("depot"), np.zeros((720, 4))
    powers[400, 1] = 10  # It is away.
    judged = plan.replay(powers, np.zeros(720), basepoint_kw=np.zeros(720))
    assert judged.short_departures == 6 and not judged.result.charged.any()
    assert "cut" in " ".join(judged.notes)


def test_a_measured_return_is_a_draw_and_an_outage_adds_to_the_absences():
    plan = plan_of("depot")
    one, other = plan.start("balance"), plan.start("balance")
    for k in range(661):
        one.step(0.0, available=[1, 1, 1, 0])
        other.step(
            0.0, available=[1, 1, 1, 0], soc=[np.nan, 0.1, np.nan, np.nan] if k == 660 else None
        )
    assert one.assess().short_departures == 1 and one.assess().result.charged[3] == 0
    assert other.assess().result.damage[1] > 1.3 * one.assess().result.damage[1]


@pytest.mark.parametrize("case", CASES)
def test_candidates_in_lanes_run_as_the_engine_does(case):
    plan = plan_of(case)
    fleet, signal = plan.fleet, TRACE.quantize(plan.levels)
    known, windows = kinds.find_kinds(fleet), windows_of(fleet, signal)
    assert all(len(w.signal) % 1440 == 0 == w.times[0] % 1440 for w in windows)
    family = cost_training._family(fleet, known, None)
    tried = [family.parameters(family.cautious(family.start, k)) for k in range(3)]
    with Evaluator(1, True) as evaluator:
        candidates = Candidates(fleet, evaluator, known)
        lanes = candidates.scores(signal, tried, None, [300, 5000])
        candidates.in_lanes = False
        plain = candidates.scores(signal, tried, None, [300, 5000])
    assert [score.cost for score in lanes] == pytest.approx([score.cost for score in plain], 2e-3)
    assert [s.unserved for s in lanes] == pytest.approx([s.unserved for s in plain], abs=1e-3)


def test_a_stand_in_comes_and_goes_as_its_fleet_does():
    fleet = ff.PhysicalFleet(ff.Battery(f"car {k}", 60, 11, chemistry="nmc") for k in range(60))
    shifts = [("06:00", "12:00"), ("14:00", "20:00")]
    away = [ff.Absence(f"car {k}", *shifts[k % 2], 0.8, 20) for k in range(60)]
    whole = fleet.quantize(60, absences=away).fleet
    small = stand_in.by_kind(whole, np.zeros(780, int), kinds.find_kinds(whole))
    result = ff.simulate(small.fleet, small.signal, "balance")
    assert result.drawn.sum() / small.fleet.capacity.sum() == pytest.approx(1 / 6, 0.01)


@pytest.mark.parametrize("case", CASES)
def test_a_life_keeps_the_time_through_fade_and_strides(case):
    given, days = keywords(case), 365.25 * 0.2
    trace = replace(TRACE, values=np.resize(TRACE.values, 2 * 9 * 1440))
    every, strided = (
        ff.life("fleet.csv", trace, years=0.2, stride_weeks=weeks, **given) for weeks in (1, 3)
    )
    [year], [other], short_run = every.years, strided.years, every.outcome.assessment
    assert year.short_departures == 3 * int(days)
    assert other.short_departures == pytest.approx(3 * days, 0.02)
    traded = (short_run.trading_revenue_per_year or 0) * 0.2
    for each in year, other:
        assert each.trading_revenue == pytest.approx(traded, 0.03)
        assert each.revenue == pytest.approx(short_run.revenue_per_year * 0.2 + traded, 0.02)
        assert each.score == pytest.approx(short_run.score, abs=0.01)


def test_the_search_for_an_offer_follows_the_fleet():
    given = keywords("depot") | {"offer_share": None}
    best = ff.offer("fleet.csv", TRACE, confirm=False, jobs=1, **given).best
    assert best["offer_share"] == pytest.approx(best["offer_kw"] / 260)
