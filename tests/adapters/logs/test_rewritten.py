"""One log, saved in combinations of the forms that people use, always reads the same."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.errors import InputError
from tests.adapters.logs.conftest import parquet, workbook

START = datetime(2025, 6, 13, 21, 59, 30, tzinfo=UTC)
TIME_FORMS = [
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M:%S",
    "%d.%m.%Y %H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d/%m/%Y|%H:%M:%S",
]
EXTRAS = ["title", "units", "empty", "spaces", "upper", "quotes", "trailing", "repeat", "shuffle", "gzip", "comma"]
NUMBERS = st.none() | st.floats(allow_nan=False, allow_infinity=False).filter(lambda value: value != -9999)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(NUMBERS, min_size=1, max_size=8),
    separator=st.sampled_from(",;\t|"),
    time_form=st.sampled_from(TIME_FORMS),
    marker=st.sampled_from(["", "Bad", "#N/A", "-9999"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    extras=st.sets(st.sampled_from(EXTRAS)),
    random=st.randoms(),
)
def test_any_form_gives_the_same_samples(
    read, values, separator, time_form, marker, encoding, line_end, extras, random
):
    moments = [START + timedelta(seconds=10 * row) for row in range(len(values))]
    mark = "," if "comma" in extras else "."
    rows = [
        [
            *moment.astimezone(ZoneInfo("Europe/Madrid")).strftime(time_form).split("|"),
            marker if value is None else repr(value).replace(".", mark),
            f"0{mark}5",
        ]
        for moment, value in zip(moments, values, strict=True)
    ]
    header = ["date", "time", "año", "b"][-len(rows[0]) :]
    if "repeat" in extras:
        rows.append(rows[0])
    if "shuffle" in extras:
        random.shuffle(rows)
    if "empty" in extras:
        rows.insert(random.randrange(len(rows)), [""] * len(header))
    if "units" in extras:
        rows.insert(0, ["", "", "°C", "bar"][-len(header) :])
    rows.insert(0, [name.upper() for name in header] if "upper" in extras else header)
    if "title" in extras:
        rows[:0] = [["Loop 7 export"], ["Printed", "2025-07-01 10:00"], []]

    def cell(text):
        text = f'"{text}"' if "quotes" in extras or separator in text else text
        return f" {text} " if "spaces" in extras else text

    end = (separator if "trailing" in extras else "") + line_end
    content = "".join(separator.join(map(cell, row)) + end for row in rows).encode(encoding)
    columns = {"a": ["año"], "b": ["b"]}
    log = read(gzip.compress(content) if "gzip" in extras else content, columns=columns, time_zone="Europe/Madrid")
    assert log.time_ms == [moment.timestamp() * 1000 for moment in moments]
    assert list(map(repr, log.a)) == list(map(repr, values))
    assert log.b == [0.5] * len(values)


def saved(container, header, rows):
    if container == "xlsx":
        return workbook(Notes=[["Exported by the night shift"]], Log=[["Loop 7 export"], [], header, *rows])
    if container == "parquet":
        return parquet(dict(zip(header, map(list, zip(*rows, strict=True)), strict=True)), row_group_size=3)
    text = "".join(";".join("" if cell is None else str(cell) for cell in row) + "\n" for row in [header, *rows])
    return gzip.compress(text.encode())


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.none() | st.integers(-9_000_000, 9_000_000).map(lambda n: n / 1000), min_size=1, max_size=8),
    container=st.sampled_from(["xlsx", "parquet", "gzip"]),
    time_form=st.sampled_from(["typed", "two columns", "epoch", *TIME_FORMS[:4]]),
    extras=st.sets(st.sampled_from(["long", "text numbers", "repeat", "shuffle", "two files", "no zone"])),
    random=st.randoms(),
)
def test_any_container_and_shape_gives_the_same_samples_or_asks_for_the_zone(
    read, values, container, time_form, extras, random
):
    moments = [START + timedelta(seconds=10 * row) for row in range(len(values))]

    def time_cells(moment):
        local = moment.astimezone(ZoneInfo("Europe/Madrid"))
        typed = {
            "typed": [local.replace(tzinfo=None)],
            "two columns": [local.date(), local.time()],
            "epoch": [int(moment.timestamp())],
        }
        return typed.get(time_form) or [local.strftime(time_form)]

    def number(value):
        return f"{value:.4f}".replace(".", ",") if "text numbers" in extras and value is not None else value

    header = ["date", "time"][-len(time_cells(START)) :]
    if "long" in extras:
        header += ["Tag", "Value", "Quality"]
        rows = [[*time_cells(moment), tag, number(0.5), "Good"] for moment in moments for tag in ("b", "spare")]
        for moment, value in zip(moments, values, strict=True):
            if value is not None:
                rows.append([*time_cells(moment), "a", number(value), "Good"])
            elif random.random() < 0.5:
                rows.append([*time_cells(moment), "a", number(7.5), "Bad"])
    else:
        header += ["a", "b"]
        rows = [[*time_cells(moment), number(a), number(0.5)] for moment, a in zip(moments, values, strict=True)]
    if "repeat" in extras:
        rows.append(rows[0])
    if "shuffle" in extras:
        random.shuffle(rows)
    parts = [rows[::2], rows[1::2]] if "two files" in extras else [rows]
    files = [saved(container, header, part) for part in parts if part]
    stated = {"decimal": ","} if "text numbers" in extras else {"decimal": "."} if container == "gzip" else {}
    if "no zone" in extras and time_form not in ("epoch", TIME_FORMS[0]):
        with pytest.raises(InputError, match="Set time_zone"):
            read(*files, **stated)
        return
    log = read(*files, time_zone=None if "no zone" in extras else "Europe/Madrid", **stated)
    assert log.time_ms == [moment.timestamp() * 1000 for moment in moments]
    assert (log.a, log.b) == (values, [0.5] * len(values))
