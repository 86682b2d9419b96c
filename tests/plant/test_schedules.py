"""Offers and trades by the period."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import fastfleet as ff

PLANT = ff.PhysicalFleet([ff.Battery("plant", 2000, 1000, count=2, efficiency=0.9)])
TIMES = ["00:00", "02:00", "04:00", "12:00", "13:30", "18:00", "20:00"]
DAY = ff.Schedule(
    TIMES, up_kw=[900, 800, 900, 0, 900, 300, 900], down_kw=[900, 400, 900, 0, 900, 700, 900],
    basepoint_kw=[0, 401, 0, 0, 0, -361, 0], energy_price=[0, 20, 0, 0, 0, 140, 0],
)  # fmt: skip


def test_recharging_does_not_undo_a_trade():
    plan = PLANT.quantize(60, schedule=DAY, recharge_minutes=15)
    judged = plan.assess([0] * 2880, "balance", record=True)
    kwh = judged.result.soc.sum(axis=1)[::60] * plan.quantum_kwh
    for day in kwh[:24], kwh[24:48]:
        assert day[4:19] == pytest.approx(2000 + 802 * 0.9, abs=3)
        assert day[20:] == pytest.approx(2000, abs=3)
    assert judged.trading_revenue_per_year == pytest.approx(
        (722 * 0.14 - 802 * 0.02) * 365.25, 1e-3
    )
    assert judged.profit_per_year == judged.trading_revenue_per_year - judged.cost_per_year


def test_each_direction_has_its_offer_and_an_hour_without_one_has_no_score():
    plan = PLANT.quantize(60, schedule=DAY, price=10)
    judged = plan.assess(np.resize([1, -1], 1440) * round(plan.levels), "balance", record=True)
    kw = judged.result.moves.sum(axis=1) * plan.quantum_kwh * 60
    assert kw[[0, 1, 120, 121, 720, 1080, 1081]] == pytest.approx(
        [900, -900, 801, -399, 0, 339, -661], abs=6
    )
    assert np.flatnonzero(np.isnan(judged.hourly_scores)).tolist() == [12] and judged.score == 1
    mean = (900 * 18.5 + 600 * 2 + 500 * 2) / 24
    assert judged.revenue_per_year == pytest.approx(mean / 1000 * 10 * 8766)


def test_only_what_is_delivered_is_paid():
    sale = ff.Schedule(["00:00"], offer_kw=0, basepoint_kw=-500, energy_price=100)
    judged = PLANT.quantize(60, schedule=sale).assess([5] * 1440, "balance")
    assert judged.trading_revenue_per_year == pytest.approx(2000 * 0.1 * 365.25, 1e-3)
    assert judged.unserved_kwh == pytest.approx(10_000, 1e-3) and np.isnan(judged.score)


def test_the_last_row_of_a_day_runs_on_to_the_first():
    night = ff.Schedule(["06:00", "22:00"], basepoint_kw=[-45, 100])
    plan = PLANT.quantize(60, schedule=night, recharge_minutes=30)
    judged = plan.assess([0] * 1440, "balance", record=True)
    kwh = judged.result.soc.sum(axis=1)[::60] * plan.quantum_kwh
    assert kwh[[6, 22, 24]] == pytest.approx([2540, 1820, 2000], abs=3)
    assert judged.trading_revenue_per_year is None and "not settled" in " ".join(plan.notes)


def test_a_dated_schedule_must_cover_the_signal():
    schedule = ff.Schedule(["2025-06-01 00:00", "2025-06-01 01:00"], offer_kw=[100, 200])
    plan = PLANT.quantize(60, schedule=schedule)
    live = plan.start("balance")
    for _ in range(120):
        live.step(0.0)
    for beyond in lambda: plan.assess([0] * 121, "balance"), lambda: live.step(0.0):
        with pytest.raises(ValueError, match=r"does not cover the signal: it ends at .* 02:00"):
            beyond()
    with pytest.raises(ValueError, match="does not cover the signal: it starts at"):
        replace(plan, signal_start=datetime(2025, 5, 31, 23))


@pytest.mark.parametrize(
    "columns, settings, cause",
    [
        ({"offer_kw": [5, 1800], "basepoint_kw": 300}, {}, "02:00: .* charge at 2,100 kW"),
        ({"basepoint_kw": [-700, 0]}, {}, "00:00: .* discharge at 2,100 kW"),
        ({"offer_kw": [5, -1]}, {}, "02:00: offer_kw must be at least 0"),
        ({"offer_kw": 5}, {"offer_share": 0.5}, "both set the offer"),
        ({"up_kw": 5}, {}, "both up_kw and down_kw"),
        ({"offer_kw": [1, 2, 3]}, {}, "one for each of 2 times"),
        ({}, {}, "needs offer_kw"),
    ],
)
def test_a_schedule_that_cannot_be_is_refused(columns, settings, cause):
    with pytest.raises(ValueError, match=cause):
        PLANT.quantize(60, schedule=ff.Schedule(TIMES[:2], **columns), **settings)
