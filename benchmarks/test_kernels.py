"""Each kernel in each vector version, beside plain Python or NumPy and other packages."""

import numpy as np
import pytest
import rainflow
import reference
from pylife.stress import rainflow as pylife

import fastfleet as ff
from fastfleet._core.kernels import vector
from fastfleet._core.learning import elm
from fastfleet.policies.elm.policy import Design

pytestmark = pytest.mark.benchmark(max_time=0.5, min_rounds=3)
VERSIONS = vector.available()
NOISE = np.random.default_rng(0).standard_normal(200_000)
EIGHT = ff.Fleet([450, 900, 900, 1800, 1440, 2880, 3600, 7200], [5, 5, 10, 10, 4, 8, 5, 10])
COUNTERS = {
    "reference": lambda: reference.count_cycles(NOISE.tolist()),
    "rainflow": lambda: list(rainflow.extract_cycles(NOISE.tolist())),
    "pyLife": lambda: pylife.FourPointDetector(recorder=pylife.LoopValueRecorder()).process(NOISE),
}


@pytest.fixture
def version(request, monkeypatch):
    if request.param in VERSIONS:
        monkeypatch.setenv("FASTFLEET_SIMD", request.param)
    return request.param


def versions(*others):
    return pytest.mark.parametrize("version", [*VERSIONS, *others], indirect=True)


@versions(*COUNTERS)
def test_rainflow(benchmark, version):
    benchmark.group = "count cycles in 200,000 samples of noise"
    benchmark(COUNTERS.get(version, lambda: ff.count_cycles(NOISE)))


@versions("numpy")
def test_elm_features(benchmark, version):
    benchmark.group = "ELM features and Q of 1,000 actions"
    random = np.random.default_rng(0)
    shapes = [(9, 50), 50, 5, (1000, 3)]
    weights, output, state, actions = (random.uniform(-1, 1, s).astype(np.float32) for s in shapes)
    design = Design("proxy", "silu", 1000, 1, 1)
    network = elm.Elm(*design.core_arguments(ff.Fleet([9, 9], 1), weights, output))
    if version == "numpy":
        benchmark(lambda: reference.elm_features(weights, state, actions, "silu") @ output)
    else:
        benchmark(network.run_kernels, state, actions, 1.0)


@versions()
def test_elm_training(benchmark, version, regd):
    benchmark.group = "train elm on a pair for 20,000 steps"
    benchmark(ff.train, "elm", ff.Fleet([100, 100], [5, 10]), np.rint(10 * regd[:20_000]))


@versions()
def test_dynamic_programming(benchmark, version, regd):
    benchmark.group = "marginal on eight batteries for 10,000 steps, at 100 quanta a step"
    fleet = ff.Fleet(10 * EIGHT.capacity, 10 * EIGHT.charge)
    benchmark(ff.simulate, fleet, np.rint(400 * regd[:10_000]), "marginal")


@pytest.mark.parametrize("plain", [False, True], ids=["fastfleet", "reference"])
def test_feasible_actions(benchmark, plain):
    benchmark.group = "list the feasible actions of five batteries"
    fleet = ff.Fleet([100] * 5, 5)
    if plain:
        benchmark(reference.feasible_actions, reference.batteries_of(fleet), 3)
    else:
        benchmark(ff.feasible_actions, fleet, fleet.initial, 3)


@pytest.mark.parametrize("policy", ["naive", "greedy", "balance", "marginal", "reference balance"])
def test_step_loop(benchmark, policy, regd):
    benchmark.group = "eight batteries for 500 steps"
    signal = np.rint(40 * regd[:500]).astype(int)

    def plain():
        batteries = reference.batteries_of(EIGHT)
        for request in signal.tolist():
            for battery, move in zip(batteries, reference.balance(batteries, request)):
                battery.move(move, "proxy")

    benchmark(plain if "reference" in policy else lambda: ff.simulate(EIGHT, signal, policy))
