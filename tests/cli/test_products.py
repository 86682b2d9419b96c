"""Each product's curve, against values worked by hand, and the warning for a broken rule."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff

OFF_HZ = [0, 0.01, 0.012, 0.05, 0.1, 0.15, 0.2, 0.35, 0.5, 1.2]
SHARES = {
    "fcr": [0, 0, 0.06, 0.25, 0.5, 0.75, 1, 1, 1, 1],
    "fcr-n": [0, 0.1, 0.12, 0.5, 1, 1, 1, 1, 1, 1],
    "fcr-d": [0, 0, 0, 0, 0, 0.125, 0.25, 0.625, 1, 1],
    "dc": [0, 0, 0, 0.009459, 0.022973, 0.036486, 0.05, 0.525, 1, 1],
    "dm": [0, 0, 0, 0.020588, 0.05, 0.525, 1, 1, 1, 1],
    "dr": [0, 0, 0, 0.189189, 0.459459, 0.729730, 1, 1, 1, 1],
}
FREQUENCY = pd.Series(50 + np.r_[OFF_HZ, np.negative(OFF_HZ)], name="frequency (Hz)")


def read(**options):
    return ff.read_signal(FREQUENCY, sample_seconds=900, **options)


def both_ways(shares):
    return pytest.approx(np.r_[shares, np.negative(shares)], abs=1e-6)


@pytest.fixture
def files(cli):
    Path("fleet.csv").write_text("name,capacity_kwh,power_kw,min_soc\na,1000,500,0.2\n")
    FREQUENCY.to_csv("hz.csv", index=False)
    return "hz.csv --sample-seconds 900 --fleet fleet.csv --json"


@pytest.mark.parametrize("product", SHARES)
def test_a_products_curve(product):
    assert read(product=product).values == both_ways(SHARES[product])


def test_a_curve_of_your_own_overrules_the_products():
    shares = both_ways([0, 0, 0, 0, 0.3, 0.4, 0.5, 0.8, 0.8, 0.8])
    assert read(curve=[(0.05, 0.2), (0.35, 0.8)]).values == shares
    assert read(curve="0.05:0.2, 0.35:0.8", product="dc").values == shares


@pytest.mark.parametrize(
    "curve", ["0.2:1", "0.2:0,0.1:1", "0:0,0.2:100", "0,0,1,1", "0:0,1", "a:b,c:d", 3, [], [0, 1]]
)
def test_a_bad_curve_is_refused(curve):
    with pytest.raises(ValueError, match="curve must be two or more knots"):
        read(curve=curve)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"fcr": True}, "two products"), ({"dead_band_hz": 0.1}, "sets the band")],
)
def test_options_that_disagree_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        read(product="dc", **options)


def test_the_product_reaches_the_reader_and_the_plan_by_every_door(cli, files):
    ran = cli("compare", files, "--product dm --policies balance --offer-kw 400").json
    assert (ran["fleet"]["recharge_minutes"], ran["fleet"]["score_rule"]) == (90, "fcr")
    study = {"signal": "hz.csv", "sample_seconds": 900, "fleets": "fleet.csv", "offers_kw": 400}
    row = ff.sweep(study | {"product": "dm", "policies": "balance"}, jobs=1).iloc[0]
    lived = ff.life("fleet.csv", read(product="dm"), offer_kw=400, years=0.001)
    assert ran["policies"][0]["served_kwh"] == row.served_kwh == lived.outcome.assessment.served_kwh
    seen = cli("inspect hz.csv --sample-seconds 900 --product dm --json").json
    assert seen["mean_absolute"] == pytest.approx(np.mean(SHARES["dm"]), abs=1e-6)
    with pytest.raises(ValueError, match="give one a study"):
        ff.sweep(study | {"product": ["dm", "dr"]})
    other = ff.life("fleet.csv", read(), product="dm", years=0.001)
    assert any("not through the curve of dm" in note for note in other.notes)


@pytest.mark.parametrize("command", ["compare --policies balance,pro-rata", "life --years 0.01"])
def test_settings_that_break_rules_run_and_get_one_warning(cli, files, command):
    ran = cli(command, files, "--fcr --offer-kw 480 --recharge-minutes 15 --target-soc 0.1").json
    [warning] = [line for line in ran["warnings"] if "rules" in line]
    for words in "rules for fcr", "lacks 100 kW", "window of 20% to 100%", "reserve is short in":
        assert words in warning
    assert cli(command, files, "--product fcr --offer-kw 100").json["warnings"] == []


def test_the_fcr_flag_brings_no_recharging(cli, files):
    ran = cli("simulate", files, "--fcr").json
    assert (ran["fleet"]["recharge_minutes"], ran["fleet"]["product"]) == (None, None)
