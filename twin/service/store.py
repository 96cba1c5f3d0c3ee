"""The journal, and InfluxDB behind it."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from adapters.errors import RunError
from adapters.storage.journal import Journal
from adapters.storage.ledger import Ledger
from adapters.storage.records import Rows
from twin.alarms.alert import Alert
from twin.plant.plant import Plant
from twin.service.recorder import Recorder

_log = logging.getLogger(__name__)
_DRAIN_S = 10.0

LIVE = "live"
"""The run that watches a real plant. No other notifies anyone."""


def journal_path(plant: Plant) -> Path:
    return plant.beside(plant.settings.storage.journal or Path(f"{plant.path.stem}.sqlite"))


class Store:
    """While the journal cannot be written, records wait in memory."""

    def __init__(self, journal: Journal, recorder: Recorder) -> None:
        self.journal, self.recorder = journal, recorder
        self.problem: str | None = None
        self._rows: list[Rows] = []
        self._alerts: list[Alert] = []
        self._state: dict[str, bytes] = {}

    def add(self, rows: Sequence[Rows], alerts: Sequence[Alert], state: Mapping[str, bytes]) -> None:
        self._rows += rows
        self._alerts += alerts
        self._state |= state
        self.flush()

    def flush(self) -> None:
        try:
            self.journal.append(self._rows, state=self._state, revise=self._revise)
        except RunError as error:
            if self.problem is None:
                _log.warning("%s Samples are kept in memory until it can be written.", error)
            self.problem = str(error)
        else:
            if self.problem:
                _log.info("The journal is being written again, and has the %d samples that waited.", len(self._rows))
            self._rows, self._alerts, self._state, self.problem = [], [], {}, None

    def _revise(self, ledger: Ledger) -> None:
        self.recorder.record_findings(ledger, self._alerts)
        if self._rows:
            self.recorder.end_shelving(ledger, int(self._rows[-1].time_ms[-1]))


@contextmanager
def open_store(plant: Plant, path: Path, run: str) -> Iterator[Store]:
    with ExitStack() as stack:
        recorder = Recorder(plant.name, plant.settings.alerts.notify if run == LIVE else ())
        store, forwarder = Store(stack.enter_context(Journal(path, plant.name, run)), recorder), None
        if plant.settings.storage.influxdb:
            from adapters.storage.forwarder import Forwarder

            forwarder = stack.enter_context(Forwarder(path, plant.settings.storage.influxdb))
        yield store
        store.flush()
        if store.problem:
            raise RunError(f"{store.problem} The samples since then were not stored.")
        if forwarder and not forwarder.drain(0 if forwarder.problem else _DRAIN_S):
            _log.warning("%d records wait in %s, and go to InfluxDB on the next run.", forwarder.backlog, path)
