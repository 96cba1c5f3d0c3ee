"""Delivers the journal's notifications through Apprise, from a background thread for each target."""

import logging
import os
import threading
from contextlib import closing
from pathlib import Path
from typing import Self

from apprise import Apprise, AppriseAsset, NotifyFormat

from adapters.errors import InputError, RunError
from adapters.storage.mailbox import Mailbox
from adapters.storage.records import Notification

_log = logging.getLogger(__name__)

_IDLE_S, _LONGEST_BACKOFF_S = 0.25, 60.0
_STOP_S = 10.0
_URL_LOGGERS = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")
"""These quote URLs, and a notification URL is a secret."""


class Target:
    """The service whose Apprise URL is in the environment variable `name`."""

    def __init__(self, name: str) -> None:
        for library in map(logging.getLogger, _URL_LOGGERS):
            library.propagate = False
            library.handlers = [logging.NullHandler()]
        self.name = name
        url = os.environ.get(name, "").strip()
        if not url:
            raise InputError(f"the environment variable {name} is not set. Set it to an Apprise URL")
        asset = AppriseAsset(app_id="Trough Twin", app_desc="Trough Twin", async_mode=False, interpret_emojis=False)
        self._apprise = Apprise(asset=asset)
        if not self._apprise.add(url) or len(self._apprise) != 1:
            raise InputError(
                f"the environment variable {name} does not hold exactly one URL that Apprise knows. "
                "A webhook is json://HOST/PATH, or jsons://HOST/PATH over TLS"
            )

    def send(self, notification: Notification) -> None:
        if not self._apprise.notify(
            notification.body, notification.title, notification.tone, body_format=NotifyFormat.TEXT
        ):
            raise RunError("it is down or refused the message. Check the service, and the URL in that variable.")


class Notifier:
    """Runs from entry to exit, on an existing journal. What is undelivered at exit is sent by the next notifier."""

    def __init__(self, journal_path: Path | str, target: Target) -> None:
        self.problem: str | None = None
        """Why notifications are not getting through, or None."""
        self._path, self._target, self.name = journal_path, target, target.name
        self._delivered: int | None = None
        self._closing, self._abandoned = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        mailbox = Mailbox(self._path, self._target.name)
        self._thread = threading.Thread(target=self._run, args=(mailbox,), name="notifier", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        """A target that works gets a little time to take what is left."""
        self._closing.set()
        self._thread.join(_STOP_S)
        self._abandoned.set()

    def _run(self, mailbox: Mailbox) -> None:
        backoff_s = _IDLE_S
        with closing(mailbox):
            while True:
                last_round = self._closing.is_set()
                try:
                    self._deliver(mailbox)
                    backoff_s = _IDLE_S
                except Exception as error:  # a thread that died would stop the notifications without a word
                    self._report(error)
                    backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)
                if last_round or (self._closing.wait(backoff_s) and self.problem):
                    return

    def _deliver(self, mailbox: Mailbox) -> None:
        while not self._abandoned.is_set() and (waiting := mailbox.oldest()):
            number, notification = waiting
            if number != self._delivered:  # else only its removal failed
                self._target.send(notification)
                self._delivered = number
            mailbox.remove(number)
        if self.problem:
            _log.info("Notifications to %s are getting through again.", self._target.name)
        self.problem = None

    def _report(self, error: Exception) -> None:
        """Another library's message could quote the URL."""
        cause = str(error) if isinstance(error, RunError) else f"Apprise raised {type(error).__name__}. Check the URL."
        problem = f"Notifications to {self._target.name} wait in the journal: {cause}"
        if problem != self.problem:
            _log.warning("%s", problem)
        self.problem = problem
