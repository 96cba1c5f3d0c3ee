from datetime import date

import pytest
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.logs.settings import LogFormat

MADRID = {"time_zone": "Europe/Madrid"}


def log_of(*times, name="time"):
    return f"{name};a\n" + "".join(f"{time};{row}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    "cell",
    [
        "2025-06-13T12:30:00Z",
        "2025-06-13 08:30:00-04:00",
        "2025-06-13 18:00:00 +0530",
        "2025-06-13 12:30:00 UTC",
        "2025-06-13 14:30:00 CEST",
        "2025-06-13 14:30",
        "2025/6/13 14:30:00,000",
        "13.06.2025 14:30:00",
        "6/13/2025 2:30:00 PM",
        "6/13/25 2:30 p.m.",
        "13-Jun-2025 14:30:00",
        "Friday, June 13, 2025 2:30 PM",
        "20250613143000",
        "20250613T123000Z",
        "1749817800",
        "1749817800000",
        "1749817800000000000",
    ],
)
def test_spellings(read, cell):
    assert read(log_of(cell), **MADRID).times == ["2025-06-13T12:30:00"]


@pytest.mark.parametrize(
    ("cells", "settings", "expected"),
    [
        (["0", "1,5"], {"start": "2025-06-13T14:30:00+02:00"}, ["13T12:30:00", "13T12:30:01.500"]),
        (
            ["0", "90"],
            {"start": "2025-06-13T14:30:00", "elapsed_unit": "min", **MADRID},
            ["13T12:30:00", "13T14:00:00"],
        ),
        (
            ["0:00:00", "12:00:00", "25:00:00"],
            {"start": "2025-06-13T01:00:00Z"},
            ["13T01:00:00", "13T13:00:00", "14T02:00:00"],
        ),
        (["23:59:50", "0:00:10"], {"start": date(2025, 6, 13), **MADRID}, ["13T21:59:50", "13T22:00:10"]),
        (["08:00:00", "08:00:10"], {"start": "2025-06-13T08:00:00Z"}, ["13T08:00:00", "13T08:00:10"]),
        (["45821.5", "45821.50011574074"], MADRID, ["13T10:00:00", "13T10:00:10"]),
        (["2025-06-12 24:00", "2025-06-13 12:05 AM"], {"time_zone": "-01:00"}, ["13T01:00:00", "13T01:05:00"]),
        (["2025-06-13", "2025-06-13 00:10:00"], {"time_zone": "UTC"}, ["13T00:00:00", "13T00:10:00"]),
        (["06/06/2025 00:00Z"], {}, ["06T00:00:00"]),
        (["06/01/2025 00:00Z"], {"date_order": "month-first"}, ["01T00:00:00"]),
        (["25-06-01 00:00Z"], {"date_order": "year-first"}, ["01T00:00:00"]),
    ],
)
def test_kinds_of_time(read, cells, settings, expected):
    assert read(log_of(*cells), **settings).times == [f"2025-06-{each}" for each in expected]


def test_the_zone_in_the_column_name(read):
    assert read(log_of("2025-06-13 12:00", name="Time (UTC+1)"), **MADRID).times == ["2025-06-13T11:00:00"]


@pytest.mark.parametrize("settings", [{}, {"time": ["Uhrzeit", "Datum"]}])
def test_date_and_clock_in_two_columns(read, settings):
    assert read("Uhrzeit;a;Datum\n8:00:00;1;13.06.2025\n", **MADRID, **settings).times == ["2025-06-13T06:00:00"]


def test_a_late_row_settles_the_date_order(read):
    early = [f"01/06/2025 {second // 3600}:{second // 60 % 60:02}:{second % 60:02}Z" for second in range(9000)]
    assert read(log_of(*early, "13/06/2025 0:00Z")).times[0] == "2025-06-01T00:00:00"


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("clocks", ["01:30 02:00 02:30 02:00 02:30 03:00", "01:00 02:00 02:00 03:00"])
def test_the_repeated_hour_follows_row_order(read, clocks, direction):
    cells = [f"2025-10-26 {clock}" for clock in clocks.split()]
    log = read(log_of(*cells[::direction]), **MADRID)
    assert log.a == list(range(len(cells)))[::direction]
    assert log.times[1] == "2025-10-26T00:00:00"
    assert log.times[-1] == "2025-10-26T02:00:00"


def test_a_repeated_hour_that_is_logged_once_is_dropped(read):
    log = read(log_of(*(f"2025-10-26 {clock}" for clock in ("01:30", "02:00", "02:30", "03:00"))), **MADRID)
    assert (log.a, log.report.dropped) == ([0, 3], {"ambiguous local time": 2})
    assert "line 3" in log.notes


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        (["2025-06-13 12:00"], {}, "line 2: .*Set time_zone"),
        (["2025-06-13 12:00:00Z", "2025-06-13 12:00:01"], {}, "line 3: .*Set time_zone"),
        (["01/06/2025 12:00"], MADRID, "line 2: .*Set date_order"),
        (["13/06/25 12:00"], MADRID, 'line 2: .*"day-first" or "year-first"'),
        (["13/06/2025 12:00", "06/14/2025 12:00"], MADRID, "line 3: .*not a day-first date"),
        (["2025-03-30 01:30", "2025-03-30 02:30"], MADRID, "line 3: .*does not exist"),
        (["0", "10"], MADRID, "line 2: .*set start"),
        (["36000", "36010"], MADRID, "line 2: .*set start"),
        (["0", "10"], {"start": "2025-06-13T12:00:00"}, "no time zone"),
        (["08:00:00"], MADRID, "has no date"),
        (["08:00:00"], {"start": "2025-06-13T07:00:00Z"}, "time of day or an elapsed"),
        (["17:30:00", "06:30:00"], {"start": "2025-06-13", **MADRID}, "line 3: .*with its dates"),
        (["2025-06-13 12:00 IST"], MADRID, "line 2: .*not a time"),
        (["43:39.0", "43:44.0"], MADRID, "line 2: .*not a time"),
    ],
)
def test_nothing_is_guessed(read, cells, settings, message):
    with pytest.raises(InputError, match=message):
        read(log_of(*cells), **settings)


def test_two_files_cannot_share_one_start(read):
    with pytest.raises(InputError, match="one at a time"):
        read(log_of("0", "1"), log_of("0", "1"), start="2025-06-13T12:00:00Z")


@pytest.mark.parametrize(
    "settings",
    [
        {"time_zone": "CET"},
        {"time_zone": "Europe/Atlantis"},
        {"encoding": "ansi-ish"},
        {"start": "1/6/25"},
        {"time": []},
    ],
)
def test_unusable_settings(settings):
    with pytest.raises(ValidationError, match=next(iter(settings))):
        LogFormat(**settings)
