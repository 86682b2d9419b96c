"""Limits, SoCs and temperatures that change between stretches of a run."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import equipped_fleets, fleets

import fastfleet as ff
from fastfleet.model.events import Event
from fastfleet.model.fleet import subset
from fastfleet.plant.cells.chemistries import CHEMISTRIES
from fastfleet.policies.simulator import run_of

REGD = ff.MarkovSignal.builtin("regd", 1000).sample(1500) / 1000
CELL = ff.Battery("a", 100, 100, chemistry="lfp", converter="notton-2")
FIELDS = ["damage", "depth_histogram", "lost", "charged", "discharged", "final_soc", "mean_soc"]


def random_event(fleet, random):
    ends = np.sort(random.integers(0, fleet.capacity + 1, (2, len(fleet))), axis=0)
    values = {
        "charge": random.integers(0, fleet.charge + 1),
        "discharge": random.integers(0, fleet.discharge + 1),
        "soc": random.integers(0, fleet.capacity + 1),
    }
    chosen = {name: value for name, value in values.items() if random.random() < 0.4}
    if random.random() < 0.3:
        chosen |= {"floor": ends[0], "ceiling": ends[1]}
    return Event(**chosen)


@given(fleets(), st.integers(0, 999), st.sampled_from([1, 14]))
def test_bounds_and_damage_follow_the_reference(simd, fleet, seed, copies):
    fleet, random = (
        subset(fleet, np.tile(np.arange(len(fleet)), copies)),
        np.random.default_rng(seed),
    )
    simulator, batteries = ff.Simulator(fleet, "balance"), reference.batteries_of(fleet)
    for _ in range(6):
        run_of(simulator).apply(event := random_event(fleet, random))
        for i, battery in enumerate(batteries):
            battery.apply({k: int(v[i]) for k, v in vars(event).items() if v is not None})
        for request in random.integers(-3 * len(fleet), 3 * len(fleet), 3).tolist():
            bounds = [[battery.moves[0], battery.moves[-1]] for battery in batteries]
            assert np.transpose(simulator.bounds).tolist() == bounds
            for battery, move in zip(batteries, simulator.step(request).tolist()):
                battery.move(move, "exact")
    assert simulator.soc.tolist() == [battery.soc for battery in batteries]
    assert simulator.result().damage == pytest.approx([b.damage for b in batteries], rel=1e-9)


@settings(max_examples=25)
@given(
    st.one_of(fleets(), equipped_fleets()),
    st.integers(0, 999),
    st.sampled_from([1, 40]),
    st.sampled_from(["naive", "balance", "greedy", "marginal"]),
)
def test_energy_balances_and_a_snapshot_goes_on_exactly(fleet, seed, copies, policy):
    fleet, random = (
        subset(fleet, np.tile(np.arange(len(fleet)), copies)),
        np.random.default_rng(seed),
    )
    one, other = (ff.Simulator(fleet, policy, record=True) for _ in range(2))
    corrected = 0
    for _ in range(5):
        event, signal = random_event(fleet, random), random.integers(-len(fleet), len(fleet), 4) * 2
        corrected += 0 if event.soc is None else event.soc - one.soc
        run_of(other).apply(event)
        other = pickle.loads(pickle.dumps(other))
        run_of(one).apply(event)
        for request in signal:
            low, high = one.bounds
            moves = one.step(request)
            assert ((low <= moves) & (moves <= high)).all()
        other.run(signal)
    result = one.result()
    assert (result.charged == result.moves.clip(0).sum(axis=0)).all()
    stored = result.charged - result.discharged - result.lost
    assert (fleet.initial + stored + corrected == result.final_soc).all()
    assert all(np.array_equal(getattr(result, k), getattr(other.result(), k)) for k in FIELDS)


def test_a_run_has_limits_of_its_own_and_derating_leaves_the_converters_curve():
    fleet = ff.PhysicalFleet([CELL]).quantize(10).fleet
    half = int(fleet.charge[0]) // 2
    derated, whole = ff.Simulator(fleet, "balance"), ff.Simulator(fleet, "balance")
    run_of(derated).apply(Event(charge=half))
    assert (derated.bounds[1][0], whole.bounds[1][0]) == (half, fleet.charge[0])
    derated.run([10**6] * 50)
    whole.run([half] * 50)
    assert derated.result().lost == whole.result().lost > 0


def test_noise_in_a_measured_soc_makes_no_cycles():
    plan = ff.PhysicalFleet([CELL]).quantize(10, offer_kw=30)
    signal, random = np.rint(REGD * plan.levels), np.random.default_rng(0)
    noisy = ff.Simulator(plan.fleet, "balance")
    for stretch in np.split(signal, 250):
        run_of(noisy).apply(Event(soc=noisy.soc + random.integers(-20, 21)))
        noisy.run(stretch)
    quiet = ff.simulate(plan.fleet, signal, "balance")
    assert noisy.result().cycles == quiet.cycles
    assert noisy.result().damage == pytest.approx(quiet.damage, rel=1e-9)


def uneven_cycle(depth, mean_soc, c_rate, kelvin):
    return 1e-3 * depth ** (kelvin / 600) * (1 + c_rate * np.exp((290 - kelvin) / 30))


UNEVEN = ff.Chemistry("uneven", lambda soc, kelvin: 1e-3 * np.exp(soc * kelvin / 300), uneven_cycle)


@pytest.mark.parametrize("chemistry", [*CHEMISTRIES, UNEVEN])
@pytest.mark.parametrize("count", [1, 13])
def test_a_new_temperature_ages_cells_as_if_they_had_always_been_at_it(chemistry, count):
    def damages(first, second):
        battery = replace(CELL, chemistry=chemistry, temperature_c=first, count=count)
        plan = ff.PhysicalFleet([battery]).quantize(10, offer_kw=50 * count)
        simulator, found = ff.Simulator(plan.fleet, "balance"), []
        for stretch in np.split(np.rint(REGD * plan.levels), 2):
            simulator.run(stretch)
            run_of(simulator).apply(Event(celsius=second))
            simulator = simulator.copy()
            found.append([simulator.result().damage, simulator.result().calendar_damage])
        return np.diff(found, axis=0, prepend=0)

    changed = damages(12, 38.3)
    assert changed[0] == pytest.approx(damages(12, 12)[0], rel=1e-9)
    assert changed[1] == pytest.approx(damages(38.3, 38.3)[1], rel=5e-3)


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Event(soc=1, charge=10**6), "charge"),
        (Event(soc=1, floor=9, ceiling=8), "floor"),
        (Event(charge=0, soc=10**8), "soc"),
        (Event(soc=1, celsius=np.nan), "temperature_c"),
        (Event(batteries=[2], soc=1), "batteries"),
        (Event(soc=[1, 2, 3]), "one value, or 2"),
    ],
)
def test_a_refused_event_changes_nothing(event, cause):
    simulator = ff.Simulator(ff.PhysicalFleet([CELL, CELL]).quantize(10).fleet)
    before = pickle.dumps(simulator)
    with pytest.raises(ValueError, match=cause):
        run_of(simulator).apply(event)
    assert pickle.dumps(simulator) == before
