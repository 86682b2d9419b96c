"""What trips add to a large fleet's steps."""

import numpy as np
import pytest

import fastfleet as ff

VEHICLES, DAY = 10_000, 8640


def depot(chemistry, count=VEHICLES):
    """Each vehicle makes two trips a day, at times of its own."""
    random, fleet, trips = np.random.default_rng(0), [], []
    for k in range(count):
        kwh = random.uniform(40, 90)
        fleet.append(
            ff.Battery(f"car {k}", kwh, 11, chemistry=chemistry, converter=chemistry and "notton-2")
        )
        for first in 6, 14:
            leaves = 60 * first + int(random.integers(180))
            times = [f"{m // 60}:{m % 60:02}" for m in (leaves, leaves + random.integers(60, 240))]
            trips.append(ff.Absence(f"car {k}", *times, 0.8, kwh * random.uniform(0.1, 0.3)))
    return ff.PhysicalFleet(fleet), trips


@pytest.mark.parametrize("chemistry", [None, "nmc-50ah"])
def test_two_trips_a_day(regd, race, figure, chemistry):
    fleet, trips = depot(chemistry)
    plans = [
        fleet.quantize(10, offer_share=0.3, recharge_minutes=60, absences=absences)
        for absences in (None, trips)
    ]
    signal = ff.Trace(regd[:DAY], 10).quantize(plans[0].levels)
    jobs = [lambda plan=plan: ff.simulate(plan.fleet, signal, "balance") for plan in plans]
    without, with_trips = race(*jobs, rounds=3)
    kind = chemistry or "plain"
    figure(
        f"10,000 vehicles with two trips a day against none, {kind}", with_trips / without, most=1.5
    )
    figure(f"ns a battery-step with those trips, {kind}", with_trips / VEHICLES / DAY * 1e9)


def test_memory_does_not_grow_with_the_days(peak_megabytes, figure):
    code = (
        "fleet = ff.PhysicalFleet([ff.Battery('car', 60, 11, count=1000)])\n"
        "trips = [ff.Absence('car', f'{h}:00', f'{h + 3}:00', 0.8, 15) for h in (7, 15)]\n"
        "plan = fleet.quantize(60, absences=trips, offer_share=0.5, recharge_minutes=60)\n"
        "day = ff.MarkovSignal.builtin('regd', plan.levels).sample(1440)\n"
        "simulator = ff.Simulator(plan.fleet, 'balance')\n"
        "for _ in range(DAYS): simulator.run(day)"
    )
    few, many = (peak_megabytes(code.replace("DAYS", days)) for days in ("2", "200"))
    figure("memory for 200 days of trips against 2", many / few, most=1.05)
