import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfleet as ff

ROOT = Path(__file__).parents[2]
FIVE = ff.read_fleet(ROOT / "examples/fleet.csv")
PLAN = FIVE.quantize(10, recharge_minutes=60, price=30)
SHARES = ff.MarkovSignal.builtin("regd", 10_000).sample(8640) / 10_000
REQUESTS = SHARES * PLAN.offer_kw
KW = PLAN.quantum_kwh * 360
NAN = math.nan


def stepped(live, requests, **keywords):
    return np.array([live.step(request, **keywords) for request in requests])


def figures(assessment):
    plain = {k: np.asarray(v).tolist() for k, v in vars(assessment).items() if k != "result"}
    return repr((plain, assessment.result.wear, assessment.result.charged.tolist()))


def in_order(simulator, request):
    (low, high), left = simulator.bounds, simulator.served(request)
    moves = []
    for least, most in zip(low, high):
        moves.append(min(max(left, least), most))
        left -= moves[-1]
    return moves


@pytest.mark.parametrize("policy", ["balance", "naive", "marginal", "tuned", in_order])
def test_whole_quanta_give_the_batch_assessment(policy):
    signal = ff.Trace(SHARES[:4500]).quantize(PLAN.levels)
    if policy == "tuned":
        policy = ff.load_policy(ROOT / "tests/stored/tuned-2.npz")
    live = PLAN.start(policy, seed=3)
    stepped(live, signal * KW)
    batch = PLAN.assess(signal, policy, seed=3)
    assert live.assess().cost_per_year == pytest.approx(batch.cost_per_year, rel=1e-6)
    assert live.assess().hourly_scores.tolist() == batch.hourly_scores.tolist()
    for name in ("worst_hour_unserved_fraction", "revenue_per_year", "served_kwh", "notes"):
        assert getattr(live.assess(), name) == getattr(batch, name)
    assert live.cost == pytest.approx(batch.cost_per_year * 45_000 / (365 * 86400), rel=1e-3)


def test_unrounded_requests_give_its_cost():
    live = PLAN.start("balance")
    stepped(live, REQUESTS)
    batch = PLAN.assess(ff.Trace(SHARES).quantize(PLAN.levels), "balance")
    assert live.assess().cost_per_year == pytest.approx(batch.cost_per_year, rel=1e-3)


def test_a_fraction_of_a_quantum_is_carried():
    live = FIVE.quantize(10).start("balance")
    totals = stepped(live, [0.3 * KW] * 100).sum(axis=1)
    assert totals.min() == 0 and totals.sum() == pytest.approx(30 * KW)
    assert live.step(1e300).sum() == pytest.approx(FIVE.power_kw, rel=0.005)
    assert not live.step(0).any()


def test_noise_in_a_measured_charge_hardly_moves_the_cost():
    truth, noisy = PLAN.start("balance"), PLAN.start("balance")
    random = np.random.default_rng(0)
    for t, request in enumerate(REQUESTS):
        noisy.step(request, soc=truth.soc + random.normal(0, 0.003, 5) if t % 6 == 0 else None)
        truth.step(request)
    assert noisy.cost != truth.cost
    assert noisy.cost == pytest.approx(truth.cost, rel=0.05)


def test_a_jump_corrects_one_that_was_there_and_wears_one_that_was_not():
    live = ff.PhysicalFleet([ff.Battery("van", 60, 12, count=2)]).quantize(10).start("balance")
    stepped(live, [0] * 100, available=[1, 0])
    live.step(0, soc=0.2, available=1)
    result = live.assess().result
    assert live.soc.tolist() == [0.2, 0.2]
    assert result.damage.tolist() == pytest.approx([0, ff.StressCurve.named("xu")(0.3) / 2])
    assert not (result.charged.any() or result.discharged.any() or result.lost.any())


def test_a_charge_outside_the_window_may_only_move_back():
    live = FIVE.quantize(10).start("balance")
    assert live.step(-1e4, soc=[0.01, NAN, NAN, NAN, NAN])[0] == 0
    assert live.step(1e4)[0] == pytest.approx(1200, rel=0.005)


def test_heat_stays_and_costs():
    cool, hot = PLAN.start("balance"), PLAN.start("balance")
    hot.step(0, temperature_c=[45, NAN, NAN, NAN, NAN]), cool.step(0)
    assert (stepped(hot, REQUESTS[:360]) == stepped(cool, REQUESTS[:360])).all()
    more, usual = hot.assess().result.calendar_damage, cool.assess().result.calendar_damage
    assert more[0] > 1.2 * usual[0] and more[1:].tolist() == usual[1:].tolist()


@pytest.mark.parametrize("chemistry", ["lfp", "nmc", "lmo"])
def test_a_measured_temperature_ages_as_the_batterys_own_would(chemistry):
    def cost(own, measured):
        battery = ff.Battery("a", 2000, 2400, chemistry=chemistry, converter="notton-2")
        live = ff.PhysicalFleet([replace(battery, temperature_c=own)]).quantize(10).start("balance")
        stepped(live, REQUESTS[:400], temperature_c=measured)
        return live.cost

    assert cost(25, 40) == pytest.approx(cost(40, None), rel=1e-4)
    assert cost(25, 40) > 1.1 * cost(25, None)


def test_a_run_with_measurements_cannot_be_audited():
    from fastfleet.model.events import Event
    from fastfleet.policies.simulator import run_of

    simulator, live = ff.Simulator(PLAN.fleet, "balance", record=True), PLAN.start("balance")
    run_of(simulator).apply(Event([0], charge=5))
    simulator.run([50, -80, 20])
    assert simulator.result().audit()
    run_of(simulator).apply(Event(celsius=40))
    live.step(100, soc=0.4)
    for result in (simulator.copy().result(), live.assess().result):
        with pytest.raises(ValueError, match="cannot be recounted"):
            result.audit()


SOME = st.lists(st.floats(0, 1), min_size=3, max_size=3)
MAYBE = st.none() | SOME


@given(st.lists(st.tuples(st.floats(-40, 40), MAYBE, MAYBE, MAYBE), min_size=1, max_size=30))
def test_against_a_plain_reference(steps):
    capacity, rate = np.array([20, 40, 30]), np.array([5, 10, 8])
    fleet = ff.PhysicalFleet([ff.Battery("b", float(c), float(r)) for c, r in zip(capacity, rate)])
    live = fleet.quantize(3600, quantum_kwh=1).start("balance")
    stored, limit, moved = capacity // 2, rate, []
    for request, soc, available, wanted in steps:
        stored = stored if soc is None else np.rint(soc * capacity)
        limit = limit if available is None else np.floor(available * rate + 1e-6)
        low, high = -np.minimum(limit, stored), np.minimum(limit, capacity - stored)
        setpoints = wanted and 30 * np.array(wanted) - 15
        kw = live.step(request, soc=soc, available=available, setpoints_kw=setpoints)
        assert (low <= kw).all() and (kw <= high).all()
        if wanted:
            assert np.abs(kw - np.clip(setpoints, low, high)).max() <= 1
        else:
            assert abs(kw.sum() - np.clip(request, low.sum(), high.sum())) <= 1
        stored = stored + kw
        moved.append(kw)
        assert live.soc.tolist() == (stored / capacity).tolist()
    result = live.assess().result
    assert result.charged.tolist() == np.maximum(moved, 0).sum(axis=0).tolist()
    assert result.discharged.tolist() == (-np.minimum(moved, 0).sum(axis=0)).tolist()
    assert figures(live.copy().assess()) == figures(live.assess())


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"request_kw": NAN}, "request_kw must be a number"),
        ({"request_kw": "5"}, "request_kw must be a number"),
        ({"soc": [50] * 5}, r"soc\[0\] must be at least 0 and at most 1"),
        ({"available": [1, 1]}, "each of 5 batteries"),
        ({"available": NAN}, "available must be a number"),
        ({"setpoints_kw": [0, math.inf, 0, 0, 0]}, r"setpoints_kw\[1\]"),
        ({"temperature_c": 300}, "temperature_c must be"),
        ({"request_kw": 0.0}, "infeasible"),
    ],
)
def test_a_step_that_raises_changes_nothing(wrong, message):
    def fussy(simulator, request):
        return in_order(simulator, request) if request else [10**6] * 5

    live, untouched = PLAN.start(fussy), PLAN.start(fussy)
    for each in (live, untouched):
        stepped(each, [100.3, -400.1, 77.7], available=[1, 0, 1, 1, 1])
    sound = {"request_kw": 9.9, "soc": 0.3, "available": 0.5, "temperature_c": 35}
    with pytest.raises(ValueError, match=message):
        live.step(**sound | wrong)
    for each in (live, untouched):
        each.step(50, soc=[NAN, 0.4, NAN, NAN, NAN])
    assert (stepped(live, [900.1, -300.2]) == stepped(untouched, [900.1, -300.2])).all()
    assert figures(live.assess()) == figures(untouched.assess())


def eventful(live, start, stop, has_cells=True):
    """The stored fleet took the first 500 of these steps."""
    powers = []
    for t in range(start, stop):
        given = {}
        if t % 200 == 50:
            given = {"available": [1, t % 400 > 200, 0.5, 1, 1]}
            given["temperature_c"] = 20 + t / 100 if has_cells else None
        if t % 70 == 0:
            given["soc"] = [0.5, 0.4, NAN, 0.95, 0.45]
        if t % 90 == 0:
            given["setpoints_kw"] = [100.1, -20.2, 999, 3.3, 0]
        powers.append(live.step(900 * math.sin(t / 9), **given))
    return np.array(powers)


@pytest.mark.parametrize("steps", [0, 500, 4200])
def test_it_resumes_exactly(tmp_path, steps):
    prices = ff.Prices(np.arange(24.0), start_utc=np.datetime64("2024-01-01"))
    plan = replace(PLAN, price=prices).after(3600).priced(np.arange(-200, 200))
    live = plan.start("naive", seed=1)
    eventful(live, 0, steps)
    live.save(tmp_path / "live.npz")
    twins = ff.LiveFleet.load(tmp_path / "live.npz"), pickle.loads(pickle.dumps(live))
    powers = eventful(live, steps, steps + 400)
    for twin in twins:
        assert (eventful(twin, steps, steps + 400) == powers).all()
        assert figures(twin.assess()) == figures(live.assess())


def test_an_outage_that_the_others_cover_leaves_nothing_unserved():
    live = PLAN.start("balance")
    stepped(live, REQUESTS[:360])
    live.step(0, available=[True, False, True, True, True])
    assert not stepped(live, REQUESTS[360:1440])[:, 1].any()
    assert stepped(live, REQUESTS[1440:1800], available=1)[:, 1].any()
    assert live.assess().unserved_kwh == 0


def stored_plan():
    bare = {"chemistry": None, "converter": None, "loss_at_1c": 0, "heating_at_1c": 0}
    batteries = [
        replace(battery, **bare, standby_kw=0, efficiency=efficiency)
        for battery, efficiency in zip(FIVE.batteries, [0.96, 0.97, 0.96, 0.95])
    ]
    trips = [ff.Absence("school", "01:00", "02:00", used_kwh=20)]
    offers = ff.Schedule(["00:00", "01:30"], offer_kw=[900, 1200])
    settings = {"price": ff.Prices([20, 30, 40]), "absences": trips, "schedule": offers}
    return ff.PhysicalFleet(batteries).quantize(10, recharge_minutes=60, **settings)


def test_the_stored_fleet_goes_on():
    live, unbroken = (
        ff.LiveFleet.load(ROOT / "tests/stored/live-1.npz"),
        stored_plan().start("naive"),
    )
    assert (eventful(live, 500, 800, False) == eventful(unbroken, 0, 800, False)[500:]).all()
    assert live.cost == pytest.approx(unbroken.cost, rel=1e-6)
    assert live.assess().revenue_per_year == pytest.approx(unbroken.assess().revenue_per_year)


def test_recharging_counts_only_those_that_are_there():
    fleet = ff.PhysicalFleet([ff.Battery("a", 100, 100, count=2)])
    live = fleet.quantize(10, offer_kw=50, recharge_minutes=30).start("balance")
    live.step(0, soc=[0.5, 0.1], available=[1, 0])
    twin = live.copy()
    assert not stepped(live, [0] * 400).any() and not stepped(twin, [0] * 400).any()
    stepped(live, [0] * 400, available=1)
    assert live.soc.mean() == pytest.approx(0.5, abs=0.01)


def depot():
    fleet = ff.PhysicalFleet([ff.Battery("bus", 300, 150, count=2), ff.Battery("shed", 400, 200)])
    trips = [ff.Absence("bus", "02:00", "04:00", leave_soc=0.9, used_kwh=120)]
    trades = ff.Schedule(
        ["00:00", "01:00", "05:00"], basepoint_kw=[0, 20, -20], energy_price=[9] * 3
    )
    settings = {"absences": trips, "schedule": trades, "offer_share": 0.5}
    return fleet.quantize(10, recharge_minutes=30, price=30, **settings)


def test_absences_and_a_schedule_run_as_in_a_batch(tmp_path):
    plan, shares = depot(), SHARES[:2160]
    live, requests, powers = plan.start("balance"), [], []
    for t, share in enumerate(shares):
        if t in (650, 900):  # While the buses must charge, and while they are away.
            live.save(tmp_path / "live.npz")
            live = ff.LiveFleet.load(tmp_path / "live.npz")
        requests.append(share * live.offer_kw)
        asked = requests[-1] + live.basepoint_kw
        powers.append(live.step(requests[-1]))
        if abs(powers[-1][2]) < 199:  # Else the shed, alone, is at its limit.
            assert powers[-1].sum() == pytest.approx(asked, abs=plan.quantum_kwh * 360)
    assert not np.array(powers)[720:1440, :2].any()
    batch = plan.assess(ff.Trace(shares).quantize(plan.levels), "balance")
    for judged in (live.assess(), plan.replay(powers, requests)):
        for name in ("cost_per_year", "revenue_per_year", "trading_revenue_per_year"):
            assert getattr(judged, name) == pytest.approx(getattr(batch, name), rel=2e-3)
        assert judged.short_departures == 0


def test_setpoints_cannot_move_a_battery_that_is_away_and_may_leave_it_short():
    judged = depot().replay(np.tile([-5.0, 0, 0], (1000, 1)))
    assert judged.short_departures == 2 and math.isnan(judged.trading_revenue_per_year)
    assert judged.short_departure_kwh == pytest.approx(2 * 120 + 10, rel=0.01)
    assert judged.unserved_kwh == pytest.approx(5 * 280 / 360, rel=0.02)


def test_a_charge_measured_on_return_wears_by_what_the_plan_missed():
    planned, measured = depot().start("balance"), depot().start("balance")
    stepped(planned, [0] * 1440), stepped(measured, [0] * 1440)
    planned.step(0), measured.step(0, soc=[0.2, NAN, NAN])
    assert measured.assess().result.damage[0] > 1.2 * planned.assess().result.damage[0]


def test_a_step_past_the_schedule_is_refused():
    schedule = ff.Schedule(["2025-06-01 00:00", "2025-06-01 00:01"], offer_kw=[100, 200])
    live = FIVE.quantize(10, schedule=schedule).start("balance")
    stepped(live, [50] * 12)
    with pytest.raises(ValueError, match="does not cover"):
        live.step(50)


def test_your_own_code_is_passed_again(tmp_path):
    from fastfleet.plant.cells.chemistries import CHEMISTRIES

    own = replace(CHEMISTRIES["lfp"], name="mine")
    plan = ff.PhysicalFleet([ff.Battery("a", 100, 50, chemistry=own)]).quantize(10)
    live, path = plan.start(in_order), tmp_path / "live.npz"
    live.step(20)
    live.save(path)
    with pytest.raises(ValueError, match="chemistry of your own"):
        ff.LiveFleet.load(path, in_order)
    with pytest.raises(ValueError, match="policy of your own"):
        ff.LiveFleet.load(path, plan=plan)
    assert ff.LiveFleet.load(path, in_order, plan=plan).cost == live.cost


def test_before_the_first_step():
    live = PLAN.start()
    assert (live.cost, live.basepoint_kw) == (0, 0)
    with pytest.raises(ValueError, match="before the first step"):
        live.assess()
    with pytest.raises(ValueError, match="give setpoints_kw"):
        live.step(1, soc=0.1)
    assert live.soc == pytest.approx(0.5)
