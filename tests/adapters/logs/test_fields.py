"""Logs of many loops: wide, long, and with a `loop` column."""

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.logs import reader as reading
from adapters.logs.loops import OTHER_LOOP, has_loop_column, loop_signal
from adapters.logs.reader import CLASHING_ROW, REPEATED_ROW, LogReader
from adapters.logs.settings import LogFormat
from adapters.logs.writer import CsvWriter

T0 = np.datetime64("2025-06-01T08:00:00")


def by_loop(tmp_path, loops, *texts):
    paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return LogReader(paths, {"a": ["a", "other"], "b": ["b"]}, LogFormat(), by_loop=loops)


@pytest.mark.parametrize("order", ["by time", "by loop", "shuffled"])
def test_the_rows_of_one_time_are_joined(tmp_path, monkeypatch, order):
    monkeypatch.setattr(reading, "_CELLS_IN_A_BLOCK", 1000)
    loops, path = ["=east", 'a, "b"', "'tis", "7", "unwanted"], tmp_path / "results.csv"
    seconds, owners = np.divmod(np.arange(5 * 4000), 5)
    kept = np.flatnonzero((owners != 1) | (seconds % 3 > 0))
    keys = {"by time": seconds, "by loop": owners, "shuffled": np.random.default_rng(1).random(len(owners))}
    kept = kept[np.argsort(keys[order][kept], kind="stable")]
    with path.open("w") as stream:
        rows = {"time": T0 + seconds[kept], "loop": [loops[n] for n in owners[kept]], "a": 1.0 * kept}
        CsvWriter(stream).write(rows)
    reader = LogReader([path], {"a": ["a"], "b": ["b"]}, LogFormat(), by_loop=[*loops[:4], "absent"])
    blocks = list(reader)
    assert has_loop_column(path, LogFormat())
    assert np.array_equal(np.concatenate([block.time_ms for block in blocks]), 1000 * (T0 + np.arange(4000)).view(int))
    for number, loop in enumerate([*loops[:4], "absent"]):
        places = 5 * np.arange(4000) + number
        present = np.isin(places, kept) & (loop != "absent")
        assert np.array_equal(np.concatenate([block.present[loop] for block in blocks]), present)
        values = np.concatenate([block.values[loop_signal(loop, "a")] for block in blocks])
        np.testing.assert_array_equal(values, np.where(present, places, np.nan))
        assert np.isnan(blocks[0].values[loop_signal(loop, "b")]).all()
    assert (reader.report.rows_read, reader.report.dropped) == (8000, {OTHER_LOOP: 4000})


def test_repeats_are_judged_within_a_loop_across_files(tmp_path):
    first = f"time,loop,a\n{T0}Z,n,1\n{T0}Z,s,\n"
    reader = by_loop(tmp_path, ["n", "s", "w"], first, first, f"time,loop,a\n{T0}Z,w,3\n{T0}Z,n,2\n")
    (block,) = reader
    np.testing.assert_array_equal([block.values[loop_signal(loop, "a")][0] for loop in "nsw"], [1, np.nan, 3])
    assert all(block.present.values())
    assert reader.report.dropped == {REPEATED_ROW: 2, CLASHING_ROW: 1}


def test_a_file_without_a_loop_column_is_read_as_usual(tmp_path):
    (block,) = by_loop(tmp_path, ["n"], f"time,a\n{T0}Z,1\n")
    assert (block.values["a"], block.present) == (1, {})


@pytest.mark.parametrize(
    ("second", "told"), [(f"time,a\n{T0}Z,1\n", "has none"), (f"time,loop,other\n{T0}Z,s,1\n", "one name")]
)
def test_files_that_cannot_be_joined_are_refused(tmp_path, second, told):
    with pytest.raises(InputError, match=told):
        list(by_loop(tmp_path, ["n", "s"], f"time,loop,a\n{T0}Z,n,1\n", second))


def test_wide_and_long_logs_of_many_signals_agree(read):
    names, seconds = [f"t{n}" for n in range(600)], range(40)
    columns = {name: [name] for name in names} | {"shared": ["t1"]}
    wide = "".join(f"{T0 + s}Z,{','.join(str(1000 * n + s) for n in range(600))}\n" for s in seconds)
    long = "".join(f"{T0 + s}Z,t{n},{1000 * n + s}\n" for n in range(600) for s in seconds)
    for text in (f"time,{','.join(names)}\n{wide}", f"time,tag,value\n{long}"):
        log = read(text, columns=columns)
        assert [getattr(log, name) for name in names] == [[1000 * n + s for s in seconds] for n in range(600)]
        assert log.shared == log.t1
