import io
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import fastfleet as ff

TIMES = pd.date_range("2024-05-01", periods=96, freq="h")
ONE, TWO = (
    np.round(0.5 * np.sin(np.arange(96) / 9) + 0.3, 4),
    np.round(np.cos(np.arange(96) / 7), 4),
)


@pytest.fixture
def read(tmp_path):
    def read(content, name="s.csv", **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ff.read_signal(tmp_path / name, positive="charge", **options)

    return read


def long_table(title, labels, lag="0s", times=TIMES):
    later = times + pd.Timedelta(lag) if lag != "0s" else times
    return pd.concat(
        pd.DataFrame({"time": t, title: label, "value": values})
        for t, label, values in zip([times, later], labels, [ONE, TWO])
    )


@pytest.mark.parametrize("interleaved", [True, False])
@pytest.mark.parametrize(
    ("title", "labels", "lag"),
    [
        ("unit", ["U1", "U2"], "0s"),
        ("who", ["north", "south"], "0s"),
        ("who", ["north", "south"], "7s"),
        ("address", [11, 12], "0s"),
        ("address", [11, 12], "7s"),
        ("battery_id", [1, 2], "0s"),
        ("deviceName", ["a b", "a b c"], "200h"),
    ],
)
def test_several_series_are_refused_until_one_is_chosen(read, title, labels, lag, interleaved):
    table = long_table(title, labels, lag)
    table = table.sort_values("time", kind="stable") if interleaved else table
    for options in ({}, {"sample_seconds": 3600}):
        with pytest.raises(ValueError, match=f"{title}: {labels[0]}, {labels[1]}.*--series"):
            read(table, **options)
    assert read(table, series=labels[0]).values.tolist() == ONE.tolist()
    assert read(table, series=f"{title}={labels[1]}").values.tolist() == TWO.tolist()


def test_two_columns_of_labels(read):
    table = pd.concat(long_table("signal", ["RegA", "RegD"]).assign(site=s) for s in ("x1", "x2"))
    with pytest.raises(ValueError, match="signal: RegA, RegD"):
        read(table, series="x2")
    assert read(table, series="x2, regd").values.tolist() == TWO.tolist()
    with pytest.raises(ValueError, match=r"no series 'x3'.*site: x1, x2"):
        read(table, series="x3")


def test_a_state_is_no_series(read):
    table = pd.DataFrame({"time": TIMES, "value": TWO, "way": np.where(TWO > 0, "up", "down")})
    assert read(table).values.tolist() == TWO.tolist()
    swapped = table.assign(meter=np.repeat(["old", "new"], 48))
    assert read(swapped, series="all").values.tolist() == TWO.tolist()


def test_a_matrix_of_days(read):
    def saved(array):
        buffer = io.BytesIO()
        np.save(buffer, array)
        return buffer.getvalue()

    days = ONE.reshape(4, 24)
    closed = np.column_stack([days, [*days[1:, 0], 0]])
    for array in (days, days.T, closed.T):
        assert read(saved(array), sample_seconds=3600).values.tolist() == ONE.tolist()
    assert read(saved(closed.T), column="all").values.tolist() == ONE.tolist()
    with pytest.raises(ValueError, match="all to join them"):
        read(saved(days.T))
    with pytest.raises(ValueError, match="several columns"):
        read(saved(np.stack([ONE, -TWO])), sample_seconds=900)


@pytest.mark.parametrize("form", ["{:02}:00", "{}", "HE{}"])
def test_a_row_a_day(read, form):
    table = pd.DataFrame(ONE.reshape(4, 24), columns=[form.format(h + 1) for h in range(24)])
    table.insert(0, "Date", TIMES[::24].date)
    trace = read(table)
    assert (trace.values.tolist(), trace.step_seconds, trace.start) == (
        ONE.tolist(),
        3600,
        TIMES[0],
    )


@pytest.mark.parametrize(
    "top",
    [
        "time,Plant,Plant\nUTC,Up,Set point\n,p.u.,p.u.",
        "time,Up,Set point\n,Plant,Plant\n,[-],[-]",
        "A title,,\n,North,South\ntime,Set point,Set point".replace("North,South", "Up,South"),
        "TOA5,station,CR1000\nTIMESTAMP,Up,Set point\nTS,pu,pu\n,Smp,Avg",
        "device,Plant,Plant\nquantity,Up,Set point\ntime,,",
    ],
)
def test_several_heading_rows(read, top):
    body = "".join(f"{t},{a},{b}\n" for t, a, b in zip(TIMES, ONE, TWO))
    column = "south set point" if "South" in top else "set point"
    assert read(f"{top}\n{body}", column=column).values.tolist() == TWO.tolist()


def element(kind, payload):
    return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)


def matlab_datetime(name):
    """As MATLAB stores an object: a header of class 17 that points into a hidden workspace."""
    pointer = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 6, 1))
    pointer += element(1, b"") + element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    texts = b"".join(element(1, text) for text in (name, b"MCOS", b"datetime"))
    return element(14, element(6, struct.pack("<II", 17, 0)) + texts + element(14, pointer))


def test_a_mat_file_with_a_datetime(read):
    buffer = io.BytesIO()
    savemat(buffer, {"regd": ONE})
    header, variable = buffer.getvalue()[:128], buffer.getvalue()[128:]
    trace = read(header + matlab_datetime(b"t") + variable + matlab_datetime(b"u"), "s.mat")
    assert trace.values.tolist() == ONE.tolist()
    assert "2 MATLAB object" in " ".join(trace.notes)
    with pytest.raises(ValueError, match="no array of numbers"):
        read(header + matlab_datetime(b"t"), "s.mat")


@pytest.mark.parametrize(
    "far",
    [
        '<row r="1000000"><c r="ZZ1000000"><v>1</v></c></row>',
        "<row spans='1:2' r='1000000'><c t='n' r='ZZ1000000'><v>1</v></c></row>",
        '<x:row><x:c\nr = "ZZ1000000"><x:v>1</x:v></x:c></x:row>',
        '<row r="1000000">' + "<c><v>1</v></c>" * 700 + "</row>",
        "<row/>" * 100_000 + "<row>" + "<c/>" * 700 + "<c><v>1</v></c></row>",
    ],
    ids=range(5),
)
def test_a_far_cell_is_refused_before_the_parser_runs(read, monkeypatch, far):
    monkeypatch.setattr("fastfleet.files.tables.sheets.CalamineWorkbook", None)
    monkeypatch.setattr("fastfleet.files.tables.extents._CHUNK", 4099)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        near = '<row r="1"><c r="A1"><v>1</v></c></row>'
        archive.writestr("xl/worksheets/sheet1.xml", f"<sheetData>{near}{far}</sheetData>")
    with pytest.raises(ValueError, match=r"a sheet spans .* limit of 50,000,000 cells"):
        read(buffer.getvalue())


def ods(rows):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="s">{rows}</table:table>')
    return buffer.getvalue()


def ods_row(value=None, rows=1, skipped=0):
    """Padded to the sheet's edge, as LibreOffice does."""
    empty = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    cell = f'<table:table-cell office:value-type="float" office:value="{value}"/>'
    cells = empty(skipped) * bool(skipped) + cell * (value is not None) + empty(1000)
    return f'<table:table-row table:number-rows-repeated="{rows}">{cells}</table:table-row>'


def test_an_ods_sheet_is_measured_to_its_last_filled_cell(read, monkeypatch):
    near = "".join(map(ods_row, ONE))
    assert read(ods(near + ods_row(rows=1_000_000))).values.tolist() == ONE.tolist()
    monkeypatch.setattr("fastfleet.files.tables.sheets.CalamineWorkbook", None)
    for far in (ods_row(rows=1_000_000) + ods_row(1, 1, 700), ods_row(1, 1_000_000, 700)):
        with pytest.raises(ValueError, match=r"a sheet spans .* by 701 columns"):
            read(ods(near + far))


def xlsb(cells):
    """With a number at each (row, column), from 0."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + (
            bytes([len(body)]) + body
        )

    def text(letters):
        return struct.pack("<I", len(letters)) + letters.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, column), value in cells.items():
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        sheet += record(5, struct.pack("<IId", column, 0, value))
    book = (
        record(131) + record(156, bytes(8) + text("rId1") + text("s")) + record(144) + record(132)
    )
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'.format
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("_rels/.rels", link("rId1", kinds + "officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book)
        archive.writestr(
            "xl/_rels/workbook.bin.rels", link("rId1", kinds + "worksheet", "worksheets/s.bin")
        )
        archive.writestr("xl/worksheets/s.bin", sheet + record(146) + record(130))
    return buffer.getvalue()


def test_a_binary_workbook_is_measured_before_the_parser_runs(read, monkeypatch):
    near = {(row, 0): value for row, value in enumerate(ONE)}
    assert read(xlsb(near)).values.tolist() == ONE.tolist()
    monkeypatch.setattr("fastfleet.files.tables.sheets.CalamineWorkbook", None)
    with pytest.raises(ValueError, match="a sheet spans 1,000,001 rows by 701 columns"):
        read(xlsb(near | {(1_000_000, 700): 1}))
    with pytest.raises(ValueError, match="limit of 2,000 columns"):
        read(xlsb(near | {(99, 2**31): 1}))
    monkeypatch.setattr("fastfleet.files.tables.extents.MAX_BINARY_BYTES", 1000)
    with pytest.raises(ValueError, match="save as CSV"):
        read(xlsb(near))


@pytest.mark.parametrize("title", ["f", "F", "freq", "df", "f (pu)", "Frequency"])
def test_a_signal_too_large_for_a_frequency_is_a_signal(read, title):
    trace = read(pd.DataFrame({"time": TIMES, title: TWO}))
    assert trace.values.tolist() == TWO.tolist()
    assert f"{title} is headed as a frequency" in " ".join(trace.notes)


@pytest.mark.parametrize("labels", [["north", "south"], ["a", "b", "a"], [1, 2, 3, 4]])
@pytest.mark.parametrize("shape", ["oldest first", "newest first", "no times"])
def test_an_unbroken_series_may_change_its_label(read, labels, shape):
    table = pd.DataFrame({"time": TIMES, "site": np.repeat(labels, 96 // len(labels)), "x": TWO})
    table = {"newest first": table[::-1], "no times": table[["site", "x"]]}.get(shape, table)
    trace = read(table)
    assert trace.values.tolist() == TWO.tolist()
    assert "site changes" in " ".join(trace.notes)


def test_devices_without_times_are_series_if_their_values_jump(read):
    with pytest.raises(ValueError, match="several series"):
        read(long_table("site", ["a", "b"])[["site", "value"]])


def test_part_of_a_name_will_do(read, tmp_path):
    with pd.ExcelWriter(tmp_path / "s.xlsx") as book:
        for name, values in [("North 2024", ONE), ("Southern 2024", TWO)]:
            table = pd.DataFrame({"time": TIMES, "PLANT_SETPOINT": values, "PLANT_OUTPUT": 0.0})
            table.to_excel(book, sheet_name=name, index=False)
    trace = ff.read_signal(tmp_path / "s.xlsx", sheet="south", column="plant_set")
    assert trace.values.tolist() == (-TWO).tolist()
    with pytest.raises(ValueError, match="several sheets"):
        ff.read_signal(tmp_path / "s.xlsx", sheet="2024")


def test_a_signal_may_stay_near_full(read):
    values = np.round(1 - np.abs(TWO) / 200, 5)
    assert read(pd.DataFrame({"time": TIMES, "signal": values})).values.tolist() == list(values)


def test_areas_that_take_turns_are_series(read):
    with pytest.raises(ValueError, match="area: N, S"):
        read(pd.DataFrame({"time": TIMES, "area": ["N", "S"] * 48, "Hz": 50 + ONE / 10}))


@pytest.mark.parametrize("title", ["dF", "fdev", "f_err", "f-f0", "deltaf", "FREQERR"])
def test_short_names_for_a_frequency_deviation(read, title):
    trace = read(pd.DataFrame({"time": TIMES, title: TWO / 5}), dead_band_hz=0)
    np.testing.assert_allclose(trace.values, TWO)


def test_a_coarse_frequency_per_unit(read):
    with pytest.raises(ValueError, match="per unit"):
        read(pd.DataFrame({"time": TIMES, "value": np.round(1 + TWO / 1000, 3)}))
