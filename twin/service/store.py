"""The journal, and InfluxDB behind it."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from adapters.errors import RunError
from adapters.storage.journal import Journal
from adapters.storage.records import Alert, Rows
from twin.pipeline.monitor import Results
from twin.plant.plant import Plant

_log = logging.getLogger(__name__)
_DRAIN_S = 10.0


def journal_path(plant: Plant) -> Path:
    return plant.beside(plant.settings.storage.journal or Path(f"{plant.path.stem}.sqlite"))


class Store:
    """While the journal cannot be written, records wait in memory."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.problem: str | None = None
        self._rows: list[Rows] = []
        self._alerts: list[Alert] = []

    def add(self, results: Results) -> None:
        self._rows.append(results.rows())
        self._alerts += [alert.record() for alert in results.alerts]
        self.flush()

    def flush(self) -> None:
        try:
            self.journal.append(self._rows, self._alerts)
        except RunError as error:
            if self.problem is None:
                _log.warning("%s Samples are kept in memory until it can be written.", error)
            self.problem = str(error)
        else:
            if self.problem:
                _log.info("The journal is being written again, and has the %d samples that waited.", len(self._rows))
            self._rows, self._alerts, self.problem = [], [], None


@contextmanager
def open_store(plant: Plant, path: Path, run: str) -> Iterator[Store]:
    with ExitStack() as stack:
        store, forwarder = Store(stack.enter_context(Journal(path, plant.name, run))), None
        if plant.settings.storage.influxdb:
            from adapters.storage.forwarder import Forwarder

            forwarder = stack.enter_context(Forwarder(path, plant.settings.storage.influxdb))
        yield store
        store.flush()
        if store.problem:
            raise RunError(f"{store.problem} The samples since then were not stored.")
        if forwarder and not forwarder.drain(0 if forwarder.problem else _DRAIN_S):
            _log.warning("%d records wait in %s, and go to InfluxDB on the next run.", forwarder.backlog, path)
