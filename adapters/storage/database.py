"""The journal's SQLite file: its schema and version, transactions, and the writer's lock."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

from adapters.errors import InputError, RunError

VERSION = 1
APPLICATION_ID = int.from_bytes(b"Twin")
BUSY_TIMEOUT_S = 2.0

_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE runs (id INTEGER PRIMARY KEY, plant TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (plant, name));
CREATE TABLE loops (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL, last_ms INTEGER,
    UNIQUE (run, name)
);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, fields TEXT NOT NULL UNIQUE);
CREATE TABLE blocks (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    loop INTEGER NOT NULL REFERENCES loops, layout INTEGER NOT NULL REFERENCES layouts,
    first_ms INTEGER NOT NULL, last_ms INTEGER NOT NULL, samples INTEGER NOT NULL, packed INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX packed_blocks ON blocks (loop, last_ms, first_ms, packed) WHERE packed;
CREATE INDEX loose_blocks ON blocks (id, loop, packed) WHERE NOT packed;
CREATE TABLE alerts (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    run INTEGER NOT NULL REFERENCES runs, episode TEXT NOT NULL, revision INTEGER NOT NULL,
    updated_ms INTEGER NOT NULL, tie INTEGER NOT NULL, body TEXT NOT NULL,
    UNIQUE (run, episode, revision), UNIQUE (run, episode, updated_ms, tie)
);
CREATE TABLE episodes (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, name TEXT NOT NULL,
    latest INTEGER NOT NULL REFERENCES alerts, state TEXT NOT NULL, shelved_ms INTEGER, UNIQUE (run, name)
);
CREATE INDEX open_episodes ON episodes (run) WHERE state != 'normal';
CREATE INDEX shelved_episodes ON episodes (run, shelved_ms) WHERE state = 'shelved';
CREATE TABLE notifications (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    target TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL, tone TEXT NOT NULL
);
CREATE INDEX waiting_notifications ON notifications (target, id);
CREATE TABLE state (
    run INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL, value BLOB NOT NULL, PRIMARY KEY (run, key)
);
CREATE TABLE outbox (sent_block INTEGER NOT NULL, sent_alert INTEGER NOT NULL, backlog INTEGER NOT NULL);
INSERT INTO outbox VALUES (0, 0, 0);
CREATE TABLE rejected (id INTEGER PRIMARY KEY, line TEXT NOT NULL UNIQUE, reason TEXT NOT NULL);
COMMIT;
"""

_DERIVED = """
CREATE TABLE IF NOT EXISTS digests (block INTEGER PRIMARY KEY, digest BLOB NOT NULL);
CREATE TRIGGER IF NOT EXISTS digest_goes_with_block AFTER DELETE ON blocks WHEN old.packed
BEGIN DELETE FROM digests WHERE block = old.id; END;
CREATE INDEX IF NOT EXISTS oldest_blocks ON blocks (last_ms, packed) WHERE packed;
"""
"""Derived from the blocks, and no part of the version: a block that has no digest is read in full."""

Role = Literal["writer", "reader", "forwarder", "operator"]

_PRAGMAS: dict[Role, tuple[str, ...]] = {
    "writer": (
        "journal_mode = WAL",
        "synchronous = FULL",
        f"journal_size_limit = {64 << 20}",
        "secure_delete = FAST",  # some builds would write zeros over every page that packing or retention frees
        f"cache_size = -{32 << 10}",  # in KiB: holds a field's loose blocks until they are packed
    ),
    "reader": ("query_only = ON",),
    "operator": ("synchronous = FULL",),
    # Progress lost in a power cut only means sending again, so the forwarder need not wait for the disk.
    "forwarder": ("synchronous = NORMAL",),
}


class Database:
    """One connection to a journal, which threads may share. Only the writer creates the file."""

    def __init__(self, path: Path | str, role: Role) -> None:
        self.path = Path(path)
        self._turn = threading.Lock()
        try:
            with ExitStack() as resources:
                self._open(role, resources)
                self._resources = resources.pop_all()
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise self._not_a_journal() from error
            raise InputError(
                f"{self.path}: cannot open the journal: {error}. "
                "Check the path, and that the file and its folder are writable and on a local disk with free space."
            ) from error

    def close(self) -> None:
        with self._turn:
            self._resources.close()

    def wait_for_locks(self, wait: bool) -> None:
        """Whether a transaction waits a little for another connection's lock, as it does at first."""
        with self._turn:
            self._connection.execute(f"PRAGMA busy_timeout = {round(BUSY_TIMEOUT_S * 1e3) if wait else 0}")

    @contextmanager
    def transaction(self, action: Literal["read", "write"]) -> Iterator[sqlite3.Connection]:
        """All or nothing, on one snapshot. A failure of the file becomes RunError."""
        with self._turn:
            try:
                with self._connection:
                    self._connection.execute("BEGIN IMMEDIATE" if action == "write" else "BEGIN")
                    yield self._connection
            except sqlite3.OperationalError as error:
                raise RunError(
                    f"{self.path}: cannot {action} the journal: {error}. "
                    "Check the disk's free space, the file's permissions, and that no other program has it locked."
                ) from error
            except sqlite3.DatabaseError as error:
                if type(error) is not sqlite3.DatabaseError:  # the other subclasses are mistakes of the caller
                    raise
                raise RunError(
                    f"{self.path}: the journal is damaged: {error}. Restore a backup, or move it away to start anew."
                ) from error

    def _open(self, role: Role, resources: ExitStack) -> None:
        if role == "writer":
            self.path.parent.mkdir(parents=True, exist_ok=True)
        elif not self.path.exists():
            raise InputError(f"{self.path}: there is no journal here. Check the path.")
        address = f"{self.path.resolve().as_uri()}?mode={'rwc' if role == 'writer' else 'rw'}"
        self._connection = sqlite3.connect(
            address, uri=True, timeout=BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
        )
        resources.callback(self._connection.close)
        if self._is_blank() and role != "writer":
            raise self._not_a_journal()
        if role == "writer":
            self._lock(resources)
        for pragma in _PRAGMAS[role]:
            self._connection.execute(f"PRAGMA {pragma}")
        if self._is_blank():
            self._connection.executescript(_SCHEMA)
        if role == "writer":
            self._connection.executescript(_DERIVED)

    def _is_blank(self) -> bool:
        """False for a journal that this version reads. Any other content is refused."""
        application, version, tables = self._connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (application, version, tables) == (0, 0, 0):
            return True
        if application != APPLICATION_ID:
            raise self._not_a_journal()
        if version > VERSION:
            raise InputError(
                f"{self.path}: the journal has version {version}, and this program reads up to version {VERSION}. "
                "Upgrade Trough Twin, or choose another path."
            )
        return False

    def _lock(self, resources: ExitStack) -> None:
        """An open transaction on an empty side file: a portable lock that ends with its process."""
        lock = sqlite3.connect(f"{self.path.resolve()}-lock", timeout=0, isolation_level=None, check_same_thread=False)
        resources.callback(lock.close)
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                f"{self.path}: another run is writing this journal. Stop it, or choose another path."
            ) from error

    def _not_a_journal(self) -> InputError:
        return InputError(f"{self.path}: this file is not a Trough Twin journal. Choose another path.")
