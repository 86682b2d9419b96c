import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet.model.carry import carry_over, still_open
from fastfleet.model.costing import damage_of
from fastfleet.plant.fade import Fading
from fastfleet.policies.simulator import run_of

BATTERIES = [
    ff.Battery("a", 30, 100, chemistry="nmc", converter="notton-2", min_soc=0.2),
    ff.Battery("b", 10, 100, efficiency=0.9, max_soc=0.9),
]


def started(fleet, policy, requests):
    simulator = ff.Simulator(fleet, policy, seed=5)
    simulator.run(requests)
    return simulator


@pytest.mark.parametrize("policy", ["naive", "balance", "marginal"])
def test_a_run_carried_to_the_same_fleet_goes_on_as_it_would_have(policy):
    plan = ff.PhysicalFleet(BATTERIES).quantize(10, recharge_minutes=15)
    requests = ff.MarkovSignal.builtin("regd", round(plan.levels)).sample(1000)
    old, new = started(plan.fleet, policy, requests[:500]), ff.Simulator(plan.fleet, policy)
    carry_over(run_of(old), run_of(new))
    added = []
    for simulator in (old, new):
        before = np.array(damage_of(plan.economics, simulator.result()))
        simulator.run(requests[500:])
        added.append(np.array(damage_of(plan.economics, simulator.result())) - before)
    assert new.soc.tolist() == old.soc.tolist()
    # Xu's calendar term for b goes by the mean SoC of all that a run has seen.
    assert added[1][1] == pytest.approx(added[0][1], rel=1e-9)
    assert added[1][0, 0] == pytest.approx(added[0][0, 0], rel=1e-9)


@given(st.lists(st.integers(-9, 9), max_size=40), st.floats(0.3, 1), st.floats(0.3, 1))
def test_any_open_ranges_survive_any_change_of_capacity(swings, before, after):
    plan = ff.PhysicalFleet([ff.Battery("a", 20, 20, min_soc=0.1)]).quantize(3600, quantum_kwh=1)
    old = started(Fading(plan).fleet(before), "balance", swings)
    new = ff.Simulator(Fading(plan).fleet(after), "balance")
    carry_over(run_of(old), run_of(new))
    assert new.soc == pytest.approx(old.soc * new.fleet.capacity / old.fleet.capacity, abs=2)
    assert new.copy().soc == new.soc  # A snapshot checks that the ranges are nested.


def rainflow_stack(points):
    stack = points[:1]
    for point in points[1:]:
        if point != stack[-1]:
            while len(stack) >= 2 and abs(point - stack[-1]) >= abs(stack[-1] - stack[-2]):
                stack = stack[1:] if len(stack) == 2 else stack[:-2]
            stack.append(point)
    return stack


@given(st.lists(st.lists(st.integers(0, 5), max_size=9), min_size=1, max_size=4), st.booleans())
def test_ranges_that_rounding_made_equal_close_as_in_rainflow(ranges, falls):
    stacks = [
        np.cumsum([9, *(r * (-1) ** (k + falls) for k, r in enumerate(sorted(own)[::-1]))]).tolist()
        for own in ranges
    ]
    owner = np.repeat(np.arange(len(stacks)), [len(stack) for stack in stacks])
    points, owner = still_open(np.concatenate(stacks), owner)
    found = [points[owner == i].tolist() for i in range(len(stacks))]
    assert found == [rainflow_stack(stack) for stack in stacks]
