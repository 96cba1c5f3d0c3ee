"""The alert record, and the book in which a loop keeps its standing alerts."""

import hashlib
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, computed_field

from adapters.storage.records import epoch_ms
from twin.alarms.priorities import Kind as Kind
from twin.alarms.priorities import Priority, priority_of
from twin.pipeline.samples import iso_time

State = Literal[
    "normal", "unacknowledged", "acknowledged", "returned_unacknowledged", "shelved", "suppressed", "out_of_service"
]
Verb = Literal["acknowledge", "shelve", "unshelve", "remove_from_service", "return_to_service"]


class Alert(BaseModel):
    """One episode as it stood at `updated`. Times are ISO 8601 in UTC."""

    model_config = ConfigDict(frozen=True)

    id: str
    kind: Kind
    priority: Priority
    loop: str
    loops: tuple[str, ...] = ()
    """Those that share a common alert, whose `loop` then names the field or subfield."""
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
    acknowledged: str | None = None
    acknowledged_by: str | None = None
    shelved_until: str | None = None
    out_of_service: bool = False
    action: Verb | None = None
    """The last thing that an operator did, with who, when and why in the next three."""
    action_by: str | None = None
    action_at: str | None = None
    note: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state(self) -> State:
        if self.cleared:
            handled = self.acknowledged or self.shelved_until or self.out_of_service
            return "normal" if handled else "returned_unacknowledged"
        if self.out_of_service:
            return "out_of_service"
        if self.shelved_until:
            return "shelved"
        if self.suppressed:
            return "suppressed"
        return "acknowledged" if self.acknowledged else "unacknowledged"

    @property
    def gist(self) -> tuple[State, Kind, Priority, bool]:
        """What operators must hear of when it changes, unlike the size, the cost or the wording."""
        return self.state, self.kind, self.priority, self.forecast

    def record(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


class AlertBook:
    """Standing alerts by the key of whatever watches them, and the revisions that have not been collected yet."""

    def __init__(self, loop: str, priorities: Mapping[Kind, Priority] | None = None) -> None:
        self._loop, self._priorities = loop, priorities or {}
        self.standing: dict[str, Alert] = {}
        self._revisions: list[Alert] = []

    def report(self, key: str, time: float, *, quietly: bool = False, **fields: Any) -> None:
        """Raise or revise. A quiet revision gets no record of its own, unless it changes what operators must do."""
        now, before = iso_time(time), self.standing.get(key)
        if before is None:
            name = hashlib.sha256(f"{self._loop}\n{key}\n{now}".encode()).hexdigest()[:10]
            fields = {"id": name, "loop": self._loop, "raised": now} | fields
        fields = {"forecast": False, **dict(before or ()), **fields, "updated": now}
        alert = Alert(**fields | {"priority": priority_of(fields["kind"], fields["forecast"], self._priorities)})
        self.standing[key] = alert
        if not quietly or before is None or before.gist != alert.gist:
            self._revisions.append(alert)

    def suppress(self, key: str, time: float, suppressed: bool) -> None:
        """Say whether a standing fault is out of sight by design, as an optical loss is at night."""
        if key in self.standing and self.standing[key].suppressed != suppressed:
            self.report(key, time, suppressed=suppressed)

    def clear(self, key: str, time: float) -> None:
        now = iso_time(time)
        ended = {"cleared": now, "updated": now, "suppressed": False}
        self._revisions.append(self.standing.pop(key).model_copy(update=ended))

    def collect(self) -> list[Alert]:
        revisions, self._revisions = self._revisions, []
        return sorted(revisions, key=lambda alert: epoch_ms(alert.updated))
