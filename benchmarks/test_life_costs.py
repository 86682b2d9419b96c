"""What fade, scores and the totals add to the steps of a life."""

import time

import numpy as np
import pytest

import fastfleet as ff

SIZES = [(2000, 1000, 500_000), (250, 500, 110_000), (250, 500, 110_000), (900, 225, 260_000)]
CELLS = {"plain": [None] * 4, "LFP and NMC": ["lfp", "lfp", "lfp", "nmc"]}


def four_batteries(kind):
    return ff.PhysicalFleet(
        ff.Battery(
            f"battery {k}", kwh, kw, replacement_cost=cost, chemistry=cell,
            converter=cell and "notton-2",
        )
        for k, ((kwh, kw, cost), cell) in enumerate(zip(SIZES, CELLS[kind]))
    )  # fmt: skip


@pytest.mark.parametrize("kind", CELLS)
def test_a_step_of_fifteen_years(regd, figure, kind):
    fleet, trace = four_batteries(kind), ff.Trace(regd, 10)
    plan = fleet.quantize(10, recharge_minutes=60)
    signal = np.tile(trace.quantize(plan.levels)[len(trace) // 2 :], 5)
    simulations = []

    def simulate_now_and_then(done):
        """In the midst of the life, so that both meet the same noise."""
        if done > (len(simulations) + 1) / 30:
            start = time.perf_counter()
            ff.simulate(plan.fleet, signal, "balance")
            simulations.append(time.perf_counter() - start)

    start = time.perf_counter()
    life = ff.life(
        fleet, trace, years=15, recharge_minutes=60, price=30, progress=simulate_now_and_then
    )
    seconds = time.perf_counter() - start - sum(simulations)
    ratio = seconds / life.steps / (np.mean(simulations) / len(signal))
    figure(f"a step of life against one of simulate, {kind}", ratio, most=1.5)
    figure(f"seconds for 15 years of four batteries at 10 s, {kind}", seconds)


def test_memory_does_not_grow_with_the_years(peak_megabytes, figure):
    code = (
        "batteries = [ff.Battery('a', 2000, 1000), ff.Battery('b', 250, 500, count=3)]\n"
        "ff.life(ff.PhysicalFleet(batteries), years={}, recharge_minutes=60, price=30)"
    )
    one, fifteen = (peak_megabytes(code.format(years)) for years in (1, 15))
    figure(f"peak memory of 15 years against the {one:.0f} MB of one", fifteen / one, most=1.1)


@pytest.mark.parametrize("kind", CELLS)
def test_fifteen_years_in_strides(regd, figure, kind):
    settings = {"recharge_minutes": 60, "price": 30, "whole_signal": True}
    full, quick = (
        ff.life(four_batteries(kind), ff.Trace(regd, 10), stride_weeks=weeks, **settings)
        for weeks in (1, 8)
    )
    lives = np.nanmax(np.abs(quick.first_life_years / full.first_life_years - 1))
    revenue = quick.figures()["revenue_per_year"] / full.figures()["revenue_per_year"] - 1
    figure(f"speed of strides of 8 weeks, {kind}", full.run_seconds / quick.run_seconds, least=5)
    figure(f"% by which their first lives are off, {kind}", 100 * lives, most=2)
    figure(f"% by which their revenue is off, {kind}", 100 * abs(revenue), most=0.5)


def test_a_large_fleet_that_is_always_being_renewed(regd, figure):
    """Its capacities are set anew four times a day, which is every 24 steps."""
    random = np.random.default_rng(0)
    fleet = ff.PhysicalFleet(
        ff.Battery(
            f"battery {k}", random.uniform(8, 20), random.uniform(4, 8), converter="notton-2",
            chemistry=["lfp", "nmc", "lto", "nmc-50ah"][k % 4], age_years=random.uniform(0, 8),
        )
        for k in range(10_000)
    )  # fmt: skip
    trace = ff.Trace(regd, 10).resample(900)
    life = ff.life(fleet, trace, years=0.1, recharge_minutes=60)
    plan = fleet.quantize(900, recharge_minutes=60)
    signal, start = trace.quantize(plan.levels), time.perf_counter()
    ff.simulate(plan.fleet, signal, "balance")
    ratio = life.run_seconds / life.steps / ((time.perf_counter() - start) / len(signal))
    figure("a step of life against one of simulate, 10,000 batteries at 15 minutes", ratio)
    figure("its ns a battery-step", life.run_seconds / life.steps / len(fleet) * 1e9)
