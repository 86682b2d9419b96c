"""Cells, converters and recharging in the compiled step, against their formulas."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from strategies import CELLS, CONVERTER, calendar, equipped_fleets, signals

import fastfleet as ff
from fastfleet.model.cell import tabulate
from fastfleet.model.equipment import Recharging
from fastfleet.model.fleet import equipped


def total_damage(path, capacity, cycle, rate):
    cycles = ff.count_cycles(np.asarray(path) / 1.0)
    return cycles.counts @ cycle(cycles.ranges / capacity, cycles.means / capacity, rate)


@given(equipped_fleets(), signals(12))
def test_each_step_adds_its_exact_damage_at_its_own_rate(fleet, signal):
    result = ff.simulate(fleet, signal, "naive", record=True, reward="exact")
    for i, (path, capacity) in enumerate(zip(result.soc.T, fleet.capacity)):
        cycle = CELLS[fleet.plant.equipment.cell_index[i]]
        expected = sum(
            total_damage(path[: t + 2], capacity, cycle, rate)
            - total_damage(path[: t + 1], capacity, cycle, rate)
            for t, rate in enumerate(np.abs(np.diff(path)) / capacity)
        )
        assert result.damage[i] == pytest.approx(expected, rel=1e-4)
        assert result.calendar_damage[i] == pytest.approx(calendar(path[1:] / capacity).sum(), 1e-6)
        changes = np.diff(path)
        assert result.peak_rates[:, i].tolist() == [
            changes.max(initial=0),
            -changes.min(initial=0),
        ]
    assert result.audit()
    assert result.reward == pytest.approx(-result.wear, rel=1e-12)


@given(equipped_fleets(), signals(12))
def test_converters_lose_by_load_and_energy_balances(fleet, signal):
    simulator = ff.Simulator(fleet, "balance", record=True, reward="exact")
    rewards = []
    for request in signal:
        simulator.step(request)
        rewards.append(simulator.last_reward)
    result = simulator.result()
    assert sum(rewards) == pytest.approx(-result.wear, rel=1e-9)
    assert ((fleet.floor <= result.soc) & (result.soc <= fleet.ceiling)).all()
    assert (result.charged == np.maximum(result.moves, 0).sum(axis=0)).all()
    assert (
        result.charged - result.discharged - result.lost == result.final_soc - fleet.initial
    ).all()
    rated = np.maximum(np.minimum(np.maximum(fleet.charge, fleet.discharge), fleet.capacity), 1)
    for i, moves in enumerate(result.moves.T):
        curves = [np.interp(abs(moves) / rated[i], np.linspace(0, 1, 101), c) for c in CONVERTER]
        lost = (
            rated[i]
            * np.where(moves > 0, *curves)
            * (fleet.plant.equipment.converter_index[i] == 0)
        )
        lost += np.maximum(moves - lost, 0) * (1 - fleet.efficiency[i])
        assert -1e-6 < lost.sum() - result.lost[i] < 1 + 1e-6


@given(equipped_fleets(most=3), signals(6, 12))
def test_marginal_takes_the_cheapest_move_in_the_requests_direction(fleet, signal):
    simulator = ff.Simulator(fleet, "marginal", reward="exact")
    for request in signal:
        low, high = simulator.bounds
        grid = np.stack(np.meshgrid(*map(np.arange, low, high + 1)), -1).reshape(-1, len(fleet))
        served, best = simulator.served(request), -np.inf
        onward = (grid * served >= 0).all(axis=1) & (abs(grid).sum(axis=1) == abs(served))
        for moves in grid[onward][:6]:
            trial = simulator.copy()
            trial.step(request, moves)
            best = max(best, trial.last_reward)
        simulator.step(request)
        assert simulator.last_reward >= best - 1e-12


def test_the_basepoint_steers_to_the_target_and_survives_a_snapshot():
    plain = ff.Fleet([4000, 2000], 20, initial=[400, 200], efficiency=0.8)
    fleet = equipped(plain, recharging=Recharging(100, 0.6, 25))
    simulator = ff.Simulator(fleet, "balance")
    assert (simulator.basepoint, simulator.served(3)) == (25, 28)
    simulator.run(np.zeros(150, int))
    simulator = pickle.loads(pickle.dumps(simulator))
    assert simulator.basepoint == round((3600 - 600 - 2000) / 0.8 / 100)
    simulator.run(np.zeros(250, int))
    result = simulator.result()
    assert abs(result.final_soc.sum() - 3600) <= 50
    assert (result.requested, result.unserved, simulator.basepoint) == (0, 0, 0)
    assert simulator.fleet == fleet != plain


def test_a_model_that_the_tables_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="mean SoC"):
        tabulate(lambda d, m, c: d * (1 + m * c), calendar, 1)
    with pytest.raises(ValueError, match="smoothly"):
        tabulate(lambda d, m, c: d * (1 + (d > c)), calendar, 1)
