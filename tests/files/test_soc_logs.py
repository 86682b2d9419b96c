from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fastfleet.plant.ageing import age

TIMES = pd.date_range("2025-03-03", periods=97, freq="30min")
SOC = np.round(50 + 30 * np.sin(np.arange(97) * np.pi / 24))
FLAT = np.full(97, 20)


@pytest.fixture
def cycles(cli):
    def cycles(columns, flags=""):
        if isinstance(columns, dict):
            columns = pd.DataFrame({"time": TIMES} | columns).to_csv(index=False)
        Path("log.csv").write_text(columns)
        return cli("cycles log.csv --json", flags)

    return cycles


def check(done, samples=97, span=48 * 3600):
    facts = done.json
    assert (facts["samples"], facts["span_seconds"]) == (samples, span)
    assert facts["equivalent_full_cycles"] == pytest.approx(1.2)
    return " ".join(facts["notes"])


@pytest.mark.parametrize(
    "right",
    ["SoC", "batterySOC", "State_of_Charge [%]", "Ladezustand", "Battery %", "État de charge"],
)
@pytest.mark.parametrize(
    "wrong", ["State of health", "SoC limit", "minSoC", "Charging state", "Target SoC (%)"]
)
def test_the_column_that_is_the_state_of_charge(cycles, right, wrong):
    check(cycles({wrong: FLAT, right: SOC}))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"SoC 1": SOC, "SoC 2": FLAT}, "--column"),
        ({"Min SoC": FLAT, "x": SOC}, "--column"),
        ({"State": FLAT, "Pegel": SOC}, "--column"),
        ({"Voltage (V)": SOC}, "headed as a voltage"),
        ({"Stored energy (MWh)": SOC / 100}, "in MWh.*--capacity-kwh"),
        ({"Stored energy": SOC / 10}, "--capacity-kwh"),
        ({"soc_wh": SOC}, "in Wh"),
        ({"Remaining capacity (Ah)": SOC}, "in Ah.*--full-scale"),
        ({"state": SOC, "unit_of_measurement": "kWh"}, "in kWh"),
        ({"soc": [f"{soc} kWh" for soc in SOC]}, "in kWh"),
        ({"soc": 1.35 * SOC}, "no state of charge"),
    ],
)
def test_refusals(cycles, columns, message):
    done = cycles(columns)
    assert done.code == 2
    assert pd.Series([done.err]).str.contains(message).all(), done.err


def test_other_scales(cycles):
    check(cycles({"SoC (Wh)": 135 * SOC}, "--capacity-kwh 13.5"))
    check(cycles({"Charge (Ah)": 2.8 * SOC}, "--full-scale 280"))
    check(cycles({"SoC (kWh)": 0.135 * SOC, "SoC (%)": SOC}))
    assert "not in kWh" in cycles({"SoC (%)": SOC}, "--capacity-kwh 13.5").err


@pytest.mark.parametrize("scale", [1, 0.01])
@pytest.mark.parametrize(
    "dirt", ["unavailable", "Unknown", "#VALUE!", "kein Wert", 255, -999, 6553.5, 0]
)
def test_dirt_is_left_out(cycles, dirt, scale):
    values = [dirt if k in (5, 30, 31) else scale * soc for k, soc in enumerate(SOC)]
    assert "left out" in check(cycles({"soc": values}), samples=94)


def test_jumps_can_be_kept_and_real_ones_are(cycles):
    dipped = {"soc": np.where(np.arange(97) == 12, 0, SOC)}
    assert "1 jump to 0 and back" in " ".join(cycles(dipped).json["notes"])
    assert cycles(dipped, "--keep-jumps").json["samples"] == 97
    for real in ([100, 0], [80, 40, 0, 40], [90, 90, 0, 90, 0, 50]):
        assert cycles({"soc": np.resize(real, 97)}).json["samples"] == 97


@pytest.mark.parametrize(("places", "value"), [(range(14, 19), 0), ([0], 0), ([33], 100)])
def test_other_slips_of_a_logger(cycles, places, value):
    facts = cycles({"soc": np.where(np.isin(np.arange(97), places), value, SOC)}).json
    assert facts["samples"] == 97 - len(places)
    assert facts["equivalent_full_cycles"] == pytest.approx(1.2, abs=0.03)


def test_whole_numbers_under_two_names(cycles):
    check(
        cycles("Minute,Level\n" + "".join(f"{30 * k % 1440},{s:.0f}\n" for k, s in enumerate(SOC)))
    )
    check(
        cycles("SoC,Hours\n" + "".join(f"{s:.0f},{k}\n" for k, s in enumerate(SOC))), span=96 * 3600
    )
    assert cycles("SoC, %\n" + "".join(f"{s:.0f},5\n" for s in SOC)).json["mean_soc"] > 0.504


def test_times_that_repeat_are_not_shuffled(cycles):
    twelve_hours = {"time": TIMES.strftime("%Y-%m-%d %I:%M:%S"), "soc": SOC}
    assert "the times repeat" in cycles(twelve_hours).err
    check(cycles(twelve_hours, "--sample-seconds 1800"))
    assert (
        "the times repeat"
        in cycles({"time": TIMES.repeat(2)[:97], "soc": SOC + np.arange(97) % 2 * 15}).err
    )


def test_sample_seconds_beside_times_gets_a_note(cycles):
    assert "no effect" in check(cycles({"soc": SOC}, "--sample-seconds 2"))


def test_one_entity_among_others(cycles):
    rows = [
        pd.DataFrame({"entity_id": name, "state": values, "last_changed": TIMES})
        for name, values in [("switch.pump", "on"), ("light.hall", "off"), ("sensor.soc", SOC)]
    ]
    text = pd.concat(rows).to_csv(index=False)
    assert "--series" in cycles(text).err
    check(cycles(text, "--series soc"))


@pytest.mark.parametrize(
    "columns",
    [
        {"Temperature (°F)": 104},
        {"T_cell [K]": 313.15},
        {"temp": 40, "Ambient temperature": 5},
        {"Cell temp min": 38, "Cell temp max": 42, "Inverter temp": 70},
        {"battTemp": [-999, "unavailable", *[40] * 95]},
    ],
)
def test_the_logs_temperature_counts(cycles, columns):
    hot = cycles({"soc": SOC}, "--temperature-c 40").json["life_years"]
    assert cycles({"soc": SOC} | columns).json["life_years"] == pytest.approx(hot)
    overruled = cycles({"soc": SOC} | columns, "--temperature-c 25").json
    assert overruled["life_years"] == cycles({"soc": SOC}).json["life_years"] > 2 * hot
    assert "overrules" in " ".join(overruled["notes"])


@pytest.mark.parametrize(
    ("rows", "reading"), [([40], 85), ([0], 85), ([96], 85), ([7, 8, 9, 60], 85), ([40], 0)]
)
@pytest.mark.parametrize("others", [{}, {"Cell temp 2": 22, "Cell temp 3": 22}])
def test_a_sensors_slip_is_no_temperature(cycles, rows, reading, others):
    log = {"soc": SOC, "Cell temp 1": np.where(np.isin(range(97), rows), reading, 22)} | others
    done = cycles(log)
    assert f"{len(rows)} lone reading(s) of " in check(done)
    assert f"from {reading} °C on line {rows[0] + 2}" in check(done)
    steady = cycles({"soc": SOC}, "--temperature-c 22").json["life_years"]
    assert done.json["life_years"] == pytest.approx(steady)
    assert cycles(log, "--keep-jumps").json["mean_temperature_c"] != pytest.approx(22)


@pytest.mark.parametrize(
    "celsius",
    [
        np.where(np.arange(97) // 4 == 10, 55, 20),
        np.where(np.arange(97) == 40, 45, 22),
        np.round(8 * np.sin(np.arange(97))),
        np.where(np.arange(97) % 3 == 0, 55, 20),
    ],
    ids=["lasting", "a hard discharge", "about freezing", "coarsely logged"],
)
def test_real_swings_of_temperature_count(cycles, celsius):
    log = {"soc": SOC, "Temp (°C)": celsius}
    assert cycles(log).json == cycles(log, "--keep-jumps").json


def test_another_things_temperature_is_used_only_by_name(cycles):
    log = {"soc": SOC, "Outside temp": 5}
    assert "--temperature-column" in check(cycles(log))
    assert cycles(log).json["mean_temperature_c"] == 25
    assert cycles(log, "--temperature-column outside").json["mean_temperature_c"] == 5


def test_hot_hours_cost_more_than_their_mean(cycles):
    swinging = cycles({"soc": SOC, "temp": np.where(np.arange(97) < 48, 15, 45)}).json
    each = [cycles({"soc": SOC}, f"--temperature-c {c}").json["life_years"] for c in (15, 45)]
    assert swinging["life_years"] == pytest.approx(2 / (1 / each[0] + 1 / each[1]), rel=0.02)


def test_life_is_capped(cycles):
    assert cycles({"soc": SOC}, "--temperature-c -30").json["life_years"] == 25


def test_a_chemistry_with_uneven_times_and_temperatures(cycles):
    seconds = np.cumsum(np.random.default_rng(0).integers(600, 3000, 97))
    celsius = 30 + SOC / 10
    log = {"time": TIMES[0] + pd.to_timedelta(seconds, "s"), "soc": SOC, "Temp (°C)": celsius}
    facts = cycles(log, "--chemistry LiFePO4 --years 5").json
    aged = age(SOC / 100, np.diff(seconds), "lfp", temperature_c=celsius, years=5)
    assert facts["chemistry"] == "lfp"
    assert (facts["capacity"], facts["life_years"]) == pytest.approx(
        (aged.capacity, aged.life_years)
    )


def test_whole_percent_logged_often_is_no_high_c_rate(cycles):
    smooth = 50 + 30 * np.sin(np.arange(2881) * np.pi / 720)
    losses = [
        cycles(
            pd.DataFrame({"soc": soc}).to_csv(index=False), "--chemistry lfp --sample-seconds 10"
        ).json["cycle_loss"]
        for soc in (smooth, np.round(smooth))
    ]
    assert losses[1] == pytest.approx(losses[0], rel=0.03)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--chemistry lead", "lfp-250ah"),
        ("--chemistry lfp --stress power", "not both"),
        ("--years 3", "needs --chemistry"),
        ("--chemistry lfp", "--sample-seconds"),
    ],
)
def test_flags_that_cannot_be_followed(cycles, flags, message):
    assert message in cycles("soc\n10\n90\n20\n", flags).err


@pytest.mark.parametrize(
    "soc", [[50, 50, 50, 50, 0] * 4 + [50], [0, 45, 60, 61, 62, 63, 62, 61, 60, 59, 58, 0]]
)
def test_an_hourly_log_may_really_reach_zero(cycles, soc):
    facts = cycles("hour,soc\n" + "".join(f"{k},{value}\n" for k, value in enumerate(soc))).json
    assert facts["equivalent_full_cycles"] == pytest.approx(np.abs(np.diff(soc)).sum() / 200)
    assert any(note.startswith("counted") and "jumps to 0" in note for note in facts["notes"])


@pytest.mark.parametrize("title", ["Depth of discharge (%)", "DoD"])
def test_a_depth_of_discharge_is_what_the_charge_lacks(cycles, title):
    assert cycles({title: 90 - SOC}).json["mean_soc"] == pytest.approx(0.6)


@pytest.mark.parametrize("title", ["Batterietemperatur", "T (degC)", "accutemperatuur"])
def test_temperatures_in_compound_headings(cycles, title):
    done = cycles({"Percentage charged": SOC, "Außentemperatur": FLAT, title: 2 * FLAT})
    assert done.json["mean_temperature_c"] == pytest.approx(40)


def test_an_hour_ending_without_a_date_is_the_clock(cycles):
    rows = "".join(f"{k % 24 + 1},{soc}\n" for k, soc in enumerate(SOC))
    check(cycles("HE,SOC\n" + rows), span=96 * 3600)


@pytest.mark.parametrize("setting", ["Emergency SOC", "Mindest-SoC"])
def test_a_setting_is_not_taken_for_want_of_a_known_heading(cycles, setting):
    assert "--column" in cycles({"Akkustand": SOC, setting: FLAT}).err
    check(cycles({"Charge (%)": SOC, setting: FLAT}))


def test_words_that_are_run_together_or_spelled_out(cycles):
    done = cycles({"So C": SOC, "ambienttemp": FLAT, "CELLTEMP": 2 * FLAT})
    assert done.json["mean_temperature_c"] == pytest.approx(40)
    assert "--capacity-kwh" in cycles({"SoC (kilowatt-hours)": SOC / 2}).err


def test_a_column_that_may_be_a_temperature_gets_a_note(cycles):
    assert "T1, T2: not taken" in check(cycles({"soc": SOC, "T1": FLAT, "T2": FLAT}))


def test_line_breaks_within_quotes(cycles):
    notes = ['see "log"\nof Monday', "", "two\nmore\nlines"] + [""] * 94
    check(cycles({"note": notes, "SoC\n(%)": SOC}))
    assert "line 16" in cycles({"note": notes, "SoC\n(%)": [*SOC[:10], "5o", *SOC[11:]]}).err


@pytest.mark.parametrize("curve", ["xu", "power"])
@pytest.mark.parametrize("celsius", [-10, 25])
def test_a_cold_log_gets_a_note_without_a_chemistry(cycles, curve, celsius):
    text = pd.DataFrame({"time": TIMES, "SoC": SOC, "Temperature (°C)": celsius}).to_csv(
        index=False
    )
    notes = " ".join(cycles(text, f"--stress {curve}").json["notes"])
    assert ("a temperature of -10 °C (tested from 15)" in notes) == (celsius < 0)
