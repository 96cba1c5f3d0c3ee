import pytest

from adapters.errors import InputError

EPOCH = 1_748_764_800


def long(*rows, header="time,tag,value,quality"):
    return header + "\n" + "".join(f"{EPOCH + second},{rest}\n" for second, rest in rows)


def test_tags_keep_their_own_times_and_nothing_is_invented(read):
    rows = [(0, "a,1,Good"), (2, "Ａ \0,2,Good"), (4, "a,3,Bad"), (1, "b,5,Good"), (2, "b,6,Good"), (3, "pump,on,Good")]
    log = read(long(*rows, rows[0], (2, "b,9,Good")))
    assert [time // 1000 - EPOCH for time in log.time_ms] == [0, 1, 2, 4]
    assert (log.a, log.b) == ([1, None, 2, None], [None, 5, 6, None])
    assert log.report.dropped == {"tag not in use": 1, "repeated row": 1, "same time, other values": 1}
    assert log.report.missing == {"a": {"bad quality": 1}}


def test_a_file_for_each_tag(read):
    log = read(long((0, "a,1,")), long((0, "b,2,")), required=["a", "b"])
    assert (log.a, log.b) == ([1], [2])


def test_one_tag_serves_two_signals(read):
    log = read(long((0, "focus,1,"), (1, "focus,0,")), columns={"a": ["a", "focus"], "b": ["b", "focus"]})
    assert log.a == log.b == [1, 0]


def test_quality_codes(read):
    rows = (0, "a,1,192"), (1, "a,2,0")
    log = read(long(*rows))
    assert log.a == [1, None]
    assert "line 3: the quality '0' is not known to be good" in log.notes
    assert read(long(*rows), good_quality=[0]).a == [None, 2]


def test_columns_of_other_names(read):
    text = long((0, "a,1,gut"), (1, "a,2,schlecht"), header="time,Messstelle,Wert,Güte")
    stated = {"tag_column": "Messstelle", "value_column": "Wert", "quality_column": "Güte", "good_quality": ["gut"]}
    assert read(text, **stated).a == [1, None]


def test_each_tag_settles_the_repeated_hour_by_its_own_order(read):
    rows = [f"2025-10-26 02:{minute},{tag},{n}\n" for tag in "ab" for n, minute in enumerate(["00", "30"] * 2)]
    log = read("time,tag,value\n" + "".join(rows), time_zone="Europe/Madrid")
    assert log.a == log.b == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "no row below the header has a tag"),
        ([(0, "a,1,0")], r"line 2: .*good_quality = \[0\]"),
        ([(0, "aa,1,Good")], "no column for a .*nearest name is 'aa'"),
        ([(0, f"a,{value},Good") for value in range(3)], "line 3: .*seconds"),
    ],
)
def test_refusals(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(long(*rows), required=["a"])
