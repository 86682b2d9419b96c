"""Holds every width of the lanes against the plain statement of a step, and against Python."""

import gymnasium
import numpy as np
import pytest
import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import rewards, with_equipment

import fastfleet as ff
from fastfleet._core.constants import REWARDS
from fastfleet._core.dispatch.cheapest import Cheapest
from fastfleet._core.dispatch.merit import Merit
from fastfleet._core.kernels import vector
from fastfleet.gym import RegulationEnv, RegulationVectorEnv
from fastfleet.model import run as runs
from fastfleet.model.equipment import Recharging
from fastfleet.model.fleet import equipped, subset
from fastfleet.model.run import Run
from fastfleet.policies import prices
from fastfleet.policies.scoring import Evaluator
from fastfleet.policies.tuned.candidates import Candidates
from fastfleet.policies.tuned.parameters import Parameters
from fastfleet.policies.tuned.policy import Tuned

REGD = ff.MarkovSignal.builtin("regd", 10_000).sample(3000) / 10_000
TOTALS = ["damage", "depth_histogram", "lost", "charged", "final_soc", "mean_soc"]
TUNED = Tuned("prices", prices.FITTED, 25.0)
seeds = st.integers(0, 10**6)


def some_fleet(seed, count, steps=(2, 12), scale=1, lossy=True):
    random = np.random.default_rng(seed)
    rate = random.integers(4, 11, count) * scale
    capacity = np.minimum(rate * random.integers(*steps, count), 2**30)
    return ff.Fleet(
        capacity, rate, rate - random.integers(3, size=count), weight=capacity / capacity.mean(),
        efficiency=random.choice([1, 0.9, 0.87654321], count) if lossy else 1,
        floor=capacity // 10 * random.integers(2, size=count),
    )  # fmt: skip


def requests(fleet, steps=3000):
    return np.rint(0.7 * fleet.charge.sum() * REGD[:steps]).astype(np.int64)


@settings(max_examples=15)
@given(seeds, st.integers(12, 140), rewards, st.booleans(), st.sampled_from([1, 1, 100_000]))
def test_lanes_step_as_each_battery_would_alone(simd, seed, count, reward, with_cells, scale):
    fleet = some_fleet(seed, count, scale=scale, lossy=seed % 3 > 0)
    fleet = with_equipment(fleet, seed) if with_cells else fleet
    signal = np.roll(requests(fleet), seed)[:60]
    together = ff.simulate(fleet, signal, "balance", record=True, reward=reward)
    alone = [
        ff.simulate(subset(fleet, np.array([i])), moves, "balance", reward=reward)
        for i, moves in enumerate(together.moves.T)
    ]
    assert sum(result.unserved for result in alone) == 0
    for name in TOTALS + ["calendar_damage"] * with_cells:
        assert np.array_equal(getattr(together, name), [getattr(r, name)[0] for r in alone]), name
    assert together.reward == pytest.approx(sum(result.reward for result in alone), rel=1e-12)


@settings(max_examples=10)
@given(seeds, st.integers(12, 70), st.booleans())
def test_balance_and_bounds_match_the_reference(simd, seed, count, alike):
    fleet = ff.Fleet([50] * count, 4) if alike else some_fleet(seed, count)
    simulator, batteries = ff.Simulator(fleet, "balance"), reference.batteries_of(fleet)
    for request in np.roll(requests(fleet), seed)[:8].tolist():
        moves = reference.balance(batteries, request)
        assert simulator.step(request).tolist() == moves
        gained = sum(battery.move(move, "proxy") for battery, move in zip(batteries, moves))
        assert simulator.last_reward == pytest.approx(gained)
        assert np.transpose(simulator.bounds).tolist() == [
            [battery.moves[0], battery.moves[-1]] for battery in batteries
        ]


@pytest.mark.parametrize("policy", ["naive", "balance", "greedy", "marginal", TUNED])
@pytest.mark.parametrize(("count", "scale"), [(37, 1), (203, 1), (45, 100_000), (35, 10**7)])
def test_every_width_makes_the_same_moves(policy, count, scale, monkeypatch):
    fleet = some_fleet(count, count, (40, 2000), scale)
    results = []
    for name in vector.available():
        monkeypatch.setenv("FASTFLEET_SIMD", name)
        results.append(ff.simulate(fleet, requests(fleet, 150), policy, record=True))
    assert all(np.array_equal(result.moves, results[0].moves) for result in results)
    assert results[0].audit()
    assert abs(requests(fleet, 150) - results[0].moves.sum(axis=1)).sum() == results[0].unserved


@pytest.mark.parametrize("policy", ["naive", "balance"])
def test_lanes_make_the_moves_of_a_fleet_too_large_for_them(policy):
    """A battery that is pinned in place, but whose rate is too high for the lanes, changes no move
    of `balance`; under `naive` it only takes a share that it cannot use."""
    fleet = some_fleet(3, 100, (90, 720))
    moves = []
    for rate in (0, 2**21):
        added = {"capacity": 2**21, "charge": rate, "discharge": rate, "floor": 5, "ceiling": 5}
        grown = ff.Fleet(**{k: np.append(getattr(fleet, k), v) for k, v in added.items()})
        assert grown.blueprint.fits_lanes == (rate == 0)
        moves.append(ff.simulate(grown, requests(fleet, 500), policy, record=True).moves)
    assert np.array_equal(*moves)


@pytest.mark.parametrize("lossy", [False, True])
@pytest.mark.parametrize("policy", ["greedy", "marginal", TUNED])
def test_single_precision_wears_what_double_does(policy, lossy):
    fleet = some_fleet(1, 150, (90, 720), lossy=lossy)
    blueprint, signal = fleet.blueprint, requests(fleet)
    if policy is TUNED:
        scalar = Merit(blueprint, prices.FITTED, prices.traits(fleet), 25.0)
    else:
        scalar = Cheapest(blueprint, REWARDS["proxy" if policy == "greedy" else "exact"])
    run = Run(fleet, scalar)
    run.follow(signal)
    result = ff.simulate(fleet, signal, policy)
    assert result.wear <= 1.01 * run.result().wear
    assert result.unserved_fraction <= run.result().unserved_fraction + 0.002


@pytest.mark.parametrize("policy", ["balance", "greedy", "marginal", TUNED])
def test_threads_and_snapshots_change_nothing(policy, monkeypatch):
    monkeypatch.setattr(runs, "usable_cores", lambda: 3)
    fleet = some_fleet(0, 12_345, (40, 200))
    signal = requests(fleet, 60)
    alone = ff.simulate(fleet, signal, policy)
    simulator = ff.Simulator(fleet, policy, jobs=3)
    simulator.run(signal[:40])
    simulator = simulator.copy()
    simulator.run(signal[40:])
    for result in ff.simulate(fleet, signal, policy, jobs=2), simulator.result():
        assert all(np.array_equal(getattr(result, name), getattr(alone, name)) for name in TOTALS)
        assert result.reward == alone.reward


@pytest.mark.parametrize("recharging", [None, Recharging(9, 0.45, 8)])
def test_each_candidate_in_lanes_takes_the_cheapest_prices_at_every_step(simd, recharging):
    """Single precision may turn a near-tie, so each step is held against the reference's prices
    in the state that the lanes really reached."""
    fleet = equipped(some_fleet(2, 5, (90, 400), lossy=False), recharging=recharging)
    signal, traits = requests(fleet, 40), prices.traits(fleet)
    vectors = prices.FITTED + np.random.default_rng(0).normal(0, 3, (11, 25))
    tried = [Parameters("prices", vector, 12.0) for vector in vectors]
    with Evaluator(1, False) as evaluator:
        candidates = Candidates(fleet, evaluator)
        assert candidates.in_lanes
        scores = [candidates.scores(signal[: t + 1], tried) for t in range(len(signal))]
    for k, vector_ in enumerate(vectors):
        checker, batteries = ff.Simulator(fleet), reference.batteries_of(fleet)
        for request, score in zip(signal.tolist(), scores):
            named, moves = dict(zip(prices.TERMS, vector_)), score[k].final_soc - checker.soc
            offers = reference.tuned_prices(
                batteries, request + checker.basepoint, named, traits, 12
            )
            used = [price for i, (price, _) in offers.items() if moves[i]]
            spare = [price for i, (price, most) in offers.items() if moves[i] != most]
            assert max(used, default=-np.inf) <= min(spare, default=np.inf) + 0.01
            checker.step(request, moves)
            for battery, move in zip(batteries, moves.tolist()):
                battery.move(move, "exact")
        result = checker.result()
        assert scores[-1][k][:2] == pytest.approx((result.wear, result.unserved_fraction), 1e-12)


@pytest.mark.parametrize("count", [2, 3, 7])
@pytest.mark.parametrize(
    ("reward", "with_cells"), [("exact", False), ("proxy", False), ("exact", True)]
)
def test_environments_in_lanes_step_as_single_ones(simd, count, reward, with_cells):
    fleet = some_fleet(count, count, lossy=with_cells)
    if with_cells:
        fleet = equipped(with_equipment(fleet, 0), recharging=Recharging(7, 0.4, 3))
    settings = {"fleet": fleet, "signal": requests(fleet), "episode_steps": 25, "reward": reward}
    together = RegulationVectorEnv(70, shortfall_penalty=0.01, **settings)
    together.reset(seed=5)
    actions = np.random.default_rng(0).uniform(-1.2, 1.2, (25, 70, count)).astype(np.float32)
    steps = [together.step(action) for action in actions]
    for k in (0, 63, 69):
        alone = RegulationEnv(shortfall_penalty=0.01, **settings)
        alone.reset(seed=5 + k)
        total = 0
        for action, (observations, gains, *_) in zip(actions, steps):
            observation, gain, _, _, info = alone.step(action[k])
            assert np.array_equal(observation, observations[k]) and gain == gains[k]
            assert alone.observation_space.contains(observation)
            total += gain + 0.01 * info["unserved"]
        assert info["wear"] == steps[-1][4]["wear"][k]
        assert reward == "proxy" or total == pytest.approx(-info["wear"])


def test_an_episode_limit_may_have_gymnasiums_name():
    envs = gymnasium.make_vec("fastfleet/Regulation-v0", 2, max_episode_steps=3)
    envs.reset(seed=0)
    assert [envs.step(np.zeros((2, 2)))[3].all() for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize("rate", [7, 40])
def test_the_exact_dispatch_finds_the_least_wear_of_wide_moves(simd, rate):
    fleet = ff.Fleet([90 * rate, 200 * rate, 31 * rate, 90 * rate], rate, weight=[1, 2, 0.4, 1])
    simulator = ff.Simulator(fleet, "marginal", reward="exact")
    for request in requests(fleet, 150):
        low, high = simulator.bounds
        served = simulator.served(request)
        best = np.zeros(1)
        moves = np.clip(np.sign(served) * np.arange(rate + 1)[:, None], low, high)
        costs = fleet.weight * simulator.added_damage(moves)
        for sizes, own in zip(abs(moves).T, costs.T):
            before, best = best, np.full(len(best) + rate, np.inf)
            for size, cost in zip(sizes, own):
                best[size : size + len(before)] = np.minimum(
                    best[size : size + len(before)], before + cost
                )
        simulator.step(request)
        assert -simulator.last_reward == pytest.approx(best[abs(served)], rel=1e-12)
