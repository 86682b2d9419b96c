import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fastfleet as ff
from fastfleet import reports
from fastfleet.reports.sections import findings
from fastfleet.sweeps.sweep import Results

SIGNAL = ff.MarkovSignal.builtin("toy").sample(400)
FLEET = ff.Fleet([10, 30], [2, 3])
RESULTS = {name: ff.simulate(FLEET, SIGNAL, name, record=True) for name in ("naive", "balance")}


@pytest.fixture
def ax():
    return Figure().subplots()


def test_wear_against_unserved(ax):
    assert reports.plot_wear_against_unserved(RESULTS, ax) is ax
    points = [line.get_xydata()[0].tolist() for line in ax.lines]
    assert points == [[100 * r.unserved_fraction, r.wear] for r in RESULTS.values()]
    assert len({line.get_marker() for line in ax.lines}) == 2


def test_depth_histograms(ax):
    reports.plot_depth_histograms(RESULTS, ax)
    assert [np.nansum(line.get_ydata()) for line in ax.lines] == [
        r.cycles.sum() for r in RESULTS.values()
    ]


def test_a_large_fleets_paths_are_bands(ax):
    result = ff.simulate(ff.Fleet([50] * 1000, 2), 200 * SIGNAL, "marginal", record=True)
    (median,) = reports.plot_soc_paths(result, ax).lines
    np.testing.assert_allclose(median.get_ydata(), 2 * np.median(result.soc, axis=1))


def test_learning_curves(ax):
    policy = ff.train("elm", FLEET, SIGNAL)
    (line,) = reports.plot_learning_curves({"elm": policy}, ax).lines
    assert np.array_equal(line.get_ydata(), policy.learning_curve.values)


def test_scaling(ax):
    frame = pd.DataFrame({"policy": "a", "batteries": [2, 2, 8], "wear": [1.0, 3.0, 5.0]})
    assert reports.plot_scaling(frame, ax).lines[0].get_xydata().tolist() == [[2, 2], [8, 5]]


def test_scaling_has_a_point_for_each_size_of_random_fleets(ax):
    rows = [
        {"case": f"{n} {h}", "batteries": n, "hours": h, "total_capacity": n * h * luck}
        | {"policy": "a", "wear": n * luck / h}
        for n in (2, 4, 8)
        for h in (1, 3)
        for luck in (0.9, 1.1)
    ]
    reports.plot_scaling(pd.DataFrame(rows), ax)
    reports.plot_scaling(pd.DataFrame(rows), ax, x="total_capacity")
    assert ax.lines[0].get_xdata().tolist() == [2, 4, 8]
    assert ax.lines[1].get_xdata() == pytest.approx([4, 8, 16])
    assert ax.lines[1].get_ydata() == pytest.approx([4 / 3, 8 / 3, 16 / 3])


def test_the_finding_does_not_crown_a_policy_that_serves_less():
    frame = pd.DataFrame({"case": "c", "policy": ["balance", "fair", "idle"], "seed": 0})
    frame["wear"], frame["unserved_fraction"] = [1, 0.9, 0.1], [0.05, 0.05, 0.5]
    results = Results(frame.assign(capacity="", reward=0, error=""), [])
    lead, *rest = findings(results.savings, results.paired)
    assert lead.startswith("fair wears 10.0% less than balance")
    assert "idle wears 90.0% less than balance, but serves less" in " ".join(rest)
