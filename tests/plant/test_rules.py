"""The reserve that a product asks for, and the count of the steps that fall short of it."""

import pickle
from dataclasses import replace
from datetime import time

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.model.fleet import save_fleet
from fastfleet.model.rules import rules_of, target_range

FLEET = ff.PhysicalFleet(
    [
        ff.Battery("plant", 400, 300, min_soc=0.1, max_soc=0.9, converter="notton-2"),
        ff.Battery("van", 200, 100, efficiency=0.9),
    ]
)


def run(plan, steps=20_000, **more):
    return plan.assess(
        ff.MarkovSignal.builtin("regd", plan.levels).sample(steps), "balance", **more
    )


def lacking_kwh(plan, assessment, up_kwh, down_kwh, present=True):
    fleet, soc = plan.fleet, assessment.result.soc[1:]
    held = ((soc - fleet.floor).clip(0) * present).sum(axis=1) * plan.quantum_kwh
    room = ((fleet.ceiling - soc) * present).sum(axis=1) * plan.quantum_kwh
    return np.maximum(up_kwh - held, down_kwh - room)


@pytest.mark.parametrize("target", [0.25, 0.8])
def test_a_breach_is_that_of_the_recorded_socs(target):
    plan = FLEET.quantize(10, offer_kw=200, recharge_minutes=60, target_soc=target, price=9)
    recorded = run(plan, record=True)
    lacking = lacking_kwh(plan, recorded, 50, 50)
    assert 0.01 < recorded.reserve_breach_fraction == (lacking > 1e-6).mean() < 0.9
    assert recorded.reserve_breach_kwh == pytest.approx(lacking.max())
    assert run(plan).reserve_breach_fraction == recorded.reserve_breach_fraction
    assert run(replace(plan, price=None)).cost_per_year == recorded.cost_per_year


def test_only_the_batteries_that_are_present_count():
    away = [ff.Absence("van", time(8), time(17, 30), used_kwh=40)]
    plan = FLEET.quantize(
        10, offer_share=0.5, recharge_minutes=60, reserve_minutes=50, absences=away
    )
    recorded, hours = run(plan, record=True), np.arange(20_000) % 8640 / 360
    present = np.c_[hours >= 0, (hours < 8) | (hours >= 17.5)]
    reserve = np.where((hours < 8) | (hours >= 18), 200, 150) * 50 / 60
    lacking = lacking_kwh(plan, recorded, reserve, reserve, present)
    assert 0.05 < recorded.reserve_breach_fraction == (lacking > 1e-6).mean() < 0.9


def test_a_fleet_that_sells_nothing_has_no_rules():
    plan = FLEET.quantize(10)
    assert rules_of(plan.fleet) is run(plan, 10).reserve_breach_fraction is None


@pytest.mark.parametrize(
    ("settings", "minutes", "most", "stored"),
    [
        ({"price": 9}, 15, 0.005, False),
        ({"product": "dr"}, 60, 0.005, True),
        ({"price": 9, "reserve_minutes": 0, "max_unserved": 1}, 0, 1, True),
    ],
)
def test_the_rules_ride_on_the_fleet(settings, minutes, most, stored):
    plan = FLEET.quantize(10, offer_kw=120, **settings)
    rules = rules_of(pickle.loads(pickle.dumps(plan.fleet)))
    assert (rules.reserve * plan.quantum_kwh, rules.max_unserved) == pytest.approx(
        (2 * minutes, most)
    )
    assert ("rules" in save_fleet(plan.fleet).fields) == stored


def test_a_product_sets_the_recharging_and_the_pay_unless_they_are_given():
    plan = FLEET.quantize(10, product="fcr", target_soc=0.4)
    assert (plan.recharge_minutes, plan.score_rule) == (30, "fcr")
    own = replace(FLEET.quantize(10, product="fcr", recharge_minutes=0), score_rule="pjm")
    assert (own.recharge_minutes, own.fleet.plant.recharging, own.score_rule) == (None, None, "pjm")


def test_britain_does_not_pay_a_fleet_that_is_short():
    settings = {"offer_kw": 200, "price": 10, "reserve_minutes": 60, "recharge_minutes": 90}
    short, paid = (run(FLEET.quantize(10, product=name, **settings)) for name in ("dr", "fcr"))
    assert paid.revenue_per_year == pytest.approx(0.2 * 10 * 8760, rel=1e-3)
    assert short.reserve_breach_fraction > 0.1
    assert short.revenue_per_year == paid.revenue_per_year * (1 - short.reserve_breach_fraction)


@pytest.mark.parametrize(
    ("window", "target"), [((0.6, 1), 0.8), ((0, 0.4), 0.2), ((0.48, 0.9), 0.69), ((0.2, 1), 0.5)]
)
def test_the_default_target_lies_inside_the_window(window, target):
    battery = ff.Battery("a", 2000, 500, min_soc=window[0], max_soc=window[1])
    plan = ff.PhysicalFleet([battery]).quantize(10, recharge_minutes=60)
    assessment = run(plan)
    assert assessment.target_soc == target
    assert assessment.unserved_fraction < 0.005
    assert target_range(plan.fleet) == window
    assert target_range(plan.fleet, 100 / plan.quantum_kwh) == pytest.approx(
        (window[0] + 0.05, window[1] - 0.05)
    )
