"""Lists the lines that InfluxDB rejected, and offers them again. It works beside the monitor."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from adapters.storage.database import Database
from adapters.storage.influx import Influx
from adapters.storage.settings import InfluxSettings

_LINES_AT_ONCE = 1000


def rejected_lines(journal: Path) -> Iterator[tuple[str, str]]:
    """Each line with the server's reason, oldest first."""
    with closing(Database(journal, "reader")) as database:
        for page in _pages(database):
            yield from page.items()


def resend_rejected(journal: Path, settings: InfluxSettings) -> tuple[int, int]:
    """How many lines were stored and have left the journal, and how many stay, with their new reasons."""
    stored = left = 0
    with closing(Database(journal, "operator")) as database, Influx(settings) as influx:
        for page in _pages(database):
            again = influx.write(list(page))
            with database.transaction("write") as sql:
                sql.executemany("DELETE FROM rejected WHERE line = ?", [(line,) for line in page if line not in again])
                sql.executemany(
                    "UPDATE rejected SET reason = ? WHERE line = ?", [(again[line], line) for line in again]
                )
            stored, left = stored + len(page) - len(again), left + len(again)
    return stored, left


def _pages(database: Database) -> Iterator[dict[str, str]]:
    last = 0
    while True:
        with database.transaction("read") as sql:
            found = sql.execute(
                "SELECT id, line, reason FROM rejected WHERE id > ? ORDER BY id LIMIT ?", (last, _LINES_AT_ONCE)
            ).fetchall()
        if not found:
            return
        last = found[-1][0]
        yield {line: reason for _, line, reason in found}
