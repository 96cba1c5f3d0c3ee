import re
import sqlite3
import threading
from contextlib import closing

import numpy as np

from adapters.storage import database
from adapters.storage.forwarder import Forwarder
from adapters.storage.influx import Influx
from adapters.storage.journal import Journal
from adapters.storage.records import Rows
from adapters.storage.settings import InfluxSettings
from tests.adapters.storage.samples import T0, alert, eventually, rows, stored
from tests.support.influx import InfluxServer
from tests.support.needs import ROOT


def test_every_sample_arrives_once_across_an_outage(journal, caplog):
    with InfluxServer() as server:
        settings = InfluxSettings(url=server.url, database="twin")
        with Forwarder(journal.path, settings) as forwarder:
            journal.append([rows(range(2500))])
            assert forwarder.drain(30)
            server.stop(kill=True)
            for second in range(2500, 2800):
                journal.append([rows(second)])
            eventually(lambda: "refused" in (forwarder.problem or ""))
            assert not forwarder.drain(0.5)
            assert forwarder.backlog == 300
            server.start()
            assert forwarder.drain(30)
            assert (forwarder.problem, forwarder.backlog, forwarder.rejected) == (None, 0, 0)
        server.restart()
        with Influx(settings) as influx:
            assert stored(influx) == list(range(2800))
    assert caplog.text.count("refused") == 1


def test_the_next_forwarder_sends_only_what_is_left(journal, proxy, proxied):
    for second in range(2):
        journal.append([rows(second)])
        with Forwarder(journal.path, proxied) as forwarder:
            assert forwarder.drain(30)
        assert forwarder.backlog == 0
    assert proxy.requests[-1].body.decode() == (
        f"measurements,loop=loop,plant=plant,run=live,schema=1 t_out_c=1 {T0 + 1000}"
    )


def test_a_replay_is_stored_beside_the_live_run(tmp_path, settings, influx):
    for run, value in (("live", 1), ("replay", 2)):
        with Journal(tmp_path / "journal.sqlite", "plant", run) as journal:
            journal.append([rows(0, t_out_c=[value])])
    with Forwarder(journal.path, settings) as forwarder:
        assert forwarder.drain(30)
    found = influx.query('SELECT t_out_c FROM "measurements" GROUP BY run')
    assert {row["run"]: row["t_out_c"] for row in found} == {"live": 1, "replay": 2}


def test_alerts_and_revisions_at_one_instant_are_all_kept(journal, settings, influx):
    journal.append([], [alert(), alert(id="link-1", loop=None, kind="data"), alert(size=0.03, acknowledged=True)])
    journal.append([], [alert(kind="sensor", collector=2, cleared="2016-07-04T12:00:00Z")])
    with Forwarder(journal.path, settings) as forwarder:
        assert forwarder.drain(30)
    found = {(row["id"], row["revision"]): row for row in influx.query("SELECT * FROM alerts")}
    assert set(found) == {("leak-1", 1), ("leak-1", 2), ("leak-1", 3), ("link-1", 1)}
    assert {row["time"] for row in found.values()} == {T0}
    assert found["leak-1", 2].items() >= {"size": 0.03, "acknowledged": True, "candidates": '["sensor"]'}.items()
    latest = influx.query("SELECT max(revision), kind, standing FROM alerts GROUP BY id")
    assert [(row["kind"], row["standing"]) for row in latest] == [("sensor", False), ("data", True)]


def test_a_rejected_line_is_set_aside_and_the_rest_go_on(journal, settings, influx, caplog):
    influx.write([f"measurements p_in_bar=1i {T0}"])
    journal.append([rows(0), rows(1, p_in_bar=[9.5]), rows(2)])
    with Forwarder(journal.path, settings) as forwarder:
        assert forwarder.drain(30)
    assert (stored(influx), forwarder.rejected, forwarder.problem) == ([0, 2], 1, None)
    with closing(sqlite3.connect(journal.path)) as sql:
        ((line, reason),) = sql.execute("SELECT line, reason FROM rejected")
    assert "p_in_bar=9.5" in line
    assert "field type conflict" in reason
    assert "rejected 1 lines" in caplog.text


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(journal, proxy, proxied):
    proxy.intercept = lambda request: (429, "", {"Retry-After": "300"})
    journal.append([rows(0)])
    with Forwarder(journal.path, proxied) as forwarder:
        eventually(lambda: forwarder.problem)
        assert not forwarder.drain(0.5)
    assert (len(proxy.requests), forwarder.backlog) == (1, 1)


def test_a_silent_server_holds_up_neither_appends_nor_the_exit(journal, proxy, proxied):
    release = threading.Event()
    proxy.intercept = lambda request: release.wait() and (503, "", {})
    journal.append([rows(0)])
    try:
        with Forwarder(journal.path, proxied.model_copy(update={"timeout_s": 3600})) as forwarder:
            eventually(lambda: proxy.requests)
            journal.append([rows(1)])
        assert forwarder.backlog == 2
    finally:
        release.set()


def test_a_request_that_times_out_is_repeated(journal, proxy, proxied, influx):
    release = threading.Event()
    proxy.intercept = lambda request: release.wait() and None
    journal.append([rows(0)])
    with Forwarder(journal.path, proxied.model_copy(update={"timeout_s": 0.5})) as forwarder:
        try:
            eventually(lambda: "timed out" in (forwarder.problem or ""))
        finally:
            release.set()
        assert forwarder.drain(30)
    assert stored(influx) == [0]


def test_progress_that_cannot_be_saved_is_sent_again_harmlessly(journal, settings, influx, monkeypatch):
    monkeypatch.setattr(database, "BUSY_TIMEOUT_S", 0.01)
    journal.append([rows([0, 1])], [alert()])
    with closing(sqlite3.connect(journal.path)) as other:
        other.execute("BEGIN IMMEDIATE")
        with Forwarder(journal.path, settings) as forwarder:
            eventually(lambda: "cannot write the journal" in (forwarder.problem or ""))
            other.rollback()
            assert forwarder.drain(30)
    assert (stored(influx), len(influx.query("SELECT * FROM alerts"))) == ([0, 1], 1)


def test_the_documented_queries_return_data(tmp_path, settings, influx):
    fields = {"measurements": "t_out_c", "predictions": "predicted_t_out_c", "health": "optical_factor"}
    groups = {group: {name: np.ones(1)} for group, name in fields.items()}
    with Journal(tmp_path / "journal.sqlite", "site") as journal, Forwarder(journal.path, settings) as forwarder:
        journal.append([Rows("north", np.array([T0]), groups)], [alert(loop="north")])
        assert forwarder.drain(30)
    (examples,) = re.findall(r"```sql\n(.*?);\n```", (ROOT / "docs/storage.md").read_text(), re.DOTALL)
    for query in examples.split(";"):
        assert influx.query(query), query
