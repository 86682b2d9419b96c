import json
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastfleet.market.scores import Scorer, score


def respond(signal, delay_seconds=0, gain=1, bias=0, clip=(-9, 9), zero_minutes=(0, 0)):
    steps = np.arange(len(signal))
    response = np.clip(signal[np.maximum(steps - delay_seconds // 2, 0)] * gain + bias, *clip)
    silent = (30 * zero_minutes[0] <= steps % 1800) & (steps % 1800 < 30 * zero_minutes[1])
    return np.where(silent, 0, response)


def plain_old_window(x, later):
    y = later[:30]
    size = statistics.fmean(map(abs, x))
    error = statistics.fmean(abs(a - b) for a, b in zip(x, y))
    precision = max(0, 1 - error / size) if size else 0
    if np.std(x) < 0.01:
        slopes = [statistics.linear_regression(range(30), v).slope for v in (x, y)]
        return (max(0, 1 - abs(slopes[0] - slopes[1])) + 1 + precision) / 3
    shifts = [later[k : k + 30] for k in range(31)]
    c = [statistics.correlation(x, s) if np.std(s) >= 1e-5 else 0 for s in shifts]
    k = next(k for k in range(31) if c[k] >= max(c) - 1e-12) if any(c) else 30
    return (c[k] + 1 - k / 30 + precision) / 3


def test_both_rules_agree_with_the_peers(shared):
    peers = json.loads((shared / "market/peer_scores.json").read_text())
    signal = np.loadtxt(shared / "data/regd_2020-07-22.csv", delimiter=",", skiprows=1, usecols=1)
    scores = {
        (name, key): score(signal, respond(signal, **response), 2, rule=rule)
        for name, response in peers["responses"].items()
        for key, rule in [("new_score", "pjm"), ("old_score", "pjm-old")]
    }
    assert len(peers["cases"]) > 30
    for case in peers["cases"]:
        for key in ("new_score", "old_score"):
            ours = scores[case["response"], key][case["hour"]]
            assert ours == pytest.approx(case[key], abs=1e-9, rel=0), case


@pytest.mark.parametrize("seed", range(4))
def test_the_old_rule_is_its_plain_statement(seed):
    random = np.random.default_rng(seed)
    signal = np.clip(np.cumsum(random.normal(0, 0.1, 740)), -1, 1) * (np.arange(740) >= 30)
    response = np.clip(np.roll(signal, 3 * seed), -0.6, 0.8) * np.repeat(
        random.random(10) > 0.2, 74
    )
    padded = response.tolist() + [response[-1]] * 30
    windows = [plain_old_window(signal[k : k + 30], padded[k : k + 60]) for k in range(0, 720, 30)]
    expected = np.reshape(windows, (2, 12)).mean(axis=1)
    assert score(signal, response, 10, rule="pjm-old") == pytest.approx(expected, abs=1e-12)


@given(
    st.sampled_from([(1, 10), (2, 1), (4, 1), (7, 1), (10, 1), (15, 1), (900, 1), (5000, 1)]),
    st.sampled_from(["pjm", "pjm-old"]),
    st.lists(st.floats(0, 1), max_size=5),
)
def test_chunks_of_any_step_score_the_value_in_force_every_ten_seconds(step, rule, cuts):
    numerator, denominator = step
    seconds = 400_000 if numerator > 100 else 7300
    count = seconds * denominator // numerator
    requests, served, basepoints = np.random.default_rng(count).integers(-50, 50, (3, count))
    in_force = np.arange(0, count * numerator, 10 * denominator) // numerator
    expected = score(requests[in_force] / 50, (served - basepoints)[in_force] / 50, 10, rule=rule)

    scorer, taken = Scorer(numerator / denominator, 50, rule), []
    edges = sorted(int(cut * count) for cut in cuts)
    for k, chunk in enumerate(np.split(np.array([requests, served, basepoints]), edges, axis=1)):
        scorer.watch(*chunk)
        taken += scorer.take().tolist() if k % 2 else []
    assert [*taken, *scorer.scores()] == pytest.approx(expected, abs=1e-12)


def test_an_hour_counts_only_once_it_is_whole():
    assert len(score(np.ones(3599), np.ones(3599), 2)) == 1
    assert len(score(np.ones(72_000), np.ones(72_000), 0.1)) == 2


@pytest.mark.parametrize(
    ("arguments", "rule", "cause"),
    [
        ((np.ones(359), np.ones(359), 10), "pjm", "shorter than an hour"),
        ((np.ones(360), np.ones(361), 10), "pjm", "360 samples, and the response 361"),
        ((np.ones(360), np.full(360, np.nan), 10), "pjm", r"response\[0\]"),
        ((np.ones((360, 2)), np.ones(360), 10), "pjm", "one-dimensional"),
        ((np.ones(360), np.ones(360), 0), "pjm", "step_seconds"),
        ((np.ones(3600), np.ones(3600), 1e8), "pjm", "over the limit"),
        ((np.ones(360), np.ones(360), 10), "pjm-new", "unknown score rule"),
    ],
)
def test_bad_input_names_its_cause(arguments, rule, cause):
    with pytest.raises(ValueError, match=cause):
        score(*arguments, rule=rule)
