from dataclasses import replace

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.model.fleet import started_at

STEP = 60
FLEETS = {
    "mixed": [
        ff.Battery("a", 600, 400, replacement_cost=180_000, chemistry="nmc", converter="notton-2"),
        ff.Battery("b", 100, 300, replacement_cost=40_000, chemistry="lfp"),
    ],
    "plain": [ff.Battery("a", 500, 400, efficiency=0.9), ff.Battery("b", 200, 300)],
}


@pytest.fixture(scope="module")
def trace():
    values = ff.MarkovSignal.builtin("regd", 1000).sample(17_280, seed=3) / 1000
    return ff.Trace(values, 10).resample(STEP)


def offer(fleet, trace, *policies, **settings):
    return ff.offer(fleet, trace, *policies, **{"jobs": 1, "confirm": False} | settings)


def judged(fleet, trace, policy="balance", **settings):
    """The first half twice, and then the second, each from where the last one ended."""
    plan = fleet.quantize(STEP, recharge_minutes=60, **settings)
    first, second = np.split(trace.quantize(plan.levels), 2)
    runs = []
    for signal in first, first, second:
        runs.append(plan.assess(signal, policy))
        plan = replace(plan, fleet=started_at(plan.fleet, runs[-1].result.final_soc))
    return runs[1:]


def keeps_rules(run):
    return run.reserve_breach_fraction <= 0.009 and run.unserved_fraction <= 0.0045


@pytest.mark.slow
@pytest.mark.parametrize(("name", "price"), [("mixed", 30), ("plain", 45)])
def test_the_best_point_is_within_two_percent_of_a_grids_that_keep_the_rules(trace, name, price):
    fleet = ff.PhysicalFleet(FLEETS[name])
    found = offer(fleet, trace, price=price)
    point = {key: found.best[key] for key in ("offer_kw", "target_soc")}
    own = judged(fleet, trace, price=price, **point)[1]
    assert found.best["profit_per_year"] == own.profit_per_year
    assert own.reserve_breach_fraction <= 0.01 and own.unserved_fraction <= 0.005
    assert "binds" in found.limits[0]
    grid = [
        judged(fleet, trace, price=price, offer_kw=kw, target_soc=soc)
        for kw in np.linspace(280, 700, 7)
        for soc in np.linspace(0.2, 0.6, 9)
    ]
    most = max(runs[1].profit_per_year for runs in grid if all(map(keeps_rules, runs)))
    assert found.best["profit_per_year"] >= 0.98 * most > 0


def test_without_rules_the_most_profit_wins(trace):
    points = {"price": 30, "offers_kw": 500, "target_soc": [0.05, 0.2, 0.5]}
    fleet = ff.PhysicalFleet(FLEETS["mixed"])
    free = offer(fleet, trace, reserve_minutes=0, max_unserved=1, **points)
    assert free.best is max(free.offers, key=lambda entry: entry["profit_per_year"])
    assert free.best["target_soc"] < offer(fleet, trace, **points).best["target_soc"] == 0.5


def test_the_start_does_not_count(trace):
    costs = [
        offer(
            ff.PhysicalFleet(replace(b, initial_soc=soc) for b in FLEETS["mixed"]), trace,
            price=30, offers_kw=300, target_soc=0.4,
        ).best["cost_per_year"]
        for soc in (0.02, 0.98)
    ]  # fmt: skip
    assert costs[0] == pytest.approx(costs[1], 5e-3)


def test_it_says_when_no_point_keeps_the_rules_and_which(trace):
    fleet = ff.PhysicalFleet(FLEETS["plain"])
    found = offer(fleet, trace, price=30, product="dr", offers_kw=[550, 600], target_soc=0.5)
    assert (found.best["offer_kw"], found.best["breaks"][:2]) == (550, ["free power", "reserve"])
    assert "no point keeps the rules (60 minutes of reserve, 40%" in found.notes[-1]


def test_the_search_keeps_to_the_free_power_and_the_window(trace):
    fleet = ff.PhysicalFleet([ff.Battery("a", 9000, 500, min_soc=0.6, replacement_cost=1e5)])
    found = offer(fleet, trace, price=90, product="fcr", steps=180)
    assert found.best["offer_kw"] == max(entry["offer_kw"] for entry in found.offers) == 400
    assert min(entry["target_soc"] for entry in found.offers) == 0.62
    assert any("free power binds" in line for line in found.limits)


def test_a_life_rejects_what_a_faded_battery_cannot_hold():
    signal = ff.Trace(np.tile([0.02, -0.02], 24), 1800)
    fleet = ff.PhysicalFleet([ff.Battery("a", 1000, 1000, chemistry="lfp")])
    point = {"price": 90, "offers_kw": [800, 990], "target_soc": 0.5, "reserve_minutes": 29}
    assert offer(fleet, signal, **point).best["offer_kw"] == 990
    found = offer(fleet, signal, confirm=True, **point)
    assert (found.best["offer_kw"], found.offers[1]["breaks"]) == (800, ["reserve"])
    assert found.best["life_profit_per_year"] == pytest.approx(found.best["profit_per_year"], 0.05)


def test_a_policy_that_cannot_live_is_judged_by_its_short_run():
    fleet = ff.PhysicalFleet([ff.Battery("a", 1000, 10)])
    found = offer(
        fleet, ff.Trace(np.zeros(4), 2e5), confirm=True, price=9, offers_kw=1, target_soc=0.5
    )
    assert "cannot be confirmed by a life: the step" in found.notes[-1]


def test_a_learner_is_judged_on_the_half_that_it_did_not_train_on_and_saved(trace, tmp_path):
    fleet, policy = ff.PhysicalFleet(FLEETS["plain"]), {"name": "tuned", "evaluations": 20}
    point = {"price": 45, "target_soc": 0.5}
    best = offer(fleet, trace, policy, offers_kw=300, out=tmp_path / "p.npz", **point).best
    plan = fleet.quantize(STEP, offer_kw=300, recharge_minutes=60, **point)
    trained = ff.train("tuned", plan.fleet, trace.quantize(plan.levels)[:1440], evaluations=20)
    for each in trained, ff.load_policy(tmp_path / "p.npz"):
        run = judged(fleet, trace, each, offer_kw=300, **point)[1]
        assert best["profit_per_year"] == run.profit_per_year


def test_at_no_price_the_least_offer_is_best_and_without_recharging_there_is_no_target(trace):
    fleet, free = ff.PhysicalFleet(FLEETS["mixed"]), {"reserve_minutes": 0, "max_unserved": 1}
    found = offer(fleet, trace, price=0, recharge_minutes=0, **free)
    assert (found.best["offer_kw"], found.best["target_soc"]) == (7, None)
    assert found.best["profit_per_year"] < 0
    assert "the least that is tried" in found.limits[0]


def test_a_disqualified_point_is_not_the_best():
    fleet = ff.PhysicalFleet([ff.Battery("a", 100, 100_000, replacement_cost=1)])
    signal = ff.Trace(np.tile([0.45, -0.45], 250), 1800)
    found = offer(fleet, signal, price=30, offers_kw=[100, 50_000], recharge_minutes=0)
    small, large = found.offers
    assert large["profit_per_year"] > small["profit_per_year"]
    assert large["disqualified_hour"] == 100
    assert found.best is small
