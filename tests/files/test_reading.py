import bz2
import gzip
import inspect
import io
import json
import lzma
import zipfile
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.cli.reading import SignalOptions
from fastfleet.files.tables import table
from fastfleet.studies.source import READER_OPTIONS

VALUES = [0.5, -0.25, 0.125, 1.0, -1.0, 0.0, 0.75, -0.5, 0.25, 0.375]
START = datetime(2022, 3, 4, 23, 59, 50)
TIMES = [START + timedelta(seconds=2 * k) for k in range(len(VALUES))]
FRAME = pd.DataFrame({"time": TIMES, "regd": VALUES})


def rows(form, times=TIMES):
    """Times: t, s (seconds), e (epoch), x (Excel), k (index). Values: v, c (comma), p (%)."""
    return "".join(
        form.format(
            t=t, v=v, c=str(v).replace(".", ","), p=100 * v, k=k, s=2 * k,
            e=int((t - datetime(1970, 1, 1)).total_seconds()),
            x=(t - datetime(1899, 12, 30)) / timedelta(days=1),
        ) + "\n"
        for k, (t, v) in enumerate(zip(times, VALUES))
    )  # fmt: skip


PLAIN = "time,regd\n" + rows("{t},{v}")


@pytest.fixture(params=["as a short file", "as a long one"])
def read(tmp_path, request, monkeypatch):
    if request.param == "as a long one":
        monkeypatch.setattr("fastfleet.files.tables.text.LONG_FILE_BYTES", 0)

    def read(content, name="signal.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ff.read_signal(tmp_path / name, **options)

    return read


def check(trace, step=2, values=VALUES):
    np.testing.assert_allclose(-trace.values, values, atol=1e-12)
    assert trace.step_seconds == step


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\r\n"),
        PLAIN.replace("\n", ",\n,,\n"),
        rows("{t},{v}"),
        rows("{s},{v}"),
        rows("{s}  {v}"),
        rows("{s}\t{c}"),
        "# seconds value\n" + rows(" {s:e} {v:e}"),
        "time regd\n" + rows("{t} {v}"),
        "regd,time\n" + rows("{v},{t}"),
        ",time,regd\n" + rows("{k},{t},{v}"),
        "Index,seconds,regd\n" + rows("{k},{s},{v}"),
        '"time","regd"\n' + rows('"{t}","{c}"'),
        "sep=;\nZeit;Wert\n" + rows("{t:%d.%m.%Y %H:%M:%S};{c}"),
        "time|regd\n" + rows("{t:%d/%m/%y %H:%M:%S}|{v}"),
        "time,regd\n" + rows("{t:%m/%d/%Y %I:%M:%S %p},{v}"),
        "time,regd\n" + rows("{t:%d-%b-%Y %H:%M:%S},{v}"),
        "time,regd\n" + rows('"{t:%B %d, %Y %H:%M:%S}",{v}'),
        "time,regd\n" + rows("{t:%a %b %d %H:%M:%S %Y},{v}"),
        "time,regd\n" + rows("{t:%Y/%m/%d %H:%M:%S.%f} UTC,{v}"),
        "time,regd\n" + rows("{t:%Y%m%dT%H%M%S}Z,{v}"),
        "time,regd\n" + rows("{t:%Y-%m-%dT%H:%M:%S}+05:30,{v}"),
        "time,regd\n" + rows("{t},{v}").replace(" 00:00:00", ""),
        "time,regd\n" + rows("{t:%H:%M:%S},{v}"),
        "Date,Time,RegD\n" + rows("{t:%d/%m/%Y},{t:%H:%M:%S},{v}"),
        "Date,Time,RegD\n" + rows("{t:%Y%m%d},{t:%H:%M:%S},{v}"),
        "time,regd\n" + rows("{e},{v}"),
        "timestamp,regd\n" + rows("{e}000,{v}"),
        "time,regd\n" + rows("{x:.6f},{v}"),
        "time (ms),regd\n" + rows("{s}000,{v}"),
        "time,regd\ns,p.u.\n" + rows("{s},{v}"),
        "time,regd (%)\n" + rows("{t},{p}"),
        "time,regd\n" + rows("{t},{p} %").replace(",-", ",\u2212"),
        "time,regd,quality\n" + rows("{t},{v},good"),
        "HDR,DATA\n" + rows("SIG,{t:%Y%m%d%H%M%S},{v}") + "FTR,10",
        'Plant 7, 5" pipe\nSamples,10\n2022-03-05\n\n' + PLAIN + "\nMean,0.1\nSource: a grid, 2022",
        "# note\n"
        + PLAIN.replace(
            "\n2022-03-05 00:00:02", '\n# a "pause, here\ntime,regd\n2022-03-05 00:00:02'
        ),
        "time,regd\n" + "".join(rows("{t:%H:%M:%S},{v}").splitlines(True)[::-1]),
        PLAIN + PLAIN.splitlines(True)[3],
    ],
)
def test_text_with_times(read, text):
    check(read(text))


@pytest.mark.parametrize(
    "text",
    [
        rows("{v}"),
        rows("{c}"),
        "RegD\n" + rows("{c}\n"),
        ",regd\n" + rows("{k},{v}"),
        ",0\n" + rows("{k},{v}"),
        "A title\n\nregd\n" + rows("{v}") + "10 rows\n",
    ],
)
def test_text_without_times(read, text):
    check(read(text), None)
    check(read(text, sample_seconds=4), 4)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    text = "time,été,other\n" + rows("{t},{v},0.1")
    check(read(text.encode(encoding), column="ÉTÉ"))


@pytest.mark.parametrize(
    ("before", "after"),
    [("2022-03-13 02:00", "2022-03-13 03:00"), ("2022-10-30 03:00", "2022-10-30 02:00")],
)
def test_daylight_saving_in_local_times(read, before, after):
    times = [
        pd.Timestamp(before if k < 5 else after) + timedelta(seconds=2 * k - 10) for k in range(10)
    ]
    trace = read(rows("{t},{v}", times))
    check(trace)
    assert "daylight-saving" in " ".join(trace.notes)
    with pytest.raises(ValueError, match="gap"):
        read(rows("{t},{v}", [t + timedelta(days=1) for t in times]))


def test_jitter_and_missing_samples_are_repaired_with_notes(read):
    jitter = np.random.default_rng(0).uniform(-0.3, 0.3, 10)
    trace = read(rows("{t},{v}", [t + timedelta(seconds=j) for t, j in zip(TIMES, jitter)]))
    check(trace)
    assert "uneven" in " ".join(trace.notes)
    for text in (
        PLAIN.replace(f"{TIMES[3]},1.0\n", ""),
        PLAIN.replace(",1.0", ","),
        PLAIN.replace(",1.0", ",#N/A"),
    ):
        trace = read(text)
        check(trace, values=[*VALUES[:3], -0.4375, *VALUES[4:]])
        assert "interpolated 1" in " ".join(trace.notes)


def test_long_gaps(read):
    text = rows("{t},{v}", TIMES[:5] + [t + timedelta(seconds=100) for t in TIMES[5:]])
    with pytest.raises(ValueError, match="line 6: a gap of 100 s, from 2022-03-04 23:59:58"):
        read(text)
    check(read(text, gaps="join"))
    check(read(text, gaps="zero"), values=VALUES[:5] + [0] * 50 + VALUES[5:])


def test_every_option_is_a_flag_and_a_key_of_a_study():
    keywords = set(inspect.signature(ff.read_signal).parameters) - {"path"}
    # The flag --product is a fleet's setting, which the commands pass on to the reader.
    assert keywords == set(READER_OPTIONS) == {*vars(SignalOptions()), "product"}


def test_sign_and_scale(read):
    assert read(PLAIN, positive="charge").values.tolist() == VALUES
    check(read(rows("{t},{p}"), full_scale=100))


@pytest.mark.parametrize("nominal", [50, 60])
def test_frequency_goes_through_a_droop(read, nominal):
    text = "\n".join(str(nominal + off) for off in [0.005, -0.01, -0.11, 0.06, 0.5, -1.2])
    trace = read(text, dead_band_hz=0.01, full_response_hz=0.21)
    np.testing.assert_allclose(trace.values, [0, 0, -0.5, 0.25, 1, -1], atol=1e-9)


def test_files_join_in_time_order(tmp_path):
    lines = rows("{t:%d/%m/%Y %H:%M:%S},{v}").splitlines(True)
    (tmp_path / "a").write_text("".join(lines[5:]))
    (tmp_path / "b").write_text("".join(lines[:5]))
    check(ff.read_signal([tmp_path / "a", tmp_path / "b"]))


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/signal.csv", content)
        archive.writestr("__MACOSX/._signal.csv", b"\0")
    return buffer.getvalue()


def written(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def as_xls(buffer):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for k, (moment, value) in enumerate(zip(TIMES, VALUES)):
        sheet.write(k, 0, moment, xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss"))
        sheet.write(k, 1, value)
    book.save(buffer)


def as_mat(buffer, **more):
    from scipy.io import savemat

    savemat(buffer, {"t": 2.0 * np.arange(10), "gain": 3, "regd": VALUES, **more})


FORMATS = {
    "gz": lambda: gzip.compress(PLAIN.encode()),
    "xz": lambda: lzma.compress(PLAIN.encode()),
    "bz2": lambda: bz2.compress(written(FRAME.to_excel)),
    "zip": lambda: zipped(PLAIN),
    "xlsx": lambda: written(FRAME.to_excel),
    "xls": lambda: written(as_xls),
    "mat": lambda: written(as_mat),
    "parquet": lambda: written(FRAME.set_index("time").to_parquet),
    "npy": lambda: written(lambda buffer: np.save(buffer, [2.0 * np.arange(10), VALUES])),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_formats_whole_and_truncated(read, kind):
    content = FORMATS[kind]()
    check(read(content, f"signal.{kind}"))
    with pytest.raises(ValueError, match=r"truncated|no samples"):
        read(content[: len(content) // 3], f"signal.{kind}")


def test_pandas_objects_and_arrays():
    series = FRAME.set_index("time")["regd"]
    for source in (
        FRAME,
        series,
        series.tz_localize("Europe/Paris"),
        series.set_axis(series.index - START),
    ):
        check(ff.read_signal(source))
    for source in (VALUES, np.array(VALUES)[:, None], FRAME["regd"]):
        check(ff.read_signal(source), None)


def test_choosing_a_variable(read):
    content = written(lambda buffer: as_mat(buffer, rega=np.zeros(10)))
    with pytest.raises(ValueError, match=r"variable.*regd, rega"):
        read(content)
    check(read(content, variable="RegD"))


@pytest.mark.parametrize("days", ["7/1/2020,7/2/2020", "01.07.2020,02.07.2020", "44013,44014"])
def test_a_column_a_day_as_text(read, days):
    text = f",{days}\n0:00:00,0.1,0.5\n8:00:00,0.2,0.6\n16:00:00,0.3,0.7\n24:00:00,0.5,0.9\n"
    check(read(text), 8 * 3600, [0.1, 0.2, 0.3, 0.5, 0.6, 0.7])


def test_monthly_layout_in_a_chosen_sheet(read):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    days = np.random.default_rng(0).uniform(-1, 1, 49)
    for name in ("Dynamic", "Traditional"):
        sheet = book.create_sheet(name)
        sheet.append([None, datetime(2022, 5, 1), datetime(2022, 5, 2)])
        for hour in range(25):
            sheet.append([time(hour % 24), days[hour], days[24 + hour]])
    with pytest.raises(ValueError, match="sheets: Dynamic, Traditional"):
        read(written(book.save))
    check(read(written(book.save), sheet="dynamic"), 3600, days[:48])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (bytes(range(256)), "binary"),
        ("time,regd\n", "no samples"),
        (PLAIN.replace(",0.5\n", ",0.5x\n"), "line 2, column 2"),
        (PLAIN.replace(",0.375", ",inf"), "line 11"),
        (PLAIN.replace("23:59:54", "23:5x:54"), "line 4, column 1"),
        (PLAIN.replace("23:59:54", "23:59:52"), "line 4.*repeats"),
        (PLAIN[:-12], "truncated"),
        ("time,regd\n" + rows("{t},{c}"), "line 2, column 3"),
        ("time,RegA,RegD\n" + rows("{t},{v},{v}"), "RegA, RegD"),
        (rows("{t},{p}"), "full_scale"),
        ("1," * 5000, "limit of 2,000 columns"),
        (written(lambda buffer: np.save(buffer, np.array([{}]))), "pickled"),
    ],
    ids=range(13),
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_limits_hold_inside_archives_and_headers(read, monkeypatch):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
    with pytest.raises(ValueError, match=r"limit of .* rows"):
        read(written(lambda buffer: np.lib.format.write_array_header_1_0(buffer, header)))
    monkeypatch.setattr(table, "MAX_BYTES", 10_000)
    for pack in (gzip.compress, zipped):
        with pytest.raises(ValueError, match="size limit"):
            read(pack(b"0.5\n" * 5000))


def test_a_far_cell_in_a_workbook_is_refused(read, monkeypatch):
    import openpyxl

    monkeypatch.setattr("fastfleet.files.tables.sheets.CalamineWorkbook", None)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 0.5
    with pytest.raises(ValueError, match="a sheet spans 1,000,000 rows by 702 columns"):
        read(written(book.save))


def test_shared_inputs(shared):
    for name, expected in json.loads((shared / "inputs/expected.json").read_text()).items():
        path, options = shared / "inputs" / name, expected.get("options", {})
        if "error_mentions" in expected:
            with pytest.raises(ValueError, match="(?i)" + expected["error_mentions"][0]):
                ff.read_signal(path, **options)
        else:
            check(
                ff.read_signal(path, **options),
                expected["step_seconds"],
                -np.array(expected["values"]),
            )


def test_the_monthly_workbook_holds_the_same_days_as_the_array(shared):
    monthly = ff.read_signal(shared / "data/regd_monthly_layout.xlsx")
    whole = ff.read_signal(shared / "data/regd_14_days.npy")
    np.testing.assert_allclose(monthly.values, whole.values[: 13 * 43_200], atol=1e-5)
