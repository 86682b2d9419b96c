"""Files of absences and schedules."""

from datetime import datetime

import pandas as pd
import pytest

import fastfleet as ff

FLEET = ff.PhysicalFleet([ff.Battery("yard", 400, 200), ff.Battery("van", 60, 12, count=3)])
AWAY = "battery,leaves,returns,leave_soc,used_kwh\n"
ROWS = [
    ff.Absence("van", "7:45", "16:30", 0.8, 25.5),
    ff.Absence("yard", datetime(2025, 6, 13, 22), datetime(2025, 7, 1)),
]


@pytest.fixture
def file(tmp_path):
    def write(text):
        (path := tmp_path / "table.csv").write_text(text)
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        AWAY + "van,07:45,16:30,0.8,25.5\nyard,2025-06-13 22:00,2025-07-01,,\n",
        "Rota\nBattery;Leaves;Returns;Leave SoC (%);Used (kWh);driver\n"
        "van;7:45 AM;4:30 PM;80;25,5;Kim\nyard;13/06/2025 22:00;01/07/2025 00:00\n",
    ],
)
def test_absences_are_read_as_they_were_meant(file, text):
    assert list(ff.read_absences(file(text))) == ROWS


def test_a_frame_and_a_zone_are_read(file):
    frame = pd.DataFrame([[getattr(row, name) for name in AWAY.strip().split(",")] for row in ROWS])
    assert list(ff.read_absences(frame.set_axis(AWAY.strip().split(","), axis=1))) == ROWS
    [row] = ff.read_absences(file(AWAY + "van,2025-06-01T01:00+02:00,2025-06-01T03:00Z\n"))
    assert row.leaves.isoformat() == "2025-06-01T01:00:00+02:00"
    assert (row.returns - row.leaves).seconds == 4 * 3600


@pytest.mark.parametrize(
    "text, cause",
    [
        (AWAY + "van,07:00,08:00\nbus,07:00,08:00\n", "line 3: unknown battery 'bus'"),
        (AWAY + "van,07:00,09:00\nvan,08:00,10:00\n", "line 3: .* overlaps .*line 2"),
        (AWAY + "van,07:00,09:00,0.9,70\n", "line 2: the trip uses 70 kWh"),
        (AWAY + "van,07:00,09:00,80,5\n", "line 2: leave_soc, a share, must be"),
        (AWAY + "van,7,09:00\n", r"line 2, column 2 \(leaves\): '7' is not a time"),
        (AWAY + "van,07:00,09:00,0.8,#REF!\n", "line 2, column 5 .*spreadsheet's error"),
        (AWAY + "van,07:00,25:00\n", "line 2, column 3"),
        (AWAY + "van,01/02/2025 07:00,01/02/2025 09:00\n", "day or the month first"),
        (AWAY + "van,2025-01-02 07:00,09:00\n", "line 2: leaves is a dated time, but returns"),
        ("battery,leaves,returns,used_mwh\nvan,07:00,08:00,1\n", "if this is used_kwh"),
        ("battery,leaves\nvan,07:00\n", "no column is headed returns"),
    ],
)
def test_bad_absences_name_their_line(file, text, cause):
    with pytest.raises(ValueError, match=cause):
        FLEET.quantize(60, absences=ff.read_absences(file(text)))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("time,offer_kw\n00:00,100\n06:00,500\n", "line 3: .* exceeds the fleet's power of 236"),
        ("time,offer_kw\n06:00,100\n06:00,50\n", "line 3: 06:00 does not come after"),
        ("time,offer_kw\n00:00,\n06:00,50\n", "line 2, .*no value"),
        ("time,basepoint_kw,energy_price\n00:00,,\n06:00,5,\n", "line 3, .*no value"),
        ("time,offer_mw\n00:00,1\n", "if this is offer_kw"),
        ("time,up_kw\n00:00,1\n", r"table.csv: .*both up_kw and down_kw"),
        ("time,offer_kw\n2025-06-01 00:00,1\n2025-06-01 01:00,2\n", "line 3: .* does not cover"),
    ],
)
def test_a_bad_schedule_names_its_line(file, text, cause):
    with pytest.raises(ValueError, match=cause):
        FLEET.quantize(60, schedule=ff.read_schedule(file(text))).assess([0] * 180, "balance")
