import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

import fastfleet as ff
from fastfleet._core.constants import ACTIVATIONS
from fastfleet._core.kernels import vector
from fastfleet._core.learning import elm
from fastfleet.policies.elm.policy import Design

TOY = ff.MarkovSignal.builtin("toy")
SMALL = ff.Fleet([3, 5], [2, 3])


@pytest.mark.parametrize("activation", ACTIVATIONS)
@given(st.integers(1, 9), st.integers(1, 150), st.integers(1, 12), st.sampled_from([1, 40]))
def test_elm_kernels_match_the_reference(simd, activation, count, hidden, rows, spread):
    random = np.random.default_rng([count, hidden, rows])
    shapes = [(3 * count + 3, hidden), hidden, 2 * count + 1, (rows, count + 1)]
    weights, output, state, actions = (random.uniform(-1, 1, s).astype(np.float32) for s in shapes)
    actions *= spread
    design = Design("proxy", activation, rows, 1, 1)
    network = elm.Elm(*design.core_arguments(ff.Fleet([9] * count, 1), weights, output))
    assert vector.active() == simd
    features, q, replayed_q, gradient = network.run_kernels(state, actions, 0.5)
    expected = reference.elm_features(weights.astype(float), state, actions, activation)
    scale = max(np.abs(expected).max(), 1)
    np.testing.assert_allclose(features, expected, atol=2e-5 * scale)
    np.testing.assert_allclose(q, expected @ output, atol=1e-4 * scale)
    # Replay keeps features in 16 bits.
    assert replayed_q == pytest.approx(expected[-1] @ output, abs=1e-3 * scale)
    np.testing.assert_allclose(gradient, 0.5 * expected[-1], atol=1e-4 * scale)


@pytest.mark.parametrize("name", ["tabular", "elm"])
@pytest.mark.parametrize("capacity", [[2, 3], [3, 5], [8, 9]])
def test_learners_get_most_of_greedys_gain(name, capacity):
    fleet, reward = ff.Fleet(capacity, [2, 3]), "proxy-literal"
    policy = ff.train(name, fleet, TOY.sample(100_000, 1), reward=reward)
    naive, greedy, learned = (
        ff.simulate(fleet, TOY.sample(50_000, 2), p, reward=reward).reward
        for p in ("naive", "greedy", policy)
    )
    assert learned - naive > 0.75 * (greedy - naive) > 0
    assert policy.learning_curve.steps[-1] == 100_000


def test_tabular_looks_ahead():
    """Greedy fills the cheap battery, and the penalty for a shortfall then falls due."""
    fleet = ff.Fleet([2, 8], 2, weight=[0.1, 1])
    signal, settings = [1, 3, -1, -3] * 5000, {"shortfall_penalty": 1.0}
    policy = ff.train("tabular", fleet, signal, **settings)
    learned, greedy = (ff.simulate(fleet, signal, p, **settings) for p in (policy, "greedy"))
    assert learned.unserved < 0.1 * greedy.unserved


@pytest.mark.parametrize("name", ["tabular", "elm"])
def test_policies_save_load_and_know_their_fleet(name, tmp_path):
    signal = TOY.sample(3000)
    policy = ff.train(name, SMALL, signal, seed=3)
    policy.save(tmp_path / "policy")
    runs = [policy, ff.load_policy(tmp_path / "policy"), ff.train(name, SMALL, signal, seed=3)]
    assert len({ff.simulate(SMALL, signal, p).wear for p in runs}) == 1
    with pytest.raises(ValueError, match="another fleet"):
        ff.simulate(ff.Fleet([3, 6], [2, 3]), signal, runs[1])


def test_a_damaged_policy_file_is_refused(tmp_path):
    path = tmp_path / "policy"
    ff.train("elm", SMALL, TOY.sample(200)).save(path)
    whole = path.read_bytes()
    for broken in (b"", b"hello", whole[: len(whole) // 2], whole[:200] + bytes(50) + whole[250:]):
        path.write_bytes(broken)
        with pytest.raises(ValueError, match="cannot load"):
            ff.load_policy(path)


@pytest.mark.parametrize(
    ("name", "fleet", "options", "message"),
    [
        ("tabular", ff.Fleet([9000, 9000], 10), {}, r"would take [\d,.]+ GB"),
        ("elm", SMALL, {"step_size": 1e3, "schedule": "constant"}, "diverged"),
        ("elm", SMALL, {"hiden": 3}, "Did you mean 'hidden'"),
        ("elm", SMALL, {"activation": "tanh"}, "activation"),
        ("elm", ff.Fleet([99] * 50_000, 3), {}, "use tuned"),
        ("greedy", SMALL, {}, "needs no training"),
    ],
)
def test_training_refuses(name, fleet, options, message):
    with pytest.raises(ValueError, match=message):
        ff.train(name, fleet, TOY.sample(5000), **options)


def test_an_unknown_vector_version_is_refused(monkeypatch):
    monkeypatch.setenv("FASTFLEET_SIMD", "sse9")
    with pytest.raises(ValueError, match="FASTFLEET_SIMD"):
        ff.count_cycles([1, 2, 1])
