import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from adapters.errors import InputError, RunError
from adapters.storage import database
from adapters.storage.journal import Journal, JournalReader
from tests.adapters.storage.samples import alert, column, rows
from tests.support.needs import ROOT

WRITER = """
import itertools, sys
from adapters.errors import RunError
from adapters.storage.journal import Journal
from tests.adapters.storage.samples import rows

journal = Journal(sys.argv[1], "plant")

def append(second):
    journal.append([rows(second, "a"), rows(second, "b")], state={"second": b"%d" % second})
"""


def assert_whole(path, at_least):
    with Journal(path, "plant") as journal:
        last = int(journal.state("second"))
        assert last >= at_least
        assert column(journal.read("a")) == column(journal.read("b")) == list(range(last + 1))


def test_a_killed_writer_leaves_whole_appends_and_no_lock(tmp_path):
    path = tmp_path / "journal.sqlite"
    code = WRITER + "for second in itertools.count(): append(second); print(second, flush=True)"
    with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.PIPE, cwd=ROOT) as writer:
        try:
            confirmed = [int(writer.stdout.readline()) for _ in range(255)]
            with pytest.raises(InputError, match="another run is writing"):
                Journal(path, "plant")
        finally:
            writer.kill()
    assert_whole(path, confirmed[-1])


def test_an_append_that_met_a_full_disk_can_be_repeated(tmp_path):
    path = tmp_path / "journal.sqlite"
    code = """
import resource
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
for second in range(50):
    try:
        append(second)
    except RunError as error:
        print(error)
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        append(second)
"""
    assert "cannot write the journal" in subprocess.check_output(
        [sys.executable, "-c", WRITER + code, path], text=True, cwd=ROOT
    )
    assert_whole(path, 49)


def test_an_append_to_a_locked_journal_can_be_repeated(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "BUSY_TIMEOUT_S", 0.01)
    with Journal(tmp_path / "journal.sqlite", "plant") as journal:
        with closing(sqlite3.connect(journal.path)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(RunError, match=r"journal.sqlite: cannot write the journal: database is locked"):
                journal.append([rows(0)], [alert()])
            assert (list(journal.read("loop")), journal.alerts()) == ([], [])
        journal.append([rows(0)], [alert()])
        assert column(journal.read("loop")) == [0]


def test_a_second_writer_is_refused_under_any_name(journal, tmp_path):
    (tmp_path / "link").symlink_to(journal.path)
    for path in (journal.path, tmp_path / "link"):
        with pytest.raises(InputError, match="another run is writing"):
            Journal(path, "plant", "replay")


@pytest.mark.parametrize("opener", [Journal, JournalReader])
def test_other_files_are_refused_and_left_alone(tmp_path, opener):
    (tmp_path / "log.csv").write_text("time,t_out_c\n" * 50)
    with closing(sqlite3.connect(tmp_path / "other.db")) as sql:
        sql.execute("CREATE TABLE notes (text)")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for path in before:
        with pytest.raises(InputError, match="not a Trough Twin journal"):
            opener(path, "plant")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("opener", [Journal, JournalReader])
def test_a_newer_journal_is_refused(journal, opener):
    journal.close()
    with closing(sqlite3.connect(journal.path)) as sql:
        sql.execute(f"PRAGMA user_version = {database.VERSION + 1}")
    with pytest.raises(InputError, match="Upgrade Trough Twin"):
        opener(journal.path, "plant")


def test_a_wrong_path_is_explained(tmp_path):
    with pytest.raises(InputError, match="there is no journal here"):
        JournalReader(tmp_path / "absent.sqlite", "plant")
    with pytest.raises(InputError, match="cannot open the journal"):
        Journal(tmp_path, "plant")


def test_a_damaged_journal_says_so(journal):
    journal.append([rows(range(5000))])
    journal.close()
    content = journal.path.read_bytes()
    journal.path.write_bytes(content[:-40_000] + b"\xff" * 40_000)
    with JournalReader(journal.path, "plant") as reader, pytest.raises(RunError, match="damaged"):
        list(reader.read("loop"))
