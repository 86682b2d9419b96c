import json
import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from fastfleet import Battery, PhysicalFleet
from fastfleet.plant.ageing import age
from fastfleet.plant.cells.chemistries import CHEMISTRIES
from fastfleet.plant.cells.chemistry import Chemistry
from fastfleet.plant.cells.converters import CONVERTERS, as_converter, loss_table


@pytest.fixture
def peers(shared):
    return json.loads((shared / "ageing/peer_ageing.json").read_text())


def day(mean_soc=0.5, depth=0.8, c_rate=0.5, cycles_per_day=1, step_s=180, **_):
    hours = np.arange(0, 86401, step_s) / 3600
    if not depth:
        return np.full(len(hours), mean_soc)
    turns = np.minimum(hours * c_rate / (2 * depth), cycles_per_day)
    return mean_soc + depth * (np.abs((turns - 0.25) % 1 * 2 - 1) - 0.5)


@pytest.mark.parametrize("name", sorted(set(CHEMISTRIES) - {"nca"}))  # See test_judges.py.
def test_ageing_agrees_with_the_peers(peers, name):
    theirs = peers["lmo_not_from_a_peer"] if name == "lmo" else peers["models"][name]
    compared = 0
    for case in peers["cases"]:
        for years, peer in theirs["after_years"][case["name"]].items():
            exact = name in ("lfp", "lmo")
            # BLAST-Lite counts rests in the C-rate, and scales the cycles by the capacity left.
            comparable = exact or not case["depth"] or name in ("nmc", "lto")
            if (
                not peer
                or not comparable
                or (case["depth"] and not exact and peer["capacity"] < 0.9)
            ):
                continue
            ours = age(
                day(**case), case["step_s"], name, temperature_c=case["celsius"], years=int(years)
            )
            expected = 1 - peer["cycle_loss"] if name == "lto" else peer["capacity"]
            tolerance = 5e-5 if exact else 5e-3 if case["depth"] else 2e-3
            assert ours.capacity == pytest.approx(expected, abs=tolerance), (case["name"], years)
            assert ours.capacity + ours.calendar_loss + ours.cycle_loss == pytest.approx(1)
            compared += 1
    assert compared >= 9


def test_the_large_cells_follow_their_formulas():
    cycles, kelvin = 0.8 * 365 * 3, 303.15
    expected = {
        "lfp-250ah": (4.38e-8 + 1.55e-8 * 0.8 + 1.68e-7 * 0.5)
        * math.exp(2190 / kelvin)
        * cycles**0.828,
        "nmc-50ah": 0.844
        * (0.64 * (kelvin / 308.15) ** 3 * 0.5**0.5) ** 0.458
        * (cycles / 1e5) ** 0.467,
    }
    for name, loss in expected.items():
        assert age(day(), 180, name, temperature_c=30, years=3).cycle_loss == pytest.approx(loss)


@pytest.mark.parametrize("name", CHEMISTRIES)
@settings(max_examples=20)
@given(st.lists(st.integers(0, 20), min_size=1, max_size=12), st.integers(0, 2**32 - 1))
def test_each_step_adds_what_a_recount_says(name, levels, seed):
    model, random = CHEMISTRIES[name], np.random.default_rng(seed)
    # Distinct levels: of two equal turning points, either may be said to close a cycle.
    period = (np.array(levels) + random.random(len(levels))) / 21
    soc = np.append(period, period[0])
    seconds, celsius = random.uniform(3e3, 3e4, len(period)), random.uniform(0, 45, len(soc))

    def recount(path, rate, heat):
        turns = np.repeat(path, 2).tolist()  # The package needs more than two samples.
        cycles = rainflow.extract_cycles(turns)
        return sum(n * model.cycle_damage(d, m, rate, heat) for d, m, n, _, _ in cycles)

    path, damage = [*period, *period, period[0]], 0
    for (before, after), step, heat in zip(pairwise(soc), seconds, celsius[1:]):
        rate = abs(after - before) * 3600 / step
        damage += recount([*path, after], rate, heat) - recount(path, rate, heat)
        path.append(after)
    found = age(soc, seconds, name, temperature_c=celsius, years=1e-3)
    damage *= 365 * 86.4 / seconds.sum()
    if name == "lmo":
        fade = found.cycle_loss / found.calendar_loss
        mean = np.average(soc[1:] + soc[:-1], weights=seconds) / 2
        waited = np.average(model.calendar_damage(mean, celsius[1:]), weights=seconds) * 365 * 86.4
        assert fade == pytest.approx(damage / waited)
    else:
        assert found.cycle_loss == pytest.approx(damage**model.cycle_exponent)


@pytest.mark.parametrize("name", CHEMISTRIES)
def test_a_duty_repeats(name):
    soc = 0.5 + 0.1 * np.sin(np.arange(5000) / 7) + 0.3 * np.sin(np.arange(5000) / 301)
    once = age(np.append(soc, soc[0]), 60, name)
    turned = np.roll(np.tile(soc, 4), 1234)
    again = age(np.append(turned, turned[0]), 60, name)
    assert again.capacity == pytest.approx(once.capacity, abs=1e-12)
    if name != "lto":
        at_the_end = age(np.append(soc, soc[0]), 60, name, years=once.life_years)
        assert at_the_end.capacity == pytest.approx(0.8, abs=1e-4)


def test_a_duty_that_ends_elsewhere_goes_back():
    one_way = age(np.linspace(0.9, 0.1, 11), 360, "lfp")
    both_ways = age(0.1 + np.abs(np.linspace(0.8, -0.8, 21)), 360, "lfp", years=2)
    assert one_way.cycle_loss == pytest.approx(both_ways.cycle_loss)
    assert "ends at 10%" in one_way.notes[0]


def test_one_note_names_all_that_was_not_tested():
    assert age(day(), 180, "lfp").notes == ()
    (note,) = age(day(depth=0.2, c_rate=2), 180, "lfp-250ah", temperature_c=-5).notes
    for part in ["-5 °C", "charging rate of 2C", "0.16C at 10 °C", "depth of 20%"]:
        assert part in note
    cold = age([0.5, 0.5], 1, "lmo", temperature_c=-30)
    assert (cold.life_years, len(cold.notes)) == (25, 1)
    assert "names no ageing model" in age(day(), 180, "Li-ion").notes[0]
    assert age(day(cycles_per_day=7), 180, "lfp", years=1000).capacity == 0


@pytest.mark.parametrize(
    ("chemistry", "celsius", "c_rate", "is_outside"),
    [
        ("lfp-250ah", 10, 0.15, False),
        ("lfp-250ah", 10, 0.25, True),
        ("lfp-250ah", 12, 0.5, True),
        ("lfp-250ah", 25, 0.5, False),
        ("nmc-50ah", 10, 0.25, False),
        ("nmc-50ah", 10, 0.5, True),
        ("nmc-50ah", 22, 1, False),
    ],
)
def test_cold_cells_were_charged_slowly(chemistry, celsius, c_rate, is_outside):
    notes = age([0.1, 0.9, 0.1], 3600 * 0.8 / c_rate, chemistry, temperature_c=celsius).notes
    assert ("charging rate" in " ".join(notes)) == is_outside


@pytest.mark.parametrize(
    ("middle", "minutes", "is_noted"), [(0.5, 30, True), (0.26, 30, False), (0.5, 60, False)]
)
def test_lfp_in_shallow_cycles_and_near_half_full(middle, minutes, is_noted):
    (note,) = age(middle + np.array([-0.1, 0.1, -0.1]), 60 * minutes, "lfp").notes
    assert "depth of 20% (tested from 80%)" in note
    assert ("4.8 cycles a day near half full" in note) == is_noted


@pytest.mark.parametrize(("soc", "is_noted"), [(0.5, True), (0.2, False)])
def test_a_fleet_gets_the_note_on_half_full_cells_too(soc, is_noted):
    battery = Battery("a", 100, 100, chemistry="lfp", initial_soc=soc)
    plan = PhysicalFleet([battery]).quantize(10)
    signal = np.tile(np.repeat([1, -1], 30), 10) * (int(plan.levels) // 2)
    assert ("near half full" in " ".join(plan.assess(signal, "balance").notes)) == is_noted


def test_a_chemistry_of_ones_own():
    own = Chemistry(
        "own", lambda soc, kelvin: 1e-3, lambda d, m, c, kelvin: 1e-4 * d, cycle_exponent=1
    )
    found = age(day(), 180, own, years=4)
    assert found.calendar_loss == pytest.approx(1e-3 * math.sqrt(4 * 365))
    assert found.cycle_loss == pytest.approx(1e-4 * 0.8 * 0.8 * 4 * 365)
    with pytest.raises(ValueError, match="calendar function of chemistry 'bad' gives -"):
        age(day(), 180, Chemistry("bad", lambda soc, kelvin: soc - 0.5, own.cycle))
    with pytest.raises(ValueError, match="NumPy arrays"):
        age(day(), 180, Chemistry("bad", lambda soc, kelvin: math.exp(soc), own.cycle))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"soc": [0.5]}, "at least 2"),
        ({"soc": [50, 60]}, "divide it by 100"),
        ({"soc": [0.5, math.nan]}, r"soc\[1\]"),
        ({"soc": [0.5, -0.1]}, r"soc\[1\]"),
        ({"step_seconds": 0}, "step_seconds"),
        ({"step_seconds": [1, 2]}, "step_seconds needs one value, or 1"),
        ({"temperature_c": [1, 2, 3]}, "temperature_c needs one value, or 2"),
        ({"temperature_c": 298}, "temperature_c"),
        ({"years": -1}, "years"),
        ({"chemistry": "NiMH"}, "Choose from: lmo, lfp, nmc"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        age(**{"soc": [0.5, 0.6], "step_seconds": 60, "chemistry": "lfp"} | arguments)


@pytest.mark.parametrize(
    ("name", "spellings"),
    {
        "lfp": ["LFP", "LiFePO4", "LiFePO₄", "Li-ion (LFP)", "Lithium iron phosphate (LFP)"],
        "nmc": ["NCM", "NMC 622", "Li-NMC", "lithium-ion NMC"],
        "lto": ["Lithium titanate", "Li4Ti5O12"],
        "lmo": ["LiMn2O4"],
        "lfp-250ah": ["LFP 250 Ah", "lfp_250ah"],
        "li-ion": ["Li-ion", "Lithium-Ion battery"],
    }.items(),
)
def test_spellings(name, spellings):
    assert {Battery("a", 1, 1, chemistry=text).chemistry for text in spellings} == {name}


@pytest.mark.parametrize("text", ["LFP/NMC", "LMFP", "lead-acid", "", "sodium-ion", "cell", 3])
def test_other_cells_are_not_guessed_at(text):
    with pytest.raises(ValueError, match=r"unknown chemistry.*lfp-250ah"):
        Battery("a", 1, 1, chemistry=text)


def test_a_chemistry_has_its_own_curve():
    with pytest.raises(ValueError, match="chemistry or stress"):
        Battery("a", 1, 1, chemistry="lfp", stress="power")
    battery = Battery("a", 1, 1, chemistry=CHEMISTRIES["lfp"], converter={1: 0.9})
    assert pickle.loads(pickle.dumps(battery)) == battery


def test_converters_agree_with_the_peer(peers):
    table = peers["converters"]
    grid = np.array(table["ac_pu"])
    theirs = ["NottonType1", "NottonType2", "NottonType3", "SinamicsS120", "SungrowSC1000TL"]
    for name, peer in zip(CONVERTERS, theirs, strict=True):
        losses = loss_table(name)[(grid < 0).astype(int), np.rint(100 * np.abs(grid)).astype(int)]
        np.testing.assert_allclose(grid - losses, table["dc_pu"][peer], atol=1e-6)


def test_converters_by_points():
    points = ((0.1, 0.93), (1.0, 0.97))
    for given_as in ["10%:93% 100%:97%", "1:0,97; 0,1:0,93", "0:0,10:93,100:97", dict(points)]:
        assert as_converter(given_as) == points
    np.testing.assert_allclose(loss_table(points)[:, 55], [0.55 * 0.05, 0.55 / 0.95 - 0.55])
    assert as_converter("Notton type 2") == "notton-2"
    for bad, message in [
        ("sma", "Choose from: notton-1"),
        ("0.1:0.9 0.5", "no list of load:efficiency"),
        ({0.5: 1.2}, "efficiency"),
        ([(0.5, 0.9), (0.5, 0.8)], "differ"),
        ({0.5: 0.9, 0.51: 0.5}, "too steeply"),
        (0.97, "points or one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            as_converter(bad)
