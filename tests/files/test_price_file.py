import numpy as np
import pandas as pd
import pytest

import fastfleet as ff
from fastfleet.files.prices.reader import read_prices
from fastfleet.market.settlement import Market

PRICES = 10.0 + np.arange(72)
PJM = "%-m/%-d/%Y %-I:%M:%S %p"
CHANGES = ["2023-03-11", "2023-11-04", "2023-07-03"]


@pytest.fixture
def read(tmp_path):
    def read(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "p.csv", index=False, lineterminator="\r\n")
        return read_prices(tmp_path / "p.csv", **options)

    return read


def eastern(day, period="h"):
    return pd.date_range(day, periods=72, freq=period, tz="America/New_York")


def check(prices, times, values=PRICES, zoned=True):
    np.testing.assert_allclose(prices.values, values)
    assert prices.step_seconds == (times[1] - times[0]).total_seconds()
    assert prices.local_times.tolist() == times.tz_localize(None).tolist()
    assert prices.start_utc == (times[0].tz_convert(None) if zoned else None)


def data_miner(times):
    return pd.DataFrame(
        {
            "datetime_beginning_utc": times.tz_convert("UTC").strftime(PJM),
            "datetime_beginning_ept": times.strftime(PJM),
            "locale": "PJM_RTO",
            "service": "REG",
            "mcp": PRICES,
            "reg_ccp": PRICES - 2,
            "reg_pcp": 2,
            "as_req_mw": 500,
        }
    )


def test_the_shared_export(shared):
    prices = read_prices(shared / "market/prices_pjm.csv", mileage_ratio=3)
    table = pd.read_csv(shared / "market/prices_pjm.csv")
    check(prices, eastern("2020-07-22")[:48], table.reg_ccp + 3 * table.reg_pcp)


@pytest.mark.parametrize("day", CHANGES)
def test_data_miner_with_every_service_and_newest_first(read, day):
    rows = data_miner(eastern(day))
    others = rows.assign(service="SR", mcp=1, reg_ccp=None, reg_pcp=None)
    table = pd.concat([rows, others, others.assign(locale="MAD")]).sort_index(ascending=False)
    check(read(table), eastern(day))
    check(read(table, column="reg_ccp"), eastern(day), PRICES - 2)


@pytest.mark.parametrize("day", CHANGES)
@pytest.mark.parametrize("period", ["h", "30min"])
def test_each_way_to_write_a_clock_change(read, day, period):
    times = eastern(day, period)
    check(read({"time": times, "price": PRICES}), times)
    check(read_prices(pd.Series(PRICES, times)), times)
    check(read({"time": times.strftime(PJM), "$/MW": PRICES, "MW": 5}), times, zoned=False)
    check(read(data_miner(times).iloc[:, 1:]), times)
    numbers = (times - times.normalize()) // (times[1] - times[0]) + 1
    if period == "h":
        prices = read({"Date": times.date, "Hour Ending": numbers, "Price": PRICES})
        np.testing.assert_allclose(prices.values, PRICES)


def test_the_preliminary_bill(read):
    times = eastern(CHANGES[2])
    ends = times + pd.Timedelta("1h")
    table = {
        "datetime_ending_utc": ends.tz_convert("UTC").strftime(PJM),
        "datetime_ending_ept": ends.strftime(PJM),
        "rmccp": PRICES - 2,
        "rmpcp": 0.5,
        "total_pjm_rt_load_mwh": 9e4,
    }
    check(read(table, mileage_ratio=4), times)


def test_hours_that_end_at_24(read):
    times = eastern(CHANGES[2])
    ends = [f"{hour + 1:02}:00" for hour in times.hour]
    check(read({"Date": times.date, "Hour Ending": ends, "REGUP": PRICES}), times, zoned=False)


def test_a_row_a_day(read):
    times = eastern(CHANGES[2])
    hours = {f"HE{hour + 1}": PRICES[hour::24] for hour in range(24)}
    check(read({"Date": times[::24].date} | hours), times, zoned=False)


def test_a_missing_hour_stays_missing(read):
    table = data_miner(eastern(CHANGES[1]))
    expected = np.where(np.arange(72) == 26, np.nan, PRICES)
    for columns in (table, table.iloc[:, 1:]):
        np.testing.assert_allclose(read(columns.drop(26)).values, expected)


def test_a_change_of_period(read):
    times = eastern(CHANGES[2])[:10].append(eastern(f"{CHANGES[2]} 10:00", "5min")[:62])
    prices = read(data_miner(times))
    np.testing.assert_allclose(prices.values, [*PRICES[:10].repeat(12), *PRICES[10:]])


def test_blocks_of_four_hours(read):
    times = pd.date_range("2024-06-01", periods=72, freq="4h")
    blocks = [f"NEGPOS_{hour:02}_{hour + 4:02}" for hour in times.hour]
    prices = read({"DATE_FROM": times.date, "PRODUCTNAME": blocks, "PRICE_[EUR/MW]": PRICES})
    np.testing.assert_allclose(prices.values, PRICES / 4)
    assert prices.step_seconds == 4 * 3600
    np.testing.assert_allclose(read({"time": times, "EUR/MW/h": PRICES}).values, PRICES)


def test_units_and_signs(read):
    times = eastern(CHANGES[2])
    check(read({"time": times, "Price ($/kW-h)": PRICES / 1000}), times)
    check(read({"time": times, "x": [f"${price}" for price in PRICES]}), times)
    assert "no effect" in " ".join(read({"x": PRICES}, mileage_ratio=2).notes)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"regd_mileage": 30.0, "regd_hourly": 30.0}, "no price column.*reserve_market_results"),
        ({"Load (MW)": PRICES}, "no price column"),
        ({"up price": PRICES, "down price": PRICES}, "up price, down price.*--price-column"),
        ({"time": eastern(CHANGES[2])[[0, *range(71)]], "price": PRICES}, "line 3.*repeats"),
        (
            {"time": eastern(CHANGES[2])[:36].repeat(2), "zone": ["a", "b"] * 36, "price": PRICES},
            "--price-series",
        ),
    ],
)
def test_refusals(read, columns, message):
    with pytest.raises(ValueError, match=message):
        read({"time": eastern(CHANGES[2])} | columns)


def test_pence_a_kwh():
    times = pd.date_range("2024-06-01", periods=3, freq="h")
    prices = read_prices(pd.DataFrame({"time": times, "Price (p/kWh)": [1.5, 2, 3]}))
    np.testing.assert_allclose(prices.values, [15, 20, 30])


@pytest.mark.parametrize(
    ("title", "period", "factor"),
    [
        ("FCR price (EUR/MW/15min)", "15min", 4),
        ("Price [€/MW per 15 minutes]", "15min", 4),
        ("price_eur_per_mw_per_quarter_hour", "15min", 4),
        ("Price (EUR/MW/ISP)", "15min", 4),
        ("Price (£/MW/0.5h)", "30min", 2),
        ("Price (EUR/MW/4h)", "4h", 1 / 4),
        ("Price (EUR/MW/4h)", "h", 1 / 4),
        ("Price 4h block (EUR/MW)", "4h", 1 / 4),
        ("Price ($/MW-day)", "h", 1 / 24),
        ("Price per day ($/MW)", "h", 1 / 24),
        ("Preis (EUR/MW/Woche)", "D", 1 / 168),
        ("Price ($/kW-month)", "D", 1000 / 730),
        ("Price (kEUR/MW/year)", "D", 1000 / 8760),
        ("Pris (öre/kWh)", "h", 10),
        ("Pris (øre/kWh)", "h", 10),
        ("Preis (Rp./kWh)", "h", 10),
        ("Hinta snt/kWh", "h", 10),
        ("Prix (c€/kWh)", "h", 10),
        ("Price (¢/kWh)", "h", 10),
        ("Price (GBp/MWh)", "h", 0.01),
        ("Price (eurocents/MW/h)", "4h", 0.01),
        ("Price (ct)", "h", 0.01),
        ("Price ($/kWhr)", "h", 1000),
        ("Price CT ($/MWh)", "h", 1),
        ("Day-ahead price (EUR/MW)", "h", 1),
        ("price_eur_mw_day_ahead", "h", 1),
        ("10 Min Spinning Reserve ($/MWHr)", "5min", 1),
        ("15 min price (EUR/MWh)", "15min", 1),
    ],
)
def test_the_whole_unit_is_read(read, title, period, factor):
    prices = read({"time": pd.date_range("2024-06-01", periods=72, freq=period), title: PRICES})
    np.testing.assert_allclose(prices.values, PRICES * factor)
    assert (f"multiplied by {factor:.6g}," in " ".join(prices.notes)) == (factor != 1)


@pytest.mark.parametrize(
    ("top", "factor"),
    [
        (",Price [EUR/kW],\ntime,North,South", 1000),
        (",Volume [MW],Price [ct/kWh]\ntime,North,South", 10),
        ("Prices in öre/kWh\nExported today\n\ntime,North,South", 10),
        (",Price [EUR/kW],\ntime,North,South [EUR/MWh]", 1),
        ("Results for a 500 kW battery\ntime,North,South", 1),
    ],
)
def test_a_unit_above_the_headings(tmp_path, top, factor):
    rows = "".join(f"{t},1,{p}\n" for t, p in zip(eastern(CHANGES[2]), PRICES))
    (tmp_path / "p.csv").write_text(f"{top}\n{rows}", encoding="utf-8")
    prices = read_prices(tmp_path / "p.csv", column="South")
    np.testing.assert_allclose(prices.values, PRICES * factor)


def test_a_unit_in_a_column(read):
    times = eastern(CHANGES[2])
    check(read({"time": times, "price": PRICES / 10, "unit": "ct/kWh"}), times)


def test_an_accountants_prices(read):
    cells = ["($5.64)", "$(5.64)", " $ (1,005.64)", "-$5.64", "(5.64 €)", " $ -  ", "$5.64"]
    prices = read({"time": eastern(CHANGES[2])[:7], "price": cells})
    assert prices.values.tolist() == [-5.64, -5.64, -1005.64, -5.64, -5.64, 0, 5.64]


NIGHTS = {
    "America/New_York": CHANGES,
    "Europe/Berlin": ["2025-03-29", "2025-10-25", "2025-07-01"],
}


def through_the_nights(zone, period):
    lead = pd.Timedelta(0) if period == "h" else pd.Timedelta("20h")
    for day in NIGHTS[zone]:
        times = pd.date_range(pd.Timestamp(day) + lead, periods=72, freq=period, tz=zone)
        yield times, times + (times[1] - times[0])


def texts(times, form):
    return list(times.strftime(form))


@pytest.mark.parametrize("period", ["h", "15min"])
@pytest.mark.parametrize(
    "columns",
    [
        lambda t, e: {"Time Stamp": texts(t, "%m/%d/%Y %H:%M"), "Time Zone": texts(t, "%Z")},
        lambda t, e: {"time": texts(t, "%F %T"), "Zone": texts(t, "%Z")},
        lambda t, e: {"time": texts(t, "%F %T"), "UTC offset": texts(t, "%z")},
        lambda t, e: {"time": texts(t, "%F %T"), "tz": str(t.tz)},
        lambda t, e: {"Date": texts(t, "%F"), "Time": texts(t, "%H:%M %Z")},
        lambda t, e: {
            "Datum": texts(t, "%d.%m.%Y"),
            "von": texts(t, "%H:%M"),
            "Zeitzone von": texts(t, "%Z"),
            "bis": texts(e, "%H:%M"),
            "Zeitzone bis": texts(e, "%Z"),
        },
        lambda t, e: {"MTU": t.strftime("%F %H:%M (%Z) - ") + e.strftime("%F %H:%M (%Z)")},
    ],
)
@pytest.mark.parametrize("zone", NIGHTS)
def test_a_zone_beside_the_times(read, zone, columns, period):
    for times, ends in through_the_nights(zone, period):
        check(read(columns(times, ends) | {"price": PRICES}), times)


@pytest.mark.parametrize("period", ["h", "15min"])
@pytest.mark.parametrize(
    "columns",
    [
        lambda t, e: {"time": texts(t, "%F %T")},
        lambda t, e: {"Date": texts(t, "%F"), "Time": texts(t, "%H:%M")},
        lambda t, e: {"Date": texts(t, "%F"), "From": texts(t, "%H:%M"), "To": texts(e, "%H:%M")},
        lambda t, e: {
            "Date": texts(t, "%F"),
            "From-To": t.strftime("%H:%M-") + e.strftime("%H:%M"),
        },
        lambda t, e: {"period": t.strftime("%F %H:%M-") + e.strftime("%H:%M")},
        lambda t, e: {"start": texts(t, "%F %T"), "end": texts(e, "%F %T")},
        lambda t, e: {"start": texts(t, "%F %T"), "end": texts(e - pd.Timedelta("1s"), "%F %T")},
        lambda t, e: {"time": texts(t, "%F %T"), "Valid to": "2099-01-01 06:00:00"},
    ],
)
@pytest.mark.parametrize("zone", NIGHTS)
def test_local_times_through_a_clock_change(read, zone, columns, period):
    for times, ends in through_the_nights(zone, period):
        check(read(columns(times, ends) | {"price": PRICES}), times, zoned=False)


@pytest.mark.parametrize("period", ["h", "15min"])
@pytest.mark.parametrize("title", ["Interval End", "Time (HE)", "SETTLEMENTDATE", "EPT Ending"])
def test_times_that_end_their_periods(read, title, period):
    for times, ends in through_the_nights("America/New_York", period):
        table = {title: texts(ends, "%Y/%m/%d %T"), "price": PRICES}
        prices = read(table)
        np.testing.assert_allclose(prices.values, PRICES)
        assert prices.local_times[[0, -1]].tolist() == times[[0, -1]].tz_localize(None).tolist()
        assert read(table | {"tz": texts(ends, "%Z")}).start_utc == times[0].tz_convert(None)


def marked(times, form, mark):
    twice = times.tz_localize(None).duplicated()
    return [
        form.format(t.hour, t.hour + 1) + mark * again for t, again in zip(times, twice.tolist())
    ]


@pytest.mark.parametrize(
    ("title", "form", "mark"),
    [
        ("Hour Ending", "{1:02}", "X"),
        ("HE", "{1}", "*"),
        ("Hour", "HE{1:02}", "X"),
        ("Hour Ending", "{1:02}:00", "*"),
        ("Hour Ending", "{1:02}:00", " DST"),
        ("Hour", "{1:02}:00", ""),
        ("Hours", "{:02} - {:02}", ""),
        ("Stunde", "{}-{}", "b"),
        ("Period", "{:02}h\u2013{:02}h", ""),
    ],
)
@pytest.mark.parametrize("zone", NIGHTS)
def test_hours_as_operators_label_them(read, zone, title, form, mark):
    for day in NIGHTS[zone]:
        times = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta("71h"), freq="h", tz=zone)
        values = np.arange(len(times))
        prices = read({"Date": times.date, title: marked(times, form, mark), "price": values})
        check(prices, times, values, zoned=False)


@pytest.mark.parametrize("form", [" {1:02}", " {1}", " HE{1:02}"])
@pytest.mark.parametrize("day", CHANGES)
def test_a_date_and_an_hour_in_one_cell(read, day, form):
    times = eastern(day)
    cells = times.strftime("%m/%d/%Y") + pd.Index(marked(times, form, "X"))
    check(read({"EPT Hour Ending": cells, "price": PRICES}), times)


def test_a_date_and_an_hour_in_one_number(read):
    times = eastern(CHANGES[2])
    check(read({"time": times.strftime("%Y%m%d%H"), "price": PRICES}), times, zoned=False)


@pytest.mark.parametrize("period", ["h", "15min"])
def test_a_zone_in_the_heading_and_only_about_the_change(read, period):
    for times, ends in through_the_nights("Europe/Berlin", period):
        starts, stops = (
            [f"{t:%d/%m/%Y %T}" + f" ({t:%Z})" * (1 <= t.hour <= 3) for t in each]
            for each in (times, ends)
        )
        cells = [f"{start} - {stop}" for start, stop in zip(starts, stops)]
        check(read({"MTU (CET/CEST)": cells, "price": PRICES}), times)


@pytest.mark.parametrize(("title", "zone"), [("CET", "Etc/GMT-1"), ("UTC-5", "Etc/GMT+5")])
def test_a_zone_that_keeps_no_summer_time(read, title, zone):
    times = pd.date_range("2025-03-29", periods=72, freq="h", tz=zone)
    check(read({f"Time ({title})": times.tz_localize(None), "price": PRICES}), times)


def test_whole_days_from_one_period_past_midnight_are_ends(read):
    times = pd.date_range("2024-06-01", periods=288, freq="5min", tz="UTC")
    late, values = times.tz_localize(None) + pd.Timedelta("5min"), np.arange(288)
    prices = read({"Time Stamp": late, "price": values})
    check(prices, times, values, zoned=False)
    assert "ends at" in " ".join(prices.notes)
    assert read({"Start": late, "price": values}).local_times[0] == late[0]


@pytest.mark.parametrize(
    ("title", "form"), [("EFA", "{}"), ("EFA Block", "{}"), ("Block", "{}"), ("Window", "EFA {}")]
)
def test_britains_efa_day(read, title, form):
    times = pd.date_range("2023-06-04 23:00", periods=72, freq="4h", tz="Europe/London")
    dates = (times + pd.Timedelta("1h")).strftime("%d/%m/%Y")
    blocks = [form.format(k % 6 + 1) for k in range(72)]
    check(read({"EFA Date": dates, title: blocks, "Price (£/MW/h)": PRICES}), times)


@pytest.mark.parametrize("form", ["columns", "cell", "hours"])
def test_a_row_lasts_until_its_own_end(read, form):
    hours = np.array([0, 1, 2, 5, 6, 12, 20]), np.array([1, 2, 5, 6, 10, 20, 24])
    starts, ends = (pd.Timestamp("2024-06-01") + pd.to_timedelta(h, "h") for h in hours)
    columns = {
        "columns": {"start": starts, "end": ends},
        "cell": {"period": starts.strftime("%F %H:%M - ") + ends.strftime("%F %H:%M")},
        "hours": {"date": starts.date, "hours": [f"{a:02}-{b:02}" for a, b in zip(*hours)]},
    }[form]
    expected = np.repeat([0, 1, 2, 3, 4, np.nan, 5, 6], [1, 1, 3, 1, 4, 2, 8, 4])
    np.testing.assert_array_equal(read(columns | {"EUR/MW": range(7)}).values, expected)


def test_weeks_that_end_on_their_last_day(read):
    mondays = pd.date_range("2018-01-01", periods=3, freq="7D")
    table = {"DATE_FROM": mondays, "DATE_TO": mondays + pd.Timedelta("6D"), "EUR/MW": 1680}
    prices = read(table)
    assert (prices.values.tolist(), prices.step_seconds) == ([10] * 3, 7 * 86400)


def fcr_results(product, tender=1):
    times = pd.date_range("2024-06-01", periods=72, freq="4h")
    blocks = [f"{product}_{hour:02}_{hour + 4:02}" for hour in times.hour]
    days = {"DATE_FROM": times.date, "DATE_TO": times.date, "TENDER_NUMBER": tender}
    return pd.DataFrame(days | {"PRODUCT": blocks, "PRICE_[(EUR/MW)/h]": PRICES * tender})


def test_a_direction_and_a_block_in_one_label(read):
    table = pd.concat([fcr_results("POS"), fcr_results("NEG", 2).assign(TENDER_NUMBER=1)])
    np.testing.assert_allclose(read(table, series="POS").values, PRICES)
    np.testing.assert_allclose(read(table, series="neg").values, 2 * PRICES)
    with pytest.raises(ValueError, match=r"several series, by PRODUCT: POS, NEG\."):
        read(table)


def test_the_first_of_several_tenders(read):
    table = pd.concat([fcr_results("NEGPOS", 2)[6:18], fcr_results("NEGPOS")])
    prices = read(table)
    np.testing.assert_allclose(prices.values, PRICES)
    assert "first tender" in " ".join(prices.notes)
    np.testing.assert_allclose(read(table, series="TENDER_NUMBER=2").values, 2 * PRICES[6:18])


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("form", ["{} o'clock", "Q{}"])
def test_a_time_label_that_is_not_understood(read, days, form):
    times = eastern(CHANGES[2])[: 24 * days]
    table = {
        "Date": times.date,
        "Period": map(form.format, times.hour),
        "price": PRICES[: 24 * days],
    }
    with pytest.raises(ValueError, match="under Period is not understood"):
        read(table)


@pytest.mark.parametrize(
    ("signal_times", "price_times"),
    [("utc", "column"), ("column", "utc"), ("column", "local"), ("local", "column")],
)
def test_a_signal_meets_the_prices_of_its_own_hours(read, signal_times, price_times):
    def table(times, form):
        local = {"time": times.tz_localize(None)}
        forms = {"utc": {"time": times.tz_convert("UTC")}, "column": local | {"tz": "EDT"}}
        return forms.get(form, local)

    times = eastern(CHANGES[2])
    prices = read(table(times, price_times) | {"price": PRICES})
    signal = ff.read_signal(pd.DataFrame(table(times[10:20], signal_times) | {"x": 0.5}))
    market = Market(price=prices).starting_at(signal.start)
    assert prices.hourly(market.start_seconds, 2).tolist() == PRICES[10:12].tolist()


def test_blocks_at_a_spreadsheets_serial_dates(read):
    prices = read({"Time": np.round(45733 + np.arange(72) / 6, 8), "EUR/MWh": PRICES})
    check(prices, pd.date_range("2025-03-17", periods=72, freq="4h"), zoned=False)


def test_a_row_of_totals_is_no_price(read):
    table = {"Service": ["DC"] * 6 + ["Total"], "Date": ["2025-03-17"] * 6 + [""]}
    prices = read(table | {"EFA": [*range(1, 7), 21], "Price": [2] * 6 + [12]})
    assert prices.values.tolist() == [2] * 6


@pytest.mark.parametrize(
    ("period", "columns"),
    [
        ("h", lambda t, e: {"Date": t.date, "Time": t.strftime("%H:%M")}),
        ("h", lambda t, e: {"Date": t.date, "x": t.strftime("%H\xa0-\xa0") + e.strftime("%H")}),
        ("h", lambda t, e: {"Date": t.date, "x": [f"Hour {hour + 1}" for hour in t.hour]}),
        ("h", lambda t, e: {"x": t.strftime("%d.%m.%Y %H - ") + e.strftime("%H")}),
        ("h", lambda t, e: {"x": t.strftime("%FT%H:%M/") + e.strftime("%FT%H:%M")}),
        ("4h", lambda t, e: {"Date": t.date, "End hour": t.hour + 4, "Start hour": t.hour}),
        ("4h", lambda t, e: {"Date": t.date, "Hour Ending": t.hour + 4}),
        ("4h", lambda t, e: {"SettlementDate": e}),
    ],
)
@pytest.mark.parametrize("newest_day_first", [False, True])
def test_more_ways_to_say_when(read, period, columns, newest_day_first):
    times = pd.date_range("2025-06-13", periods=72, freq=period)
    table = pd.DataFrame(columns(times, times + times.freq) | {"EUR/MWh": PRICES})
    order = np.argsort(-times.day if newest_day_first else times.day, kind="stable")
    check(read(table.iloc[order]), times, zoned=False)
