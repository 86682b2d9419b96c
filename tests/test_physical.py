import math

import numpy as np
import pytest
import reference

import fastfleet as ff

YEAR = 365.25 * 86400
TRACE = ff.Trace(ff.MarkovSignal.builtin("regd", 1000).sample(8640) / 1000, 10)
PAIR = ff.PhysicalFleet(
    [
        ff.Battery("plant", 2000, 1000, efficiency=0.88, replacement_cost=5e5, temperature_c=35),
        ff.Battery("van", 60, 11, min_soc=0.2, max_soc=0.9, stress="power"),
    ]
)


def assess(fleet, trace, policy="balance", record=False, **sizes):
    plan = fleet.quantize(trace.step_seconds, **sizes)
    return plan, plan.assess(trace.quantize(plan.levels), policy, record=record)


def test_a_van_beside_a_plant():
    plan, outcome = assess(PAIR, TRACE, "marginal", record=True)
    assert plan.offer_kw == pytest.approx(0.7 * 1011)
    assert plan.rounding_error < 0.005
    np.testing.assert_allclose(plan.fleet.charge * plan.quantum_kwh * 360, [1000, 11], rtol=0.005)
    van = outcome.result.soc[:, 1] / plan.fleet.capacity[1]
    assert 0.2 - 1e-4 <= van.min() < van.max() <= 0.9 + 1e-4
    assert PAIR.batteries[1].replacement_cost == 60 * 250


def test_figures_follow_from_the_recorded_paths():
    plan, outcome = assess(PAIR, TRACE, record=True, offer_kw=1200)
    result, requests = outcome.result, TRACE.quantize(plan.levels)
    cost = 0
    for i, (battery, to_fade) in enumerate(zip(PAIR.batteries, [1, 0.164])):
        path = result.soc[:, i] / plan.fleet.capacity[i]
        cycles = reference.package_cycles(result.soc[:, i].tolist())
        depth, mean, count = (np.array(cycles) / [*[plan.fleet.capacity[i]] * 2, 1]).T
        fade = to_fade * count * battery.stress(depth)
        cost += fade.sum() / 0.164 * battery.replacement_cost * YEAR / 86400
        kelvin = battery.temperature_c + 273.15
        total = fade @ np.exp(1.04 * (mean - 0.5))
        total += 4.14e-10 * 86400 * math.exp(1.04 * (path[1:].mean() - 0.5))
        total *= math.exp(0.0693 * (kelvin - 298.15) * 298.15 / kelvin)
        assert outcome.life_years[i] == pytest.approx(0.164 / total * 86400 / YEAR)
    assert outcome.wear_cost_per_year == pytest.approx(cost)
    short = np.abs(requests - result.moves.sum(axis=1)).reshape(24, 360).sum(axis=1)
    hourly = short / np.abs(requests).reshape(24, 360).sum(axis=1)
    assert outcome.worst_hour_unserved_fraction == hourly.max() > outcome.unserved_fraction > 0
    asked = np.abs(TRACE.values).sum() * 1200 / 360
    assert outcome.served_kwh + outcome.unserved_kwh == pytest.approx(asked, rel=1e-3)
    assert outcome.lost_kwh == pytest.approx(0.12 * result.charged[0] * plan.quantum_kwh, rel=1e-4)


def test_an_idle_battery_ages_by_the_calendar():
    _, outcome = assess(ff.PhysicalFleet([ff.Battery("a", 100, 50)]), ff.Trace(np.zeros(9), 10))
    assert outcome.life_years[0] == pytest.approx(0.164 / 4.14e-10 / YEAR)


def test_two_and_ten_seconds_serve_the_same_energy(shared):
    fleet = ff.read_fleet(shared / "inputs/fleet.csv")
    trace = ff.read_signal(shared / "data/regd_2020-07-22.csv")
    fine, coarse = (assess(fleet, t, offer_kw=1500)[1] for t in (trace, trace.resample(10)))
    assert coarse.served_kwh == pytest.approx(fine.served_kwh, rel=0.02)


def test_a_battery_too_small_for_the_quantum_is_named():
    with pytest.raises(ValueError, match=r"too small.*'van'"):
        PAIR.quantize(10, quantum_kwh=0.5)


HEAD = "name,capacity_kwh,charge_kw,efficiency\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "fleet.csv").write_bytes(text.encode(encoding))
    return ff.read_fleet(tmp_path / "fleet.csv")


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "007,2000,500,0.9\nNA,1500.5,250,0.88",
        "name,capacity,charge_kw,efficiency\n,MWh,kW,%\n007,2,500,90\nNA,1.5005,250,88\n",
        "Name, Capacity (MWh), Charge [MW], Efficiency (%)\n007, 2, .5, 90\nNA, 1.5005, 0.25, 88\n",
        "Parc été\n\nNAME;CAPACITY KWH;CHARGE KW;EFFICIENCY\n"
        "007;2.000;500;90 %\n;;;\nNA;1.500,5;250;88%\nTotal;3500;750;\n",
        ",name,capacity_kwh,charge_kw,efficiency,site\n"
        '0,007,"2,000",500,90,"a\nb"\n# gone,1,1,1\n1,NA,"1,500.5",250,88,c\n',
        "name\tcapacity\tpower_kw\tround-trip efficiency\r\n"
        "007\t2 MWh\t500\t0.9\r\nNA\t1500.5 kWh\t250\t0.88\r\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_fleet_files_as_typed(tmp_path, text, encoding):
    expected = [
        ff.Battery("007", 2000, 500, efficiency=0.9),
        ff.Battery("NA", 1500.5, 250, efficiency=0.88),
    ]
    assert read(tmp_path, text, encoding).batteries == ff.PhysicalFleet(expected).batteries


def test_counts_curves_and_workbooks(tmp_path):
    import pandas as pd

    rows = {
        "name": ["a", "b"],
        "capacity_kwh": [10, 1.125],
        "charge_kw": [5, 5],
        "count": [2, None],
    }
    frame = pd.DataFrame(rows | {"stress": ["Power", "20%:30000 80%:4000"]})
    frame.to_excel(tmp_path / "fleet.xlsx")
    fleet = ff.read_fleet(tmp_path / "fleet.xlsx")
    assert fleet.batteries == ff.read_fleet(frame).batteries
    assert fleet.names == ["a #1", "a #2", "b"]
    assert fleet.capacity_kwh == 21.125
    assert fleet.batteries[1].stress(0.8) == pytest.approx(1 / 4000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,capacity_kwh\na,1\n", "line 1: missing column charge_kw"),
        (HEAD + "a,1,1,1\n\nb,-5,1,1\n", r"line 4, column 2 \(capacity_kwh\).*-5"),
        (HEAD + "a,1,lots,1\n", r"line 2, column 3 \(charge_kw\).*not a number"),
        (HEAD + "a,1,1,1.05\n", r"line 2, column 4 \(efficiency\)"),
        (HEAD + "a,1,1,105%\n", r"line 2, column 4 \(efficiency\)"),
        (HEAD + "a,,1,1\n", "line 2, column 2.*empty"),
        (HEAD + "a,1,1,1\nb\n", "line 3, column 2.*empty"),
        (HEAD + "a,1,1,0,9\n", "line 2, column 5"),
        (HEAD + "a,1,1,1\nb,100,5", "truncated"),
        (HEAD, "no batteries"),
        ("name,capacity_ah,charge_kw\na,1,1\n", "column 2.*kwh"),
        ("name,capacity_kwh,charge_kw,eficiency\na,1,1,1\n", "Did you mean efficiency"),
    ],
)
def test_a_bad_fleet_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)
