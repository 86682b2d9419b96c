"""Data sheets and states of health."""

import json
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

import fastfleet as ff
from fastfleet.cli import app
from fastfleet.model.fleet import save_fleet
from fastfleet.plant.cells.chemistries import CHEMISTRIES, ONLY_JUDGES

SHEETS = [
    {"cycle_life": 3000},
    {"cycle_life": 7000, "calendar_years": 18},
    {"cycle_life": 5000, "cycle_depth": 0.5, "cycle_c_rate": 1, "end_of_life": 0.7},
]


def one_cycle(sheet):
    """Its SoCs at every minute."""
    depth, rate = sheet.get("cycle_depth", 0.8), sheet.get("cycle_c_rate", 0.5)
    up = np.linspace(0.5 - depth / 2, 0.5 + depth / 2, round(60 * depth / rate) + 1)
    return np.append(up, up[-2::-1])


def plan_of(**fields):
    battery = ff.Battery("a", 100, 100, **{"chemistry": "lfp"} | fields)
    return ff.PhysicalFleet([battery]).quantize(60, offer_kw=50)


def rested(plan):
    return plan.assess([0] * 10, "balance")


@pytest.mark.parametrize("name", [*CHEMISTRIES, *ONLY_JUDGES, None])
@pytest.mark.parametrize("sheet", SHEETS)
def test_a_cycled_cell_lasts_as_its_sheet_says(name, sheet):
    path = one_cycle(sheet)
    years = sheet["cycle_life"] * (len(path) - 1) / (60 * 24 * 365)
    aged = ff.age(path, 60, name, years=years, **sheet)
    assert aged.life_years == pytest.approx(years, rel=0.005)
    assert aged.capacity == pytest.approx(sheet.get("end_of_life", 0.8), abs=0.001)
    if name not in ONLY_JUDGES:
        plan = plan_of(chemistry=name, initial_soc=path[0], **sheet)
        requests = np.diff(np.rint(path * plan.fleet.capacity[0])).astype(int)
        ran = plan.assess(np.tile(requests, 3), "balance")
        assert ran.life_years[0] == pytest.approx(years, rel=0.01)


@pytest.mark.parametrize("name", [*CHEMISTRIES, None])
@pytest.mark.parametrize("end", [0.8, 0.65])
def test_a_stored_cell_lasts_as_its_sheet_says(name, end):
    sheet = {"calendar_years": 13, "end_of_life": end}
    assert ff.age([0.5, 0.5], 60, name, **sheet).life_years == pytest.approx(13, rel=0.002)
    assert rested(plan_of(chemistry=name, **sheet)).life_years[0] == pytest.approx(13, rel=0.002)


def test_a_sheet_that_cannot_be_met_is_refused_with_the_figures():
    sheet = {"cycle_life": 30_000, "calendar_years": 5}
    with pytest.raises(ValueError, match=r"30,000 cycles at 80% and 0.5C take 11 years.* in 4\."):
        ff.Battery("a", 1, 1, chemistry="lfp", **sheet)
    with pytest.raises(ValueError, match="cannot be met"):
        ff.age([0.5, 0.5], 60, "lfp", **sheet)
    with pytest.raises(ValueError, match="soh"):
        ff.age([0.5, 0.5], 60, "lfp", soh=90)


def test_unlike_sheets_share_tables_and_none_saves_nothing_new():
    batteries = [ff.Battery("a", 9, 9, chemistry="lfp", cycle_life=3000 + k) for k in range(300)]
    fleet = ff.PhysicalFleet(batteries).quantize(10).fleet
    assert len(fleet.plant.equipment.cells) == 1
    assert (np.diff(fleet.weight) < 0).all()
    assert pickle.loads(pickle.dumps(fleet)) == fleet
    assert "factor" in str(save_fleet(fleet)) and "factor" not in str(save_fleet(plan_of().fleet))


def test_a_battery_keeps_its_sheet_under_every_judge():
    plan = plan_of(chemistry="nca", calendar_years=9)
    costs = plan.fleet.judges.costs(plan.assess([0] * 9, "balance", record=True).result)
    assert costs == pytest.approx([30_000 / 9] * 6, rel=0.002)


@pytest.mark.parametrize("name", ["lfp", "lmo"])
def test_soh_sets_the_capacity_and_the_past(name):
    new, used = plan_of(chemistry=name), plan_of(chemistry=name, soh=0.9, age_years=30)
    assert used.fleet.capacity[0] * used.quantum_kwh == pytest.approx(90, rel=0.005)
    assert 0 < rested(used).life_years[0] < rested(new).life_years[0]
    assert rested(used).cost_per_year == pytest.approx(rested(new).cost_per_year, rel=0.01)
    assert rested(plan_of(chemistry=name, soh=0.75)).life_years[0] == 0
    assert ff.age([0.5, 0.5], 60, name, soh=0.9, years=0).capacity == pytest.approx(0.9, abs=1e-4)


def test_a_life_starts_at_soh_and_ends_at_the_sheets_end():
    sheet = {"soh": 0.8, "end_of_life": 0.7, "cycle_life": 1500}
    fleet = ff.PhysicalFleet([ff.Battery("a", 100, 50, chemistry="lfp", **sheet)])
    life = ff.life(fleet, "regd", years=2, step_seconds=600, steps=500, recharge_minutes=60)
    [path] = life.capacity_paths
    assert (path[0], path.min(), path.max()) == pytest.approx((0.8, 0.7, 1), abs=0.003)


def read(tmp_path, top, *rows):
    lines = [f"name,kWh,kW,chemistry,{top}", *(f"a,800,400,lfp,{row}" for row in rows)]
    (tmp_path / "f.csv").write_text("\n".join(lines))
    return ff.read_fleet(tmp_path / "f.csv")


@pytest.mark.parametrize(
    ("top", "row"),
    [
        (
            "cycle_life,cycle_depth,cycle_c_rate,calendar_years,end_of_life,soh",
            "6000,0.9,1,15,0.7,0.93",
        ),
        (
            "Cycle life,Cycle DoD (%),Cycle C-rate,Calendar life (years),EoL (%),SoH",
            '"6,000",90,1C,15,70,93%',
        ),
    ],
)
def test_a_fleet_file_gives_a_sheet(tmp_path, top, row):
    [b] = read(tmp_path, top, row).batteries
    sheet = b.cycle_life, b.cycle_depth, b.cycle_c_rate, b.calendar_years, b.end_of_life, b.soh
    assert sheet == (6000, 0.9, 1, 15, 0.7, 0.93)


@pytest.mark.parametrize(
    ("top", "cell"),
    [("end_of_life", "2035"), ("soh", "good"), ("cycle_life", "0"), ("Cycles", "412")],
)
def test_a_column_that_means_something_else_is_left_out(tmp_path, top, cell):
    fleet = read(tmp_path, top, cell)
    assert fleet.batteries == read(tmp_path, "x", "").batteries
    assert f"ignored the column {top!r}" in " ".join(fleet.notes)


def test_a_file_whose_sheet_cannot_be_met_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"line 2.*cannot be met"):
        read(tmp_path, "cycle_life,calendar_years", "30000,5")


def test_cycles_takes_a_sheet(tmp_path):
    np.savetxt(tmp_path / "soc.csv", np.full(20, 0.5), header="soc", comments="")
    command = ["cycles", str(tmp_path / "soc.csv"), "--sample-seconds", "60", "--json"]
    command += ["--calendar-years", "12"]
    assert CliRunner().invoke(app, command).exit_code
    printed = CliRunner().invoke(app, [*command, "--chemistry", "nmc-75ah"]).stdout
    assert json.loads(printed)["life_years"] == pytest.approx(12, rel=0.002)
