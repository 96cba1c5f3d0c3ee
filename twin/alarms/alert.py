"""The alert record, and the book in which a loop keeps its standing alerts."""

import hashlib
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from twin.pipeline.samples import iso_time

Kind = Literal[
    "optical_loss", "heat_loss", "tube_fouling", "leak", "injection_loss", "sensor", "unexplained", "limit", "data"
]


class Alert(BaseModel):
    """One episode as it stood at `updated`. Times are ISO 8601 in UTC."""

    model_config = ConfigDict(frozen=True)

    id: str
    kind: Kind
    loop: str
    raised: str
    cleared: str | None = None
    updated: str
    size: float | None = None
    collector: int | None = None
    signal: str | None = None
    candidates: tuple[Kind, ...] = ()
    lost_heat_kwh: float | None = None
    forecast: bool = False
    """A limit that is about to be crossed."""
    suppressed: bool = False
    """The fault cannot be seen for now, by design."""
    message: str

    def record(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


class AlertBook:
    """Standing alerts by the key of whatever watches them, and the revisions that have not been collected yet."""

    def __init__(self, loop: str) -> None:
        self._loop = loop
        self.standing: dict[str, Alert] = {}
        self._revisions: list[Alert] = []

    def report(self, key: str, time: float, *, quietly: bool = False, **fields: Any) -> None:
        """Raise or revise. A quiet revision is kept for the final state, but is not worth a record of its own."""
        now = iso_time(time)
        if key in self.standing:
            alert = self.standing[key].model_copy(update={**fields, "updated": now})
        else:
            name = hashlib.sha256(f"{self._loop}\n{key}\n{now}".encode()).hexdigest()[:10]
            alert = Alert(id=name, loop=self._loop, raised=now, updated=now, **fields)
        self.standing[key] = alert
        if not quietly:
            self._revisions.append(alert)

    def suppress(self, key: str, time: float, suppressed: bool) -> None:
        """Say whether a standing fault is out of sight by design, as an optical loss is at night."""
        if key in self.standing and self.standing[key].suppressed != suppressed:
            self.report(key, time, suppressed=suppressed)

    def clear(self, key: str, time: float) -> None:
        now = iso_time(time)
        self._revisions.append(self.standing.pop(key).model_copy(update={"cleared": now, "updated": now}))

    def collect(self) -> list[Alert]:
        revisions, self._revisions = self._revisions, []
        return sorted(revisions, key=lambda alert: alert.updated)
