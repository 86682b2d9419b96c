"""Batteries that come and go, against a plain statement of the rules."""

import pickle
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet.model.events import Event
from fastfleet.policies.simulator import run_of

STEP, DAY = 300, 288
YARD = ff.Battery("yard", 400, 200)
VAN = ff.Battery("van", 60, 12, count=3, min_soc=0.1, max_soc=0.9, efficiency=0.9)
TRIP = ff.Absence("van", "08:00", "16:00", 0.8, 30)


def clock(step):
    return time(*divmod(step % DAY * STEP // 60, 60))


def noise(plan, steps, seed=0):
    return ff.MarkovSignal.builtin("regd", plan.levels).sample(steps, seed)


@st.composite
def depots(draw):
    """A plan, and each battery's trips as (leaves, returns, leave_soc, used_kwh), in steps."""
    batteries, absences, trips, has_cells = [YARD], [], [[]], draw(st.booleans())
    for k in range(draw(st.integers(1, 3))):
        battery = ff.Battery(
            f"b{k}", draw(st.sampled_from([40, 90, 300])), draw(st.sampled_from([7, 22, 100])),
            discharge_kw=draw(st.sampled_from([0, 7, 50])), count=draw(st.sampled_from([1, 2, 13])),
            min_soc=draw(st.sampled_from([0, 0.2])), max_soc=draw(st.sampled_from([0.9, 1])),
            efficiency=draw(st.sampled_from([1, 0.87])),
            chemistry=draw(st.sampled_from(["lfp", "nmc", "nmc-50ah"])) if has_cells else None,
            converter="notton-2" if has_cells else None,
        )  # fmt: skip
        marks = sorted(draw(st.sets(st.integers(0, DAY - 1), min_size=2, max_size=6)))
        shift, own = draw(st.integers(0, DAY - 1)), []
        for leaves, returns in zip(marks[::2], marks[1::2]):
            share = draw(st.sampled_from([0, 0.5, 0.8, battery.max_soc]))
            used = draw(st.sampled_from([0, 0.3, 1])) * share * battery.capacity_kwh
            leaves, returns = leaves + shift, returns + shift
            absences.append(ff.Absence(battery.name, clock(leaves), clock(returns), share, used))
            own += [(leaves + d * DAY, returns + d * DAY, share, used) for d in range(-2, 3)]
        batteries.append(battery)
        trips += [sorted(own)] * battery.count
    plan = ff.PhysicalFleet(batteries).quantize(
        STEP, absences=absences, offer_share=draw(st.sampled_from([None, 0.5, 1])),
        recharge_minutes=draw(st.sampled_from([None, 60])),
    )  # fmt: skip
    return plan, trips


def after_charging(plan, i, soc, steps):
    """A little under what battery i holds, if it does nothing but charge."""
    fleet, equipment = plan.fleet, plan.fleet.plant.equipment
    gain = float(fleet.charge[i])
    if equipment and equipment.converter_index[i] >= 0:
        rating = max(fleet.charge[i], fleet.discharge[i])
        table = equipment.converters[equipment.converter_index[i]][0]
        gain -= rating * np.interp(gain / rating, np.linspace(0, 1, 101), table)
    return soc + steps * gain * fleet.efficiency[i] - 1 - 1e-3


@settings(max_examples=40)
@given(depots(), st.sampled_from(["balance", "naive", "marginal", "pro-rata"]), st.integers(0, 9))
def test_any_depot_keeps_the_rules(depot, policy, seed):
    (plan, trips), steps = depot, 2 * DAY
    judged = plan.assess(noise(plan, steps, seed), policy, record=True)
    result, fleet, short = judged.result, plan.fleet, []
    for i, own in enumerate(trips):
        soc, moves, drawn, back = result.soc[:, i], result.moves[:, i], 0, 0
        for leaves, returns, share, kwh in own:
            first, last = max(leaves, 0), min(returns, steps)
            if first >= last:
                continue
            assert not moves[first:last].any()
            used = int(kwh / plan.quantum_kwh + 0.5)
            taken = used * (np.arange(first, last + 1) - leaves) // (returns - leaves)
            assert (soc[first : last + 1] == np.maximum(soc[first] - taken + taken[0], 0)).all()
            drawn += soc[first] - soc[last]
            needed = min(max(np.ceil(share * fleet.capacity[i] - 1e-6), used), fleet.ceiling[i])
            if leaves >= 0 and soc[leaves] < needed:
                short.append(needed - soc[leaves])
                assert after_charging(plan, i, soc[back], leaves - back) < needed
                assert (moves[back:leaves] == fleet.charge[i]).all()
            back = last
        assert result.drawn[i] == drawn
        assert (-fleet.discharge[i] <= moves.min()) and (moves.max() <= fleet.charge[i])
        assert soc.max() <= fleet.ceiling[i]
    assert (result.charged == result.moves.clip(0).sum(axis=0)).all()
    assert (result.discharged == -result.moves.clip(None, 0).sum(axis=0)).all()
    gained = result.charged - result.discharged - result.lost - result.drawn
    assert (result.final_soc == fleet.initial + gained).all()
    assert judged.short_departures == len(short)
    assert judged.short_departure_kwh == pytest.approx(sum(short) * plan.quantum_kwh)
    assert result.audit().relative_error < 1e-6


@settings(max_examples=20)
@given(depots(), st.integers(0, DAY), st.booleans())
def test_a_snapshot_resumes_exactly_and_energy_balances_with_corrections(depot, cut, corrected):
    plan, signal = depot[0], noise(depot[0], DAY + 60)
    one = ff.Simulator(plan.fleet, "balance")
    one.run(signal[:cut])
    jump = (plan.fleet.capacity // 3 - one.soc) * corrected
    if corrected:
        run_of(one).apply(Event(soc=one.soc + jump, charge=plan.fleet.charge // 2))
    other = pickle.loads(pickle.dumps(one))
    one.run(signal[cut:])
    for request in signal[cut:].tolist():
        other.step(request)
    ours, theirs = one.result(), other.result()
    for name in ("final_soc", "charged", "drawn", "damage", "unserved", "requested"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name)), name
    assert run_of(one).state.site() == run_of(other).state.site()
    gained = ours.charged - ours.discharged - ours.lost - ours.drawn + jump
    assert (ours.final_soc == plan.fleet.initial + gained).all()


def test_a_van_serves_until_it_must_charge_and_that_is_never_unserved():
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=[TRIP], offer_kw=100)
    judged = plan.assess(np.resize([1, -1], DAY) * round(plan.levels), "pro-rata", record=True)
    moves = judged.result.moves[:, 1]
    # From 50% to 80% takes 18 kWh, at 10.8 kW: 20 steps.
    assert 96 - 26 <= np.flatnonzero(moves[:96] < 0)[-1] < 96 - 19
    assert judged.result.soc[96, 1] == pytest.approx(0.8 * plan.fleet.capacity[1], abs=1)
    assert (judged.unserved_kwh, judged.score, judged.short_departures) == (0, 1, 0)


def test_it_charges_before_an_outage_that_would_leave_too_little_time():
    absences = [ff.Absence("van", "05:00", "07:55"), TRIP]
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=absences)
    assert plan.assess([0] * DAY, "balance").short_departures == 0


def test_the_offer_follows_the_power_that_is_there_all_hour():
    absences = [
        ff.Absence("van", "07:45", "16:30"),
        ff.Absence("yard", "2025-03-02 07:10", "2025-03-02 07:20"),
        ff.Absence("van #2", "2025-03-01 23:00", "2025-03-02 01:00"),
    ]
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(
        STEP, absences=absences, offer_share=0.5, price=10
    )
    present = np.full((4, 24), 236.0)
    present[:, 7:17], present[1, 7], present[0, 23], present[1, 0] = 200, 36, 224, 224
    signal, asked = np.resize([1, -1], 4 * DAY) * round(plan.levels), []
    run_of(ff.Simulator(plan.fleet, "balance")).follow(signal, watch=lambda r, *_: asked.extend(r))
    assert np.abs(asked) == pytest.approx(np.repeat(present / 236, 12) * signal[0], abs=0.51)
    judged = plan.assess(signal, "balance")
    assert judged.revenue_per_year == pytest.approx(0.5 * present.mean() / 1000 * 10 * 8766)
    assert "midnight on 2025-03-01" in " ".join(plan.notes)


def test_recharging_counts_only_those_that_are_there():
    low = ff.Battery("van", 600, 100, initial_soc=0.1)
    fleet = ff.PhysicalFleet([YARD, low])
    plan = fleet.quantize(
        STEP, absences=[ff.Absence("van", "00:00", "12:00")], offer_kw=50, recharge_minutes=60
    )
    moves = ff.simulate(plan.fleet, [0] * DAY, "balance", record=True).moves
    assert not moves[:144].any() and moves[144:156].sum() * plan.quantum_kwh == pytest.approx(
        240, rel=0.02
    )


def test_a_dated_signal_and_a_later_plan_know_the_time():
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=[TRIP])
    for later in plan.after(7 * 3600), replace(plan, signal_start=datetime(2025, 3, 1, 7)):
        state = run_of(ff.Simulator(later.fleet)).state
        assert state.steps_to_leave()[1:].tolist() == [12] * 3 and state.steps_to_leave()[0] > 2**60


def test_a_policy_of_ones_own_sees_the_scaled_request_and_those_that_are_there():
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=[TRIP], offer_share=0.4)

    def in_turn(simulator, request):
        left, moves = simulator.served(request), []
        for low, high in zip(*simulator.bounds):
            moves.append(int(np.clip(left, low, high)))
            left -= moves[-1]
        return moves

    assert plan.assess(noise(plan, DAY), in_turn).short_departures == 0


def test_the_steps_rewards_add_up_with_trips():
    plan = ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=[TRIP])
    for reward in "exact", "proxy", "proxy-literal":
        simulator, total = ff.Simulator(plan.fleet, "balance", reward=reward), 0
        for request in noise(plan, DAY).tolist():
            simulator.step(request)
            total += simulator.last_reward
        assert total == pytest.approx(simulator.result().reward)


WEEKEND = datetime(2025, 3, 1), datetime(2025, 3, 1) + timedelta(2)


@pytest.mark.parametrize(
    "absences, cause",
    [
        ([ff.Absence("vans", "08:00", "09:00")], "unknown battery 'vans'. Did you mean 'van'"),
        ([TRIP, ff.Absence("van", "15:00", "17:00")], "overlaps its absence from 08:00 to 16:00"),
        ([TRIP, ff.Absence("van #1", "22:00", "08:05")], "overlaps"),
        ([TRIP, ff.Absence("van", *WEEKEND)], "overlaps"),
        ([ff.Absence("van", "08:00", "09:00", 0.5, 31)], "uses 31 kWh, more than the 30 kWh"),
        ([ff.Absence("van", "08:00", "09:00", used_kwh=55)], "more than the 54 kWh"),
        ([ff.Absence("van", "08:00", "09:00", 0.95)], "above the max_soc"),
        ([ff.Absence("van", "08:00", "08:01")], "under a step"),
        (["van"], "must each be an Absence"),
    ],
)
def test_absences_that_cannot_be_are_refused(absences, cause):
    with pytest.raises(ValueError, match=cause):
        ff.PhysicalFleet([YARD, VAN]).quantize(STEP, absences=absences)
