import numpy as np
import pytest

import fastfleet as ff
from fastfleet.plant.batteries import column

random = ff.PhysicalFleet.random


def test_a_seed_draws_the_fleet_that_it_always_has():
    batteries = random(7, seed=1).batteries
    assert [(b.name, b.capacity_kwh, b.charge_kw, b.replacement_cost) for b in batteries] == [
        ("lfp 1", 553.2, 274.9, 167500.0),
        ("nmc 2", 1358.0, 392.1, 567500.0),
        ("lfp-250ah 3", 2118.0, 695.4, 2752000.0),
        ("nmc-50ah 4", 709.6, 581.8, 341900.0),
        ("lto 5", 577.7, 252.9, 675000.0),
        ("lfp 6", 284.6, 195.6, 134700.0),
        ("nmc-50ah 7", 250.1, 177.8, 125000.0),
    ]
    assert {b.converter for b in batteries} == {"notton-2"}


def test_a_larger_fleet_begins_with_the_smaller_and_another_seed_differs():
    assert random(40, seed=1).batteries[:7] == random(7, seed=1).batteries
    assert random(7, seed=1) != random(7, seed=2)


def test_power_hours_and_cost_are_log_normal_and_independent():
    batteries = random(4000, hours=3, spread=0.4, chemistries="LiFePO4").batteries
    kw, kwh, cost = (
        column(batteries, n) for n in ("charge_kw", "capacity_kwh", "replacement_cost")
    )
    logs = np.log([kw / 250, kwh / kw / 3, cost / kwh / 280]) / 0.4
    assert np.median(logs, axis=1) == pytest.approx([0] * 3, abs=0.06)
    assert np.cov(logs) == pytest.approx(np.eye(3), abs=0.06)
    assert (logs > 1.645).mean() == pytest.approx(0.05, abs=0.006)


def test_chemistries_are_dealt_in_equal_numbers():
    names = [b.chemistry for b in random(9, chemistries=["lfp", "lfp", "lto"]).batteries]
    assert (names.count("lfp"), names.count("lto")) == (6, 3)


@pytest.mark.parametrize(
    "bad",
    [{"batteries": 0}, {"batteries": 10**9}, {"hours": 0}, {"spread": -1}, {"seed": -1},
     {"chemistries": []}, {"chemistries": 3}],
)  # fmt: skip
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        random(**{"batteries": 4} | bad)
