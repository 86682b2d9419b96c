import numpy as np
import pandas as pd
import pytest

from fastfleet.files.prices.reader import read_prices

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
