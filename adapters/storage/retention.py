"""Removes the journal's oldest records. Its age limit spares what is unsent; its size limit accounts for it."""

import sqlite3
from dataclasses import dataclass

_DAY_MS = 86_400_000
_MOST_BLOCKS = 200
"""Bounds the pause of one pass. What is left goes in the next."""
_LINES_AT_ONCE = 100
_SLACK = 0.9
"""A full journal is cut to this share of its limit, so that losses come seldom and not with every block."""

_BLOCKS = "SELECT id, first_ms, last_ms, samples FROM blocks INDEXED BY oldest_blocks WHERE packed"


@dataclass(frozen=True, slots=True)
class Retention:
    keep_days: float | None
    max_size_mb: float | None
    forwarded: bool
    """Whether InfluxDB is waiting for the unsent records."""


@dataclass(slots=True)
class Loss:
    """What was removed although InfluxDB does not have it."""

    samples: int = 0
    first_ms: int = 0
    last_ms: int = 0
    rejected_lines: int = 0

    def __bool__(self) -> bool:
        return bool(self.samples or self.rejected_lines)

    def add(self, samples: int, first_ms: int, last_ms: int) -> None:
        self.first_ms = min(self.first_ms, first_ms) if self.samples else first_ms
        self.last_ms = max(self.last_ms, last_ms) if self.samples else last_ms
        self.samples += samples


def prune(sql: sqlite3.Connection, retention: Retention, now_ms: int) -> Loss:
    """Loose blocks are the newest few, and always stay."""
    done = sql.execute("SELECT sent_block, sent_alert FROM outbox").fetchone() if retention.forwarded else (None, None)
    sent_block, sent_alert = (float("inf") if last is None else last for last in done)
    if retention.keep_days is not None:
        before_ms = now_ms - retention.keep_days * _DAY_MS
        old = sql.execute(f"{_BLOCKS} AND last_ms < ? AND id <= ? LIMIT ?", (before_ms, sent_block, _MOST_BLOCKS))
        for block_id, *_, samples in old.fetchall():
            _remove_block(sql, block_id, samples)
        _remove_episodes(sql, before_ms, sent_alert)
    if retention.max_size_mb is not None and _used_mb(sql) > retention.max_size_mb:
        return _make_room(sql, retention.max_size_mb, sent_block)
    return Loss()


def _make_room(sql: sqlite3.Connection, limit_mb: float, sent_block: float) -> Loss:
    """Sent samples go first. Only if they are not enough, rejected lines follow, and then unsent samples."""
    loss, goal_mb = Loss(), _SLACK * limit_mb
    sent = sql.execute(f"{_BLOCKS} AND id <= ? ORDER BY last_ms LIMIT ?", (sent_block, _MOST_BLOCKS)).fetchall()
    for block_id, *_, samples in sent:
        if _used_mb(sql) > goal_mb:
            _remove_block(sql, block_id, samples)
    if len(sent) == _MOST_BLOCKS or _used_mb(sql) <= limit_mb:
        return loss
    lines = "DELETE FROM rejected WHERE id IN (SELECT id FROM rejected ORDER BY id LIMIT ?)"
    while _used_mb(sql) > goal_mb and (removed := sql.execute(lines, (_LINES_AT_ONCE,)).rowcount):
        loss.rejected_lines += removed
    unsent = sql.execute(f"{_BLOCKS} AND id > ? ORDER BY last_ms LIMIT ?", (sent_block, _MOST_BLOCKS - len(sent)))
    for block_id, first_ms, last_ms, samples in unsent.fetchall():
        if _used_mb(sql) > goal_mb:
            _remove_block(sql, block_id, samples)
            loss.add(samples, first_ms, last_ms)
    return loss


def _remove_block(sql: sqlite3.Connection, block_id: int, samples: int) -> None:
    sql.execute("DELETE FROM blocks WHERE id = ?", (block_id,))
    sql.execute("UPDATE outbox SET backlog = backlog - ? WHERE sent_block < ?", (samples, block_id))


def _remove_episodes(sql: sqlite3.Connection, before_ms: float, sent_alert: float) -> None:
    """Only alerts that are back to normal, each with all its revisions."""
    ended = sql.execute(
        "SELECT episodes.run, name FROM episodes JOIN alerts ON alerts.id = latest "
        "WHERE state = 'normal' AND updated_ms < ? AND latest <= ?",
        (before_ms, sent_alert),
    ).fetchall()
    sql.executemany(
        "UPDATE outbox SET backlog = backlog - "
        "(SELECT count(*) FROM alerts WHERE run = ? AND episode = ? AND id > sent_alert)",
        ended,
    )
    sql.executemany("DELETE FROM episodes WHERE run = ? AND name = ?", ended)
    sql.executemany("DELETE FROM alerts WHERE run = ? AND episode = ?", ended)


def _used_mb(sql: sqlite3.Connection) -> float:
    pages, free, size = (
        sql.execute(f"PRAGMA {name}").fetchone()[0] for name in ("page_count", "freelist_count", "page_size")
    )
    return float((pages - free) * size / 1e6)
