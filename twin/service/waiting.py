"""The records that have not reached the journal yet, in bounded memory."""

from collections.abc import Mapping, Sequence

from adapters.storage.blocks import joined
from adapters.storage.packing import PACKED_SAMPLES
from adapters.storage.records import Rows
from adapters.storage.retention import Loss
from twin.alarms.alert import Alert

MOST_SAMPLES = 50_000
MOST_REVISIONS = 5_000


class Waiting:
    """Beyond the bounds the oldest go, and are counted in `lost` and `lost_revisions`."""

    def __init__(self) -> None:
        self.alerts: list[Alert] = []
        self.state: dict[str, bytes] = {}
        self.samples = self.lost_revisions = 0
        self.lost = Loss()
        self._joined: list[Rows] = []
        self._single: list[Rows] = []

    @property
    def rows(self) -> list[Rows]:
        return self._joined + self._single

    def add(self, rows: Sequence[Rows], alerts: Sequence[Alert], state: Mapping[str, bytes]) -> None:
        self._single += filter(len, rows)
        self.samples += sum(map(len, rows))
        if len(self._single) >= PACKED_SAMPLES:  # a sample alone takes some twenty times the memory of its values
            self._joined += joined(self._single)
            self._single = []
        while self.samples > MOST_SAMPLES and self._joined:
            oldest = self._joined.pop(0)
            self.samples -= len(oldest)
            self.lost.add(len(oldest), int(oldest.time_ms[0]), int(oldest.time_ms[-1]))
        self.alerts += alerts
        self.lost_revisions += max(len(self.alerts) - MOST_REVISIONS, 0)
        del self.alerts[:-MOST_REVISIONS]
        self.state |= state
