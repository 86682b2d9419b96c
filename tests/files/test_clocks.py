from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff

START = datetime(2024, 2, 28, 21)
VALUES = np.round(0.8 * np.sin(np.arange(200) / 5), 4)


@pytest.fixture
def read(tmp_path):
    def read(title, row, step=2, start=START, **options):
        """`row` is a format, or a function, of t (a datetime), s (seconds), k and v."""
        make = row if callable(row) else row.format
        rows = [
            make(t=start + timedelta(seconds=step * k), s=step * k, k=k, v=v)
            for k, v in enumerate(VALUES)
        ]
        (tmp_path / "s.csv").write_text("\n".join([title] * bool(title) + rows) + "\n")
        return ff.read_signal(tmp_path / "s.csv", **options)

    return read


def check(trace, step):
    np.testing.assert_allclose(-trace.values, VALUES)
    assert trace.step_seconds == step


def period(t, minutes):
    return (60 * t.hour + t.minute) // minutes + 1


@pytest.mark.parametrize(
    ("title", "row", "step"),
    [
        ("Year,Month,Day,Hour,Minute,Second,x", "{t:%Y,%m,%d,%H,%M,%S},{v}", 30),
        ("YYYY,MM,DD,hh,mm,x", "{t:%Y,%m,%d,%H,%M},{v}", 300),
        ("", "{t:%Y %m %d %H %M %S} {v}", 30),
        ("month,day,hour,x", "{t:%m,%d,%H},{v}", 3600),
        ("year,doy,hour,x", "{t:%Y,%j,%H},{v}", 3600),
        ("hour,min,sec,x", "{t:%H,%M,%S},{v}", 90),
        ("minute,second,x", "{t:%M,%S},{v}", 30),
        ("x,Hour,Minute,Date", "{v},{t:%H,%M,%Y-%m-%d}", 900),
        ("Day,Hour,x", lambda t, s, k, v: f"{k // 24 + 1},{k % 24},{v}", 3600),
        ("Day,Hour,x", lambda t, s, k, v: f"{k // 24 + 1},{k},{v}", 3600),
        ("Day,Time,x", lambda t, s, k, v: f"{t.toordinal() % 1000},{t:%H:%M},{v}", 3600),
        ("Date,Elapsed (s),x", "{t:%Y-%m-%d},{s},{v}", 600),
        ("Date,Seconds,x", "{t:%Y-%m-%d},{s},{v}", 600),
        ("Date,Time,x", "{t:%Y%m%d,%H%M},{v}", 900),
        ("Date,Time,x", "{t:%Y-%m-%d,%H%M%S},{v}", 2),
        ("Date,HE,x", lambda t, s, k, v: f"{t:%m/%d/%Y},{t.hour + 1},{v}", 3600),
        ("Date,Hour,x", lambda t, s, k, v: f"{t:%m/%d/%Y},HE{t.hour + 1:02},{v}", 3600),
        ("Settlement Date,SP,x", lambda t, s, k, v: f"{t:%d/%m/%Y},{period(t, 30)},{v}", 1800),
        ("Datum,Nummer,x", lambda t, s, k, v: f"{t:%d.%m.%Y},{period(t, 15)},{v}", 900),
        ("Date,Hour,Interval,x", lambda t, s, k, v: f"{t:%F,%H},{t.minute // 5 + 1},{v}", 300),
        ("Time,ms,x", lambda t, s, k, v: f"{t:%F %T},{t.microsecond // 1000},{v}", 0.25),
        (
            "Date,Period,x",
            lambda t, s, k, v: f"{t:%F,%H:%M} - {t + timedelta(hours=1):%H:%M},{v}",
            3600,
        ),
        ("Time (mm:ss),x", "{t:%M:%S},{v}", 2),
        ("Time [min:sec],x", "{t:%M:%S},{v}", 30),
        ("time,x", "{t:%M:%S}.0,{v}".replace(".0", ".5"), 2),
        ("time,x", "{t:%M:%S},{v}", 30),
        ("time,x", lambda t, s, k, v: f"{s // 60}:{s % 60:02},{v}", 50),
        ("time,x", "{t:%H:%M},{v}", 900),
        ("Time (h),x", lambda t, s, k, v: f"{s / 3600:.7f},{v}", 2),
        ("time,x", lambda t, s, k, v: f"{s / 3600:.8f},{v}", 2),
        ("elapsedMinutes,x", lambda t, s, k, v: f"{s / 60:.6f},{v}", 2),
        ("time,x", lambda t, s, k, v: f"{s / 86400:.10f},{v}", 2),
        ("Hour,x", "{t:%H},{v}", 3600),
        ("Step Time (s),x", lambda t, s, k, v: f"{s % 140},{v}", 2),
        ("Step Time (s),Test Time (s),x", lambda t, s, k, v: f"{s % 141},{s},{v}", 2),
        ("Step time,x", lambda t, s, k, v: f"{k % 11 // 2:02}:{k % 11 % 2 * 30:02}:00,{v}", 1800),
        ("Elapsed,x", lambda t, s, k, v: f"{k // 2}:{k % 2 * 30:02},{v}", 1800),
        ("created,time,x", "2024-03-05 12:00:07,{t},{v}", 2),
        ("time,Real-time signal", "{t},{v}", 2),
        ("seconds,Real-time signal", "{s},{v}", 2),
        ("Real-time signal,seconds", "{v},{s}", 2),
        ("t,s", "{s},{v}", 2),
    ],
)
def test_which_columns_make_the_time(read, title, row, step):
    check(read(title, row, step), step)


@pytest.mark.parametrize(
    ("title", "row"),
    [
        ("", lambda t, s, k, v: f"{s / 3600:.6f},{v}"),
        ("time,x", lambda t, s, k, v: f"{s / 60:.4f},{v}"),
        ("time,x", "{s}000,{v}"),
        ("time,x", "{k},{v}"),
        ("", "{k},{v}"),
        ("time,x", "{t:%M:%S},{v}"),
    ],
)
def test_sample_seconds_overrules_a_guess(read, title, row):
    check(read(title, row, 5, sample_seconds=5), 5)
    try:
        said = " ".join(read(title, row, 5).notes)
    except ValueError as error:
        said = str(error)
    assert "--sample-seconds" in said


def test_an_overruled_clock_keeps_its_gaps(read):
    with pytest.raises(ValueError, match="a gap of 250 s"):
        read("time,x", lambda t, s, k, v: f"{(k + 50 * (k > 99)) / 720:.6f},{v}", sample_seconds=5)


def test_a_stated_unit_is_not_overruled(read):
    with pytest.raises(ValueError, match="2 s apart"):
        read("Time (s),x", "{s},{v}", sample_seconds=5)


def test_row_numbers_are_no_times(read):
    check(read("", lambda t, s, k, v: f"{k + 1},{v}"), None)
    check(read("Record no,x", "{k},{v}"), None)


def test_naming_the_time_column(read):
    check(read("time,local,x", "{t},{s}0,{v}", time_column="local"), 20)


@pytest.mark.parametrize("first_day", ["2024-03-30", "2024-10-26"])
def test_periods_run_through_a_clock_change(read, first_day):
    times = pd.date_range(first_day, periods=200, freq="30min", tz="Europe/London")
    numbers = (times - times.normalize()) // pd.Timedelta("30min") + 1
    check(read("Date,Period,x", lambda t, s, k, v: f"{times[k]:%F},{numbers[k]},{v}"), 1800)


def test_the_start_says_whether_it_has_a_zone(read):
    assert read("time,x", "{t},{v}").start == START
    assert read("time,x", "{t}+01:00,{v}").start == datetime(2024, 2, 28, 20, tzinfo=UTC)
    assert read("time_utc,x", "{t},{v}").resample(10).start == START.replace(tzinfo=UTC)
    assert read("seconds,x", "{s},{v}").start is None
    hours = read("Date,Hour Ending,x", lambda t, s, k, v: f"{t:%F},{t.hour + 1},{v}", 3600)
    assert hours.start == START


@pytest.mark.parametrize(
    "row", ["{t:%M:%S}.0,{v}", lambda s, v, **_: f"{pd.Timedelta(seconds=s)},{v}"]
)
def test_elapsed_time_as_excel_and_pandas_write_it(read, row):
    check(read("time,signal", row), 2)


@pytest.mark.parametrize(
    ("title", "row", "step"),
    [
        ("Date,H,M,S,signal", "{t:%F,%H,%M,%S},{v}", 2),
        ("An,Mois,Jour,Heure,Minute,Seconde,signal", "{t:%Y,%m,%d,%H,%M,%S},{v}", 2),
        (
            "Date,Half hour,signal",
            lambda t, v, **_: f"{t:%F},{2 * t.hour + t.minute // 30 + 1},{v}",
            1800,
        ),
        ("", lambda s, v, **_: f"{s / 3600:.4f},{v}", 4),
    ],
)
def test_more_parts_and_rounded_hours(read, title, row, step):
    assert read(title, row, step).step_seconds == pytest.approx(step, rel=1e-3)


@pytest.mark.parametrize(
    ("title", "row", "month", "order"),
    [("t,x", "02/06/2025 {t:%T},{v}", 2, "month"), ("t;x", "02/06/2025 {t:%T};{v}", 6, "day")],
)
def test_one_day_with_a_date_that_could_be_either(read, title, row, month, order):
    trace = read(title, row)
    assert trace.start.month == month
    assert f"{order} first, though" in " ".join(trace.notes)
    assert "first" not in " ".join(read("t,x", "2025/06/02 {t:%T},{v}").notes)


@pytest.mark.parametrize(
    ("title", "row", "hours"),
    [
        ("time,Time Zone,x", "{t},EST,{v}", -5),
        ("time,tz,x", "{t},UTC,{v}", 0),
        ("time,UTC offset,x", "{t},-04:00,{v}", -4),
        ("time,utc_offset,x", "{t},2,{v}", 2),
        ("time,timezone,x", "{t},Asia/Tokyo,{v}", 9),
        ("Time (UTC+1),x", "{t},{v}", 1),
    ],
)
def test_a_zone_beside_the_times(read, title, row, hours):
    trace = read(title, row)
    check(trace, 2)
    assert trace.start == START.replace(tzinfo=UTC) - timedelta(hours=hours)


@pytest.mark.parametrize("row", ["{t},WEST,{v}", "{t},north,{v}"])
def test_a_markets_zone_is_no_time_zone(read, row):
    assert read("time,Zone,x", row).start == START


def test_a_zone_that_changes_beside_an_even_clock_is_ignored(read):
    trace = read("time,tz,x", lambda t, s, k, v: f"{t},{'CET' if k < 99 else 'CEST'},{v}")
    check(trace, 2)
    assert "tz names no zone that fits" in " ".join(trace.notes)


def test_times_in_an_unknown_form_get_a_note(read):
    assert "no known form of time" in " ".join(read("time,signal", "PT{s}S,{v}").notes)
