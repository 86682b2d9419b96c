import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import fleets, signals

import fastfleet as ff
from fastfleet._core.kernels import vector
from fastfleet.model.events import Event
from fastfleet.policies.simulator import run_of

REGD = ff.MarkovSignal.builtin("regd", 10_000).sample(300) / 10_000


def check(fleet, signal):
    batteries = reference.batteries_of(fleet)
    for request, moves in zip(signal, ff.simulate(fleet, signal, "pro-rata", record=True).moves):
        assert moves.tolist() == reference.pro_rata(batteries, request)
        for battery, move in zip(batteries, moves.tolist()):
            battery.move(move, "proxy")


def tight_fleet(seed, count, scale=1):
    """Some batteries go one way only, and many fill or empty within a few steps."""
    random = np.random.default_rng(seed)
    charge, discharge = random.integers(0, 9, (2, count)) * scale
    return ff.Fleet(random.integers(9, 60, count) * scale, charge, discharge, efficiency=0.9)


@given(fleets(most=20, capacity=300, rate=30), signals(200))
def test_it_matches_the_reference(fleet, signal):
    check(fleet, signal)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(12, 50), st.booleans())
def test_lanes_match_the_reference(simd, seed, count, alike):
    fleet = ff.Fleet([20] * count, 4) if alike else tight_fleet(seed, count)
    check(fleet, np.random.default_rng(seed).integers(-3 * count, 3 * count, 6).tolist())


@pytest.mark.parametrize(("count", "scale"), [(203, 1), (45, 100_000), (9000, 10)])
def test_every_width_and_the_scalar_path_make_the_same_moves(count, scale, monkeypatch):
    fleet = tight_fleet(count, count, scale)
    signal = np.rint(0.7 * fleet.charge.sum() * REGD[:60]).astype(np.int64)
    # A battery that is pinned in place, and too fast for the lanes.
    added = {"capacity": 2**21, "charge": 2**21, "discharge": 2**21, "floor": 5, "ceiling": 5}
    added["efficiency"] = 1
    grown = ff.Fleet(**{k: np.append(getattr(fleet, k), v) for k, v in added.items()})
    assert fleet.blueprint.fits_lanes and not grown.blueprint.fits_lanes
    scalar = ff.simulate(grown, signal, "pro-rata", record=True).moves[:, :-1]
    for name in vector.available():
        monkeypatch.setenv("FASTFLEET_SIMD", name)
        moves = ff.simulate(fleet, signal, "pro-rata", record=True, jobs=2).moves
        assert np.array_equal(moves, scalar)


def test_what_a_full_battery_cannot_take_is_shared_by_power():
    fleet = ff.Fleet([100, 1000, 1000], [40, 10, 30], initial=[98, 500, 500])
    assert ff.Simulator(fleet, "pro-rata").step(22).tolist() == [2, 5, 15]


@pytest.mark.parametrize("pairs", [1, 20])
def test_a_derated_battery_takes_the_share_of_the_power_that_it_has_left(pairs):
    simulator = ff.Simulator(ff.Fleet([1000, 1000] * pairs, 40), "pro-rata")
    run_of(simulator).apply(Event(charge=[10, 40] * pairs))
    assert simulator.step(10 * pairs).tolist() == [2, 8] * pairs


def test_a_saved_one_runs_alike(tmp_path):
    simulator = ff.Simulator(ff.Fleet([1000, 1000], [10, 30]), "pro-rata")
    simulator.save(tmp_path / "run.npz")
    assert ff.Simulator.load(tmp_path / "run.npz").step(-8).tolist() == [-2, -6]
