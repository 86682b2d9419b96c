import numpy as np
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet.model.cell import tabulate
from fastfleet.model.cell_model import CellModel
from fastfleet.model.equipment import Equipment
from fastfleet.model.fleet import equipped

CURVES = [
    "xu",
    "power",
    ff.StressCurve.exponential(2e-3, 1.7),
    ff.StressCurve.from_data_sheet([0.1, 0.5, 0.9], [40_000, 9_000, 2_000]),
]
rewards = st.sampled_from(["proxy", "proxy-literal", "exact"])


@st.composite
def fleets(draw, most=4, capacity=30, rate=4):
    def battery():
        size = draw(st.integers(1, capacity))
        floor = draw(st.sampled_from([0, 0, size // 5]))
        ceiling = draw(st.sampled_from([size, size, size - size // 5]))
        return {
            "capacity": size,
            "charge": draw(st.integers(0, rate)),
            "discharge": draw(st.integers(0, rate)),
            "initial": draw(st.integers(floor, ceiling)),
            "floor": floor,
            "ceiling": ceiling,
            "weight": draw(st.sampled_from([1.0, 0.25, 3.0, 0.0])),
            "stress": draw(st.sampled_from(CURVES)),
            "efficiency": draw(st.sampled_from([1.0, 1.0, 0.9, 0.35])),
        }

    rows = [battery() for _ in range(draw(st.integers(1, most)))]
    return ff.Fleet(**{name: [row[name] for row in rows] for name in rows[0]})


def signals(largest=8, longest=40):
    return st.lists(st.integers(-largest, largest), min_size=3, max_size=longest)


CELLS = [
    lambda depth, mean, rate: depth**2.9 * rate**0.49,
    lambda depth, mean, rate: depth * (0.3 + 0.1 * depth + rate) ** 1.2,
    lambda depth, mean, rate: depth**0.5 * np.exp(mean * (1 + depth)) * (1 + rate),
]
LOADS = np.linspace(0, 1, 101)
CONVERTER = np.array([0.3 * LOADS**0.9, (0.1 + 0.2 * LOADS**2) * (LOADS > 0)])


def calendar(soc):
    return 0.01 * np.exp(soc)


TABLES = tuple(CellModel.fixed(tabulate(cycle, calendar, 1)) for cycle in CELLS)


def with_equipment(fleet, seed):
    random, count = np.random.default_rng(seed), len(fleet)
    cells, converters = random.integers(3, size=count), random.integers(-1, 1, count)
    weights, celsius = random.random(count), np.zeros(count)
    equipment = Equipment(TABLES, cells, (CONVERTER,), converters, weights, 0.05, celsius)
    return equipped(fleet, equipment=equipment)


def equipped_fleets(most=4):
    return st.builds(with_equipment, fleets(most, 60, 6), st.integers(0, 99))
