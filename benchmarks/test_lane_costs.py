"""What lanes and threads gain."""

from functools import partial

import numpy as np
import pytest

import fastfleet as ff
from fastfleet._core.kernels import vector


def random_fleet(count):
    random = np.random.default_rng(0)
    rate = random.integers(4, 11, count)
    capacity = rate * random.integers(90, 721, count)
    return ff.Fleet(capacity, rate, weight=capacity / capacity.mean())


@pytest.mark.parametrize("policy", ["balance", "marginal"])
def test_widths(policy, race, figure, regd, monkeypatch):
    fleet = random_fleet(1000)
    signal = np.rint(0.7 * fleet.charge.sum() * regd[:4000]).astype(np.int64)

    def run(version):
        monkeypatch.setenv("FASTFLEET_SIMD", version)
        ff.simulate(fleet, signal, policy)

    versions = vector.available()
    for version, seconds in zip(versions, race(*(partial(run, name) for name in versions))):
        figure(f"{policy} on 1,000, {version}: ns a battery-step", seconds / 4e6 * 1e9)


@pytest.mark.parametrize(
    ("policy", "steps"), [("balance", 400), ("balance", 2000), ("marginal", 400), ("naive", 400)]
)
def test_two_threads(policy, steps, race, figure, regd):
    fleet = random_fleet(100_000)
    signal = np.rint(0.7 * fleet.charge.sum() * regd[:steps]).astype(np.int64)
    one, two = race(*(partial(ff.simulate, fleet, signal, policy, jobs=jobs) for jobs in (1, 2)))
    least = None if policy == "naive" else 1.4  # Its random deal cannot be shared.
    figure(
        f"{policy} on 100,000 for {steps:,} steps: two threads against one", one / two, least=least
    )
