import sqlite3
from contextlib import closing

import numpy as np
import pytest

from adapters.storage.outbox import Outbox
from adapters.storage.retention import Retention
from tests.adapters.storage.samples import T0, alert, column, rows

DAY_S = 86_400
BLOCK = 1000
"""Samples of 16 bytes."""


def fill(journal, days):
    for day in days:
        journal.append([rows(day * DAY_S + np.arange(BLOCK))])


def days_held(journal):
    return sorted({int(second // DAY_S) for second in column(journal.read("loop"))})


def send(journal, batches, reject=False):
    with closing(Outbox(journal.path)) as outbox:
        for _ in range(batches):
            batch = outbox.next_batch()
            outbox.mark_sent(batch, dict.fromkeys(batch.lines if reject else (), "400 no"))


def counts(journal):
    with closing(Outbox(journal.path)) as outbox:
        return outbox.counts()


def prune(journal, retention, day=0):
    told = []
    loss = journal.prune(retention, T0 + 1000 * day * DAY_S, lambda _, loss: told.append(loss))
    assert told == ([loss] if loss else [])
    return loss


def test_age_spares_what_is_unsent(journal):
    fill(journal, range(10))
    send(journal, 3)
    assert not prune(journal, Retention(2, None, forwarded=True), day=10)
    assert days_held(journal) == list(range(3, 10))
    assert counts(journal) == (7 * BLOCK, 0)


def test_without_influxdb_age_alone_decides(journal):
    fill(journal, range(10))
    assert not prune(journal, Retention(2, None, forwarded=False), day=10)
    assert days_held(journal) == [8, 9]
    assert counts(journal) == (2 * BLOCK, 0)


def test_size_takes_sent_samples_and_no_more_than_it_must(journal):
    fill(journal, range(30))
    send(journal, 25)
    assert not prune(journal, Retention(None, 0.4, forwarded=True))
    first = days_held(journal)[0]
    assert 0 < first < 25
    assert days_held(journal) == list(range(first, 30))


def test_size_accounts_for_every_unsent_sample_and_rejected_line_that_it_takes(journal):
    fill(journal, range(30))
    send(journal, 2, reject=True)
    loss = prune(journal, Retention(None, 0.4, forwarded=True))
    first = days_held(journal)[0]
    assert (loss.samples, loss.rejected_lines) == ((first - 2) * BLOCK, 2 * BLOCK)
    assert (loss.first_ms, loss.last_ms) == (T0 + 2000 * DAY_S, T0 + 1000 * ((first - 1) * DAY_S + BLOCK - 1))
    assert counts(journal) == ((30 - first) * BLOCK, 0)


def test_nothing_unsent_goes_if_the_loss_cannot_be_recorded(journal):
    fill(journal, range(30))
    with pytest.raises(ZeroDivisionError):
        journal.prune(Retention(None, 0.2, forwarded=True), T0, lambda *_: 1 / 0)
    assert days_held(journal) == list(range(30))


def test_the_file_stops_growing(journal):
    for day in range(100):
        fill(journal, [day])
        prune(journal, Retention(None, 0.4, forwarded=False))
    with closing(sqlite3.connect(journal.path)) as sql:
        (size,) = sql.execute("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").fetchone()
    assert size < 0.4e6 + 2 * 16 * BLOCK


def test_only_alerts_that_are_sent_and_back_to_normal_expire(journal):
    journal.append([], [alert(id="over"), alert(id="over", state="normal"), alert(id="open", state="acknowledged")])
    send(journal, 1)
    journal.append([], [alert(id="unsent", state="normal")])
    prune(journal, Retention(1, None, forwarded=True), day=5)
    assert [each["id"] for each in journal.alerts()] == ["open", "unsent"]
    prune(journal, Retention(1, None, forwarded=False), day=5)
    assert [each["id"] for each in journal.alerts()] == ["open"]
    assert counts(journal) == (0, 0)
