import pickle
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fastfleet as ff
from fastfleet.studies.life import simulation
from fastfleet.studies.life.endless_signal import EndlessSignal
from fastfleet.studies.source import open_source

# Long steps and hard duty, so that whole lives take little time.
STEP = 120
PAIR = [
    ff.Battery("a", 300, 400, replacement_cost=90_000, chemistry="nmc", converter="notton-2"),
    ff.Battery("b", 100, 300, replacement_cost=40_000, chemistry="lfp", min_soc=0.1),
]
PLAIN = [ff.Battery("a", 300, 400, efficiency=0.9), ff.Battery("b", 100, 300, stress="power")]


@pytest.fixture(scope="module")
def trace():
    values = ff.MarkovSignal.builtin("regd", 1000).sample(120_960, seed=3) / 1000
    return ff.Trace(values, 10).resample(STEP)


def live(batteries, signal, **settings):
    return ff.life(ff.PhysicalFleet(batteries), signal, **{"recharge_minutes": 60} | settings)


@pytest.mark.parametrize("batteries", [PAIR, PLAIN, [replace(b, age_years=0.4) for b in PAIR]])
def test_without_fade_lives_are_those_of_the_short_run(trace, batteries):
    plan = ff.PhysicalFleet(batteries).quantize(STEP, recharge_minutes=60)
    expected = plan.assess(trace.quantize(plan.levels)[len(trace) // 2 :], "balance")
    lived = live(batteries, trace, years=1.1 * expected.life_years.max(), fade=False)
    assert lived.first_life_years == pytest.approx(expected.life_years, rel=0.02)
    assert lived.figures()["cost_per_year"] == pytest.approx(expected.cost_per_year, rel=0.02)


def test_the_note_on_settling_names_the_battery_that_moved_most():
    batteries = [
        ff.Battery("large", 1000, 100, initial_soc=0.8),
        ff.Battery("still", 10, 0.1, initial_soc=0.2, max_soc=0.25, min_soc=0.15),
    ]
    signal = ff.Trace(np.tile([0.1, -0.1], 200), STEP)
    notes = live(batteries, signal, years=0.001).notes
    assert any("large starts 80% full" in note for note in notes)


def test_without_recharging_a_note_says_why_the_short_run_is_off():
    drifting = ff.Trace(np.full(20, 0.2), STEP)
    notes = live(PLAIN, drifting, years=0.001, recharge_minutes=None).notes
    assert any("starts 50% full and ends 5" in note for note in notes)
    assert not any("no fade" in note for note in live(PLAIN, drifting, years=0.001).notes)


def test_fade_shortens_lives_and_lowers_the_score_until_a_replacement(trace):
    kept, faded = (live(PAIR, trace, years=3, fade=fade) for fade in (False, True))
    assert faded.first_life_years[0] < 0.97 * kept.first_life_years[0]
    assert faded.score < kept.score
    assert faded.unserved_fraction > kept.unserved_fraction
    assert faded.capacity_paths.min() == pytest.approx(0.8, abs=1e-3)
    first = faded.replacements[0]
    after = np.flatnonzero(faded.times == first.year)[-1]
    assert faded.capacity_paths["ab".index(first.battery), after] == 1


def test_the_books_add_up(trace):
    lived = live(PAIR, trace, years=3.5, price=30, discount_rate=0.1, energy_price=80)
    assert lived.steps == 3.5 * 8766 * 3600 / STEP
    assert lived.replacements
    value = 0
    for year, share in zip(lived.years, [1, 1, 1, 0.5], strict=True):
        bought = [r.battery for r in lived.replacements if int(r.year) + 1 == year.year]
        assert year.replacement_cost == 90_000 * bought.count("a") + 40_000 * bought.count("b")
        assert year.cost == year.replacement_cost + year.loss_cost
        assert year.worst_hour_score > 0.25
        assert year.revenue == pytest.approx(0.49 * year.score * 30 * 8766 * share)
        value += (year.revenue - year.cost) / 1.1 ** min(year.year, 3.5)
    assert lived.net_present_value == pytest.approx(value)
    losses = lived.outcome.assessment.loss_cost_per_year
    assert lived.years[0].loss_cost == pytest.approx(losses, rel=0.05)


def test_an_idle_battery_goes_after_25_years_and_a_spent_one_at_once():
    batteries = [
        ff.Battery("idle", 1000, 10, chemistry="lto", age_years=20),
        ff.Battery("spent", 1000, 10, age_years=30),
    ]
    lived = live(batteries, ff.Trace(np.tile([0.1, -0.1], 24), 43200), years=25.5, fade=False)
    assert lived.first_life_years == pytest.approx([25, 0], abs=0.01)


def test_prices_repeat_with_the_signal():
    signal, prices = ff.Trace(np.tile([0.1, -0.1], 4), 1800), ff.Prices([1, 2, 10, 30])
    for whole_signal, mean in [(False, 20), (True, 10.75)]:
        lived = live(PLAIN, signal, years=2, price=prices, whole_signal=whole_signal)
        assert sum(y.revenue for y in lived.years) == pytest.approx(0.49 * mean * 2 * 8766)


def test_a_disqualification_is_dated():
    lived = live(PLAIN, ff.Trace(np.ones(4), 600), years=0.1, price=30, recharge_minutes=None)
    assert lived.disqualified_year * 8766 == pytest.approx(100)
    assert any("disqualified after 0.01 years" in note for note in lived.notes)


def test_one_seed_gives_one_life():
    settings = {"policy": "naive", "years": 0.2, "step_seconds": 600, "steps": 50}
    first, again, other = (live(PLAIN, "regd", seed=seed, **settings).years for seed in (1, 1, 2))
    assert first == again != other


def test_a_file_repeats_and_a_built_in_signal_does_not():
    first = np.arange(7)
    given = EndlessSignal(open_source(ff.Trace([0.0], 10)), first, 100, seed=0)
    taken = np.concatenate([*given.take(100_000), *given.take(40_000)])
    assert np.array_equal(taken, np.tile(first, 20_000))
    pieces = list(EndlessSignal(open_source("regd"), first, 100, seed=0).take(200_000))
    assert sum(map(len, pieces)) == 200_000
    assert len({piece[:1000].tobytes() for piece in pieces}) == len(pieces) > 3


def test_a_policy_tied_to_its_capacities_runs_only_without_fade(trace):
    settings = {"policy": {"name": "elm", "hidden": 2}, "years": 0.002, "steps": 50}
    with pytest.raises(ValueError, match="--no-fade"):
        live(PLAIN, trace, **settings)
    assert live(PLAIN, trace, fade=False, **settings).steps == 526


@pytest.mark.skipif(sys.platform == "win32", reason="it sends SIGINT")
def test_ctrl_c_stops_a_life():
    code = (
        "import fastfleet as ff\n"
        "fleet = ff.PhysicalFleet([ff.Battery('a', 100, 100, count=50)])\n"
        "ff.life(fleet, years=100, steps=400, progress=lambda done: done and print(flush=True))"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=-1, stderr=-1) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]


def test_bare_numbers_are_no_signal():
    with pytest.raises(ValueError, match=r"Trace\(values, step_seconds\)"):
        live(PLAIN, np.array([0.1, 0.2]))


def test_a_pickled_life_of_the_second_release_loads():
    lived = pickle.loads((Path(__file__).parents[1] / "stored" / "life-2.pkl").read_bytes())
    assert isinstance(lived, ff.Life)
    assert [replacement.battery for replacement in lived.replacements] == ["a"]
    assert (lived.stride_weeks, lived.years[0].year) == (1, 1)
    assert lived.figures()["revenue_per_year"] > 0


def in_strides(batteries, signal, **settings):
    """A life of every step, and the same in strides of eight weeks."""
    return (live(batteries, signal, stride_weeks=weeks, **settings) for weeks in (1, 8))


def weeks_of(trace, *sizes):
    week = trace.values[: len(trace) // 2]
    return ff.Trace(np.concatenate([size * week for size in sizes]), STEP)


@pytest.mark.parametrize("batteries", [PAIR, PLAIN, [replace(b, age_years=0.4) for b in PAIR]])
@pytest.mark.parametrize("fade", [True, False])
def test_strides_give_the_lives_and_the_money_of_every_step(trace, batteries, fade):
    full, quick = in_strides(batteries, trace, years=3.3, price=30, fade=fade)
    assert full.replacements
    assert quick.first_life_years == pytest.approx(full.first_life_years, rel=0.02, nan_ok=True)
    assert (quick.steps, quick.times[-1]) == (full.steps, full.times[-1])
    for ours, theirs in zip(quick.years, full.years, strict=True):
        assert ours.revenue == pytest.approx(theirs.revenue, rel=0.005)
        assert ours.loss_cost == pytest.approx(theirs.loss_cost, rel=0.01)
    cost = full.figures()["cost_per_year"]
    assert quick.figures()["cost_per_year"] == pytest.approx(cost, rel=0.02)


@pytest.mark.parametrize("sizes", [(0.4, 1), (1, 1, 1, 0.3), 0.7 + 0.3 * np.sin(np.arange(52) / 8)])
def test_strides_alias_neither_a_signal_nor_its_prices(trace, sizes):
    prices = ff.Prices(np.repeat(np.power(sizes, 3), 168) * 50)
    signal = weeks_of(trace, *sizes)
    batteries = [replace(battery, capacity_kwh=3 * battery.capacity_kwh) for battery in PAIR]
    full, quick = in_strides(batteries, signal, years=5, price=prices, whole_signal=True)
    assert quick.first_life_years[0] == pytest.approx(full.first_life_years[0], rel=0.02)
    revenue = full.figures()["revenue_per_year"]
    assert quick.figures()["revenue_per_year"] == pytest.approx(revenue, rel=0.005)


def test_in_strides_every_hour_meets_its_own_price():
    values = np.ones(8766)
    values[5000] = 10_000
    signal = ff.Trace(np.tile([0.1, -0.1], 8766), 1800)
    lived = live(PLAIN, signal, years=1, price=ff.Prices(values), whole_signal=True, stride_weeks=8)
    assert lived.years[0].revenue == pytest.approx(0.49 * values.sum())


@pytest.mark.parametrize(("years", "step"), [(0.001, 600), (0.03, 7000), (1.01, 86400)])
def test_a_life_may_end_anywhere_in_a_stride(years, step):
    full, quick = in_strides(PLAIN, ff.Trace(np.tile([0.01, -0.01], 9), step), years=years, price=9)
    assert [y.revenue for y in quick.years] == pytest.approx([y.revenue for y in full.years])
    assert quick.value_at_end == pytest.approx(full.value_at_end, rel=0.01)


def test_strides_run_few_steps_though_a_large_fleet_is_always_being_renewed(monkeypatch):
    batteries = [
        replace(PAIR[0], name=f"{k}", capacity_kwh=900, age_years=k / 24) for k in range(120)
    ]
    taken, take = [], EndlessSignal.take
    monkeypatch.setattr(EndlessSignal, "take", lambda self, n: taken.append(n) or take(self, n))
    lived = live(batteries, "regd", years=2, step_seconds=3600, steps=168, stride_weeks=8)
    assert len(lived.replacements) > 30
    assert sum(taken) < lived.steps / 5


@pytest.mark.parametrize("weeks", [0, 1.5, 53, "8"])
def test_a_bad_stride_is_refused(weeks):
    with pytest.raises(ValueError, match="stride_weeks must be"):
        live(PLAIN, "regd", stride_weeks=weeks)


@pytest.mark.parametrize("weeks", [1, 8])
def test_a_long_life_says_so_once_and_gives_the_same(trace, monkeypatch, caplog, weeks):
    settings, shares = {"years": 0.5, "stride_weeks": weeks}, []
    monkeypatch.setattr(simulation, "TIMED_SECONDS", 0)
    monkeypatch.setattr(simulation, "LONG_SECONDS", np.inf)
    silent = live(PLAIN, trace, progress=shares.append, **settings)
    assert (caplog.messages, shares[-1], shares) == ([], 1, sorted(shares))
    monkeypatch.setattr(simulation, "LONG_SECONDS", 0)
    assert live(PLAIN, trace, **settings).years == silent.years
    assert ["--stride-weeks" in note for note in caplog.messages] == [True]
