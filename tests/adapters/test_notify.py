"""Notifications from a real journal to real webhooks."""

import logging

import pytest

from adapters.errors import InputError, RunError
from adapters.notify import Notifier, Target
from adapters.storage.journal import Journal
from adapters.storage.mailbox import Mailbox
from adapters.storage.records import Notification
from tests.support.webhook import SECRET, Webhook, eventually

ALERT = {"id": "a", "loop": "north", "updated": "2025-06-21T10:00:00Z"}


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "journal.sqlite", "site") as journal:
        yield journal


@pytest.fixture
def hook(monkeypatch):
    hook = Webhook()
    monkeypatch.setenv("HOOK", hook.url)
    return hook


def post(journal, *titles, target="HOOK", body="text"):
    notifications = [Notification(target, title, body, "warning") for title in titles]
    journal.append([], revise=lambda ledger: ledger.add(ALERT, notifications))


def test_webhook_that_is_down_then_failing_gets_each_once_and_in_order(journal, hook, caplog):
    caplog.set_level(logging.DEBUG)
    post(journal, "1", "2")
    with Notifier(journal.path, Target("HOOK")) as notifier:
        assert "HOOK" in eventually(lambda: notifier.problem)
        hook.status = 503
        with hook:
            eventually(lambda: hook.refused)
            post(journal, "3")
            hook.status = 200
            eventually(lambda: notifier.problem is None)
    assert hook.titles == ["1", "2", "3"]
    assert "wait in the journal" in caplog.text
    assert SECRET not in caplog.text


def test_next_notifier_sends_what_was_left_and_no_more(journal, hook):
    post(journal, "1")
    with Notifier(journal.path, Target("HOOK")) as notifier:
        eventually(lambda: notifier.problem)
    with hook:
        for title in "23":
            with Notifier(journal.path, Target("HOOK")):
                post(journal, title)
    assert hook.titles == ["1", "2", "3"]


def test_dead_target_does_not_hold_up_another(journal, hook, monkeypatch):
    with hook:
        monkeypatch.setenv("DEAD", Webhook().url)
        post(journal, "1", target="DEAD")
        post(journal, "2")
        with Notifier(journal.path, Target("DEAD")), Notifier(journal.path, Target("HOOK")):
            eventually(lambda: hook.received)
    assert hook.titles == ["2"]


def test_delivery_that_could_not_be_noted_is_not_repeated(journal, hook, monkeypatch):
    def full_disk(*_):
        raise RunError("the disk is full")

    post(journal, "1", "2")
    with monkeypatch.context() as patch, hook:
        patch.setattr(Mailbox, "remove", full_disk)
        with Notifier(journal.path, Target("HOOK")) as notifier:
            eventually(lambda: notifier.problem)
            patch.undo()
            eventually(lambda: notifier.problem is None)
    assert hook.titles == ["1", "2"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [("", r"<b>é</b> *a* :smile: \n {x}"), ("?format=html", "&lt;b&gt;"), ("?format=markdown", r"\*a\*")],
)
def test_text_stays_text(journal, hook, monkeypatch, query, expected):
    monkeypatch.setenv("HOOK", hook.url + query)
    with hook, Notifier(journal.path, Target("HOOK")):
        post(journal, "1", body=r"<b>é</b> *a* :smile: \n {x}")
    assert expected in hook.received[0]["message"]


@pytest.mark.parametrize("url", ["", SECRET, f"nothing://{SECRET}", f"json://127.0.0.1/{SECRET} json://127.0.0.1/b"])
def test_unusable_url_is_refused_without_being_shown(monkeypatch, caplog, url):
    monkeypatch.setenv("HOOK", url)
    with pytest.raises(InputError, match="HOOK") as refusal:
        Target("HOOK")
    assert SECRET not in str(refusal.value) + caplog.text
