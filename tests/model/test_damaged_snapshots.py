"""A snapshot with one spoilt array is refused, or else still gives a wear that could be real."""

import re
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff

STORED = Path(__file__).parents[1] / "stored" / "snapshot-2.npz"
SHARES = np.repeat(np.random.default_rng(0).uniform(-1, 1, 100), 20)


def one_entry(array, value):
    spoilt = array.copy()
    spoilt.flat[array.size * 9 // 10] = value
    return spoilt


SPOILERS = {
    "negated": lambda array: -array,
    "all -1": lambda array: np.full_like(array, -1),
    "infinite": lambda array: array + np.inf,
    "NaN": lambda array: array + np.nan,
    "huge": lambda array: np.full(array.shape, 1e99),
    "one negative": lambda array: one_entry(array, -1e6),
    "one huge": lambda array: one_entry(array, 1e99 if array.dtype.kind == "f" else 2**30),
    "short": lambda array: array[:-1],
}


def arrays_of(age, folder):
    if age == "stored":
        return dict(np.load(STORED))
    plan = ff.PhysicalFleet([ff.Battery("a", 100, 100, chemistry="lfp")]).quantize(10)
    simulator = ff.Simulator(plan.fleet, "marginal", reward="exact")
    simulator.run(np.resize([3, 5, -4, 2, -7], 300))
    simulator.save(folder / "new.npz")
    return dict(np.load(folder / "new.npz"))


@pytest.mark.slow
@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("age", ["stored", "new"])
def test_no_array_makes_wear_negative_or_endless(age, spoiler, tmp_path):
    arrays, path, refused = arrays_of(age, tmp_path), tmp_path / "spoilt.npz", 0
    for name, array in arrays.items():
        if name == "header" or not array.size or re.search("table [^0]", name):
            continue
        np.savez(path, **arrays | {name: SPOILERS[spoiler](array)})
        try:
            simulator = ff.Simulator.load(path)
        except ValueError as error:
            assert "cannot load" in str(error), name
            refused += 1
            continue
        simulator.run(np.rint(SHARES * min(simulator.fleet.charge.sum(), 1000)))
        run = simulator.result()
        figures = np.hstack(
            [run.wear, run.damage, run.calendar_damage, run.charged, run.discharged]
        )
        assert np.isfinite(figures).all() and (figures >= 0).all(), name
    assert refused > 0


@pytest.mark.parametrize(
    "name, cause",
    [
        ("fleet.equipment.cell 0.table 0.by_depth", "do not join up"),
        ("fleet.equipment.cell 0.table 0.by_rate", "do not join up"),
        ("state.booked_damage", "negative damage"),
    ],
)
def test_one_negative_entry_is_named(name, cause, tmp_path):
    arrays = arrays_of("new", tmp_path)
    np.savez(tmp_path / "spoilt.npz", **arrays | {name: one_entry(arrays[name], -1e6)})
    with pytest.raises(ValueError, match=cause):
        ff.Simulator.load(tmp_path / "spoilt.npz")
