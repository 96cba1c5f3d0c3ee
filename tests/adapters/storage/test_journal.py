import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.storage import packing
from adapters.storage.journal import Journal, JournalReader
from adapters.storage.outbox import Outbox
from adapters.storage.records import Rows
from tests.adapters.storage.samples import T0, alert, column, rows


@pytest.mark.parametrize("samples_a_block", [1, 3000])
def test_floats_come_back_bit_for_bit(journal, samples_a_block):
    bits = np.random.default_rng(1).integers(-(2**63), 2**63, 3000)
    bits[:5] = np.array([-0.0, np.inf, -np.inf, np.nan, 5e-324]).view(np.int64)
    bits[5] = 0x7FF0000000000001  # a signalling NaN
    values, seconds = bits.view(np.float64), np.arange(3000)
    parts = [slice(first, first + samples_a_block) for first in range(0, 3000, samples_a_block)]
    journal.append([rows(seconds[part], t_out_c=values[part]) for part in parts])
    back = list(journal.read("loop"))
    assert np.concatenate([block.groups["measurements"]["t_out_c"] for block in back]).tobytes() == bits.tobytes()
    assert np.array_equal(np.concatenate([block.time_ms for block in back]), T0 + 1000 * seconds)


def test_fields_may_change_between_runs(tmp_path):
    path = tmp_path / "new folder" / "odd?name#100%.sqlite"
    groups = {"measurements": {"p_in_bar": np.array([9.0])}, "quality": {}, "health": {"optical_factor": np.ones(1)}}
    for block in (rows(0), Rows("loop", np.array([T0 + 1000]), groups), rows(2)):
        with Journal(path, "plant") as journal:
            journal.append([block])
    with JournalReader(path, "plant") as reader:
        assert [block.groups for block in reader.read("loop")] == [rows(0).groups, groups, rows(2).groups]


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    appends=st.lists(st.tuples(st.lists(st.integers(0, 40), max_size=6), st.booleans()), max_size=12),
    start=st.integers(-1, 20),
    end=st.integers(15, 42),
)
def test_late_and_repeated_samples_are_all_read_in_time_order(appends, start, end):
    with (
        tempfile.TemporaryDirectory() as folder,
        Journal(Path(folder, "journal.sqlite"), "plant") as journal,
        patch.object(packing, "PACKED_SAMPLES", 3),
    ):
        for seconds, wider in appends:
            journal.append([rows(seconds, t_out_c=seconds, p_in_bar=seconds) if wider else rows(seconds)])
        everything = sorted(second for seconds, _ in appends for second in seconds)
        assert column(journal.read("loop")) == everything
        part = journal.read("loop", T0 + 1000 * start, T0 + 1000 * end)
        assert column(part) == [second for second in everything if start <= second < end]
        assert journal.last_time_ms("loop") == (T0 + 1000 * everything[-1] if everything else None)


def test_live_samples_are_packed_even_while_they_are_being_read(journal):
    journal.append([rows(second, loop) for second in range(600) for loop in "ab"])
    journal.append([rows(600, "a")])
    reading = journal.read("a")
    first = next(reading)
    journal.append([rows(second, loop) for second in range(601, 1200) for loop in "ab"])
    assert column([first, *reading]) == list(range(601))
    assert [len(block) for block in journal.read("a")] == [600, 600]


def test_packing_during_a_send_skips_nothing(journal):
    with closing(Outbox(journal.path)) as outbox:
        journal.append([rows(0)])
        outbox.mark_sent(outbox.next_batch(), {})
        journal.append([rows(1), rows(1, "other")])
        under_way = outbox.next_batch()
        journal.append([rows(second) for second in range(2, 600)])
        outbox.mark_sent(under_way, {})
        assert outbox.counts() == (599, 0)
        rest = outbox.next_batch()
        assert [int(line.split()[-1]) for line in rest.lines] == [T0 + 1000 * second for second in range(1, 600)]
        outbox.mark_sent(rest, {})
        assert (outbox.counts(), outbox.next_batch()) == ((0, 0), None)


def test_alerts_give_the_latest_revision_of_each(journal):
    cleared = alert(cleared="2016-07-04T13:00:00Z", updated="2016-07-04T13:00:00Z", priority=2)
    journal.append([], [alert(), alert(id="dirt-1", kind="optical_loss")])
    journal.append([], [alert(size=0.03), cleared])
    assert journal.alerts() == [cleared, alert(id="dirt-1", kind="optical_loss")]


def test_runs_in_one_journal_stay_apart(tmp_path):
    path = tmp_path / "journal.sqlite"
    with Journal(path, "plant") as live:
        live.append([rows(1)], [alert()], {"filter": b"old"})
        live.append([], state={"filter": b"\x00new"})
    with Journal(path, "plant", "replay") as replay, JournalReader(path, "plant") as live:
        assert (replay.alerts(), replay.state("filter"), replay.last_time_ms("loop")) == ([], None, None)
        replay.append([rows(2)])
        assert (column(live.read("loop")), live.alerts(), live.state("filter")) == ([1], [alert()], b"\x00new")
        assert column(replay.read("loop")) == [2]


@pytest.mark.parametrize(
    ("more_rows", "alerts"),
    [
        ([rows(1, "east\\")], []),
        ([rows(1, run=[1])], []),
        ([], [alert(updated="noon")]),
        ([], [alert(revision=3)]),
    ],
)
def test_an_append_with_an_unstorable_record_stores_nothing(journal, more_rows, alerts):
    with pytest.raises(ValueError):
        journal.append([rows(0), *more_rows], alerts, {"filter": b"x"})
    journal.append([rows(5)])
    assert (column(journal.read("loop")), journal.alerts(), journal.state("filter")) == ([5], [], None)


def test_a_version_1_journal_is_read_sent_and_extended(tmp_path):
    path = tmp_path / "journal.sqlite"
    with closing(sqlite3.connect(path)) as sql:
        sql.executescript(Path(__file__).with_name("journal_v1.sql").read_text())
    with Journal(path, "plant") as journal, closing(Outbox(path)) as outbox:
        assert outbox.next_batch().lines == [
            f"measurements,loop=loop,plant=plant,run=live,schema=1 t_out_c=2 {T0 + 2000}"
        ]
        journal.append([rows(3)])
        assert column(journal.read("loop")) == [0, 1, 2, 3]
        assert (journal.alerts(), journal.state("filter"), outbox.counts()) == ([alert()], b"saved", (2, 1))


@pytest.mark.parametrize("sending", [False, True])
def test_the_loops_of_a_field_take_turns_at_packing(journal, monkeypatch, sending):
    monkeypatch.setattr(packing, "_MOST_LOOSE_BLOCKS", 400)
    loops, packed = [f"loop {n}" for n in range(40)], [0]
    with closing(Outbox(journal.path)) as outbox, closing(sqlite3.connect(journal.path)) as sql:
        for second in range(100):
            journal.append([rows(second, loop) for loop in loops])
            if sending:
                batch = outbox.next_batch()
                assert len(batch.lines) == len(loops)
                outbox.mark_sent(batch, {})
            packed += sql.execute("SELECT total(samples) FROM blocks WHERE packed").fetchone()
        assert outbox.counts() == (0 if sending else 4000, 0)
        assert sql.execute("SELECT min(samples) FROM blocks WHERE packed").fetchone()[0] >= 9
    assert packed[-1] > 4000 - 400
    assert np.diff(packed).max() <= 2 * len(loops)
    assert all(column(journal.read(loop)) == list(range(100)) for loop in loops)
