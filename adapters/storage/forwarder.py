"""Sends the journal's unsent records to InfluxDB from a background thread."""

import logging
import threading
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Self

from adapters.errors import RunError
from adapters.storage.influx import Influx
from adapters.storage.outbox import Outbox
from adapters.storage.settings import InfluxSettings
from adapters.storage.transport import InfluxError

_log = logging.getLogger(__name__)

_IDLE_S = 0.1
_LONGEST_BACKOFF_S = 3.0
_LONGEST_RETRY_AFTER_S = 600.0
_STOP_S = 1.0


class Forwarder:
    """Runs from entry to exit, on an existing journal. What is unsent at exit is sent by the next forwarder."""

    def __init__(self, journal_path: Path | str, settings: InfluxSettings) -> None:
        self.problem: str | None = None
        """Why records are not getting through, or None."""
        self._path = journal_path
        self._settings, self.database = settings, settings.database
        self._counts = (0, 0)
        self._stop = threading.Event()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            influx = resources.enter_context(Influx(self._settings))
            outbox = resources.enter_context(closing(Outbox(self._path)))
            # The caller has its own connection, so that it never waits for the thread's.
            self._view = Outbox(self._path)
            self._thread = threading.Thread(
                target=self._run, args=(outbox, influx, resources.pop_all()), name="influxdb-forwarder", daemon=True
            )
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join(_STOP_S)  # a request that hangs is left to its time-out
        with suppress(RunError):
            self._counts = self._view.counts()
        self._view.close()

    @property
    def backlog(self) -> int:
        """Samples and alert revisions not yet sent."""
        return self._latest_counts()[0]

    @property
    def rejected(self) -> int:
        """Lines set aside in the journal's table `rejected`, by this forwarder and earlier ones."""
        return self._latest_counts()[1]

    def drain(self, timeout_s: float) -> bool:
        """Wait until every record is sent or set aside. False if the time ran out first."""
        deadline = time.monotonic() + timeout_s
        while True:
            with suppress(RunError):
                if self._view.counts()[0] == 0:
                    return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(_IDLE_S / 5)

    def _latest_counts(self) -> tuple[int, int]:
        if not self._stop.is_set():
            with suppress(RunError):  # the thread meets the same failure, and reports it in `problem`
                self._counts = self._view.counts()
        return self._counts

    def _run(self, outbox: Outbox, influx: Influx, resources: ExitStack) -> None:
        pause_s, backoff_s = 0.0, _IDLE_S
        with resources:
            while not self._stop.wait(pause_s):
                try:
                    pause_s = 0.0 if self._send_batch(outbox, influx) else _IDLE_S
                    backoff_s = _IDLE_S
                except Exception as error:  # a thread that died would stop the forwarding without a word
                    self._report(error)
                    asked_s = error.retry_after_s if isinstance(error, InfluxError) else 0.0
                    pause_s = max(backoff_s, min(asked_s, _LONGEST_RETRY_AFTER_S))
                    backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)

    def _send_batch(self, outbox: Outbox, influx: Influx) -> bool:
        batch = outbox.next_batch()
        if batch is None:
            self.problem = None
            return False
        rejected = influx.write(batch.lines)
        if self.problem:
            _log.info("InfluxDB at %s is taking records again.", self._settings.url)
        self.problem = None
        outbox.mark_sent(batch, rejected)
        if rejected:
            _log.warning(
                "InfluxDB at %s rejected %d lines (%s). They are kept in %s; see `twin export --rejected`.",
                self._settings.url,
                len(rejected),
                next(iter(rejected.values())),
                self._path,
            )
        return True

    def _report(self, error: Exception) -> None:
        expected = isinstance(error, RunError)
        problem = str(error) if expected else f"{self._path}: cannot forward to InfluxDB: {error!r}. Report this bug."
        if problem != self.problem:
            _log.warning("%s Unsent records wait in the journal.", problem, exc_info=not expected)
        self.problem = problem
