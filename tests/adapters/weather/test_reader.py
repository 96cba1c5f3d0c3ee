"""Expected values are the TMY3 file's own, with times by each format's convention."""

import numpy as np
import pandas as pd
import pytest

from adapters.errors import InputError
from adapters.weather.formats import weather_format
from adapters.weather.reader import read_weather
from tests.support.plants import small_log, write_table
from tests.support.weather import GREENSBORO, epw, hours, nsrdb, pvgis, sam, saved, tmy3


def utc(seconds):
    return str(np.datetime64(int(seconds), "s"))


def test_a_typical_year_is_laid_on_one_calendar():
    weather = read_weather(GREENSBORO)
    # The first row is stamped 01:00, the end of its hour, five hours behind UTC.
    assert (utc(weather.times[0]), utc(weather.times[-1])) == ("2023-01-01T05:30:00", "2024-01-01T04:30:00")
    assert (np.bincount(weather.months)[1:] / 24).tolist() == [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    assert (weather.latitude_deg, weather.longitude_deg, weather.altitude_m) == (36.1, -79.95, 273)


@pytest.mark.parametrize("write", [tmy3, epw, nsrdb, sam])
@pytest.mark.parametrize("spreadsheet", [False, True])
def test_each_format_gives_the_same_weather(tmp_path, write, spreadsheet):
    table = hours(58, 2)  # 28 February of a leap year, then 1 March of another
    text = write(table)
    if spreadsheet:
        text = "\ufeff" + text.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")
    weather = read_weather(saved(tmp_path, text))
    assert (utc(weather.times[0]), weather.period_s, weather.longitude_deg) == ("2023-02-28T05:30:00", 3600, -79.95)
    for signal, column in {"dni_w_m2": "dni", "ghi_w_m2": "ghi", "t_amb_c": "air", "wind_m_s": "wind"}.items():
        assert weather.values[signal].tolist() == table[column].tolist()


def test_pvgis_is_in_utc_with_an_offset(tmp_path):
    weather = read_weather(saved(tmp_path, pvgis(hours())))
    assert utc(weather.times[5]) == "2023-01-01T05:30:00"
    assert weather.values["dni_w_m2"][5:].tolist() == hours().dni[:-5].tolist()


def test_an_epw_from_pvgis_is_in_utc_with_an_offset_from_the_hours_end(tmp_path):
    text = epw(hours(), zone=1).replace("COMMENTS 2,", "COMMENTS 2,Irradiance Time Offset (h):-0.75")
    assert utc(read_weather(saved(tmp_path, text)).times[0])[10:] == "T00:15:00"


def test_points_are_thousands_where_commas_are_decimal(tmp_path):
    table = hours(105, 1).assign(dni=1012)
    text = nsrdb(table).replace(",", ";").replace(".", ",").replace("1012", "1.012")
    assert set(read_weather(saved(tmp_path, text)).values["dni_w_m2"]) == {1012}


def test_a_real_year_keeps_its_leap_day(tmp_path):
    table = hours(58, 3).assign(start=pd.date_range("2020-02-28", periods=72, freq="h"))
    for write in (tmy3, epw, nsrdb):
        weather = read_weather(saved(tmp_path, write(table)))
        assert (utc(weather.times[24]), weather.months.tolist()) == ("2020-02-29T05:30:00", [2] * 48 + [3] * 24)


def test_an_epw_of_half_hours_in_a_zone_of_half_an_hour(tmp_path):
    weather = read_weather(saved(tmp_path, epw(hours(0, 1).loc[np.arange(48) // 2], zone=5.5)))
    assert (utc(weather.times[0]), weather.period_s) == ("1987-12-31T18:45:00", 1800)


@pytest.mark.parametrize(
    ("write", "column", "signal", "code"),
    [(tmy3, "dni", "dni_w_m2", -9900), (epw, "ghi", "ghi_w_m2", 9999), (epw, "air", "t_amb_c", 99.9)],
)
def test_short_gaps_are_bridged_and_long_ones_refused(tmp_path, write, column, signal, code):
    table = hours(105, 1)
    table.loc[11, column] = code
    weather = read_weather(saved(tmp_path, write(table)))
    assert weather.values[signal][11] == pytest.approx((table[column][10] + table[column][12]) / 2)
    assert "missing in 1 of its rows" in weather.notes[-1]
    table.loc[11:14, column] = code
    with pytest.raises(InputError, match=r"data row 12 \(around 16 April 11:30\).* for 4 hours"):
        read_weather(saved(tmp_path, write(table)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: epw(hours(0, 1).drop(7)), "data row 8 .* does not come 60 minutes after"),
        (lambda: nsrdb(hours(0, 1)[::-1]), "oldest first"),
        (lambda: nsrdb(hours(0, 1)).replace("DNI", "DHI"), "no columns hold the direct normal"),
        (lambda: sam(hours(0, 1)).replace("36.1", "136.1"), "not a place"),
        (lambda: tmy3(hours(0, 1)).replace("01/01/1988,05", "13/01/1988,05"), "begins as TMY3"),
        (lambda: sam(hours(0, 0)), "fewer than two rows"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_weather(saved(tmp_path, text()))


def test_a_log_is_not_weather(tmp_path):
    assert weather_format(write_table(small_log(), tmp_path / "log.epw")) is None
    assert weather_format(tmp_path / "absent.csv") is None
