"""The notifications that wait in the journal for one target."""

from pathlib import Path

from adapters.storage.database import Database
from adapters.storage.records import Notification


class Mailbox:
    def __init__(self, path: Path | str, target: str) -> None:
        self._database, self._target = Database(path, "operator"), target

    def close(self) -> None:
        self._database.close()

    def oldest(self) -> tuple[int, Notification] | None:
        with self._database.transaction("read") as sql:
            found = sql.execute(
                "SELECT id, title, body, tone FROM notifications WHERE target = ? ORDER BY id LIMIT 1", (self._target,)
            ).fetchone()
        return (found[0], Notification(self._target, *found[1:])) if found else None

    def remove(self, number: int) -> None:
        with self._database.transaction("write") as sql:
            sql.execute("DELETE FROM notifications WHERE id = ?", (number,))
