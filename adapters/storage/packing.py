"""Joins the one-sample blocks of live monitoring into large ones.

New small blocks are loose: they lie in order of arrival, so a commit touches few pages however many loops it holds.
Packing turns them into a few blocks for each loop, indexed by time, so a long history is few reads.
The loops take turns, so each commit packs about as many samples as it adds, and none makes a long pause.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable

from adapters.storage.blocks import Block, layout_from_json

PACKED_SAMPLES = 256
"""A block this long is stored as packed, and a loop gathers about this many loose blocks."""

_MOST_LOOSE_BLOCKS = 20_000
"""Bounds what reading one loop of a large field has to search."""

_LOOSE = "FROM blocks INDEXED BY loose_blocks WHERE NOT packed"


def insert_packed(sql: sqlite3.Connection, block_id: int | None, loop: int, layout: int, block: Block) -> None:
    added = sql.execute(
        "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, TRUE, ?)", (block_id, loop, layout, *_columns(block))
    )
    sql.execute("INSERT INTO digests VALUES (?, ?)", (added.lastrowid, block.digest().data))


def insert_loose(sql: sqlite3.Connection, blocks: Iterable[tuple[int, int, Block]]) -> None:
    """Each block with its loop and layout."""
    sql.executemany(
        "INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?, ?, FALSE, ?)",
        [(loop, layout, *_columns(block)) for loop, layout, block in blocks],
    )


def _columns(block: Block) -> tuple[int, int, int, bytes]:
    records = block.records
    return records.item(0, 0), records.item(-1, 0), len(records), records.tobytes()


def pack_if_due(sql: sqlite3.Connection, loops: int) -> None:
    # Taking turns, the loop that is due has twice the loose blocks of the average one.
    loops = max(loops, 1)
    limit = min(PACKED_SAMPLES * (loops + 1) // 2, _MOST_LOOSE_BLOCKS)
    (loose,) = sql.execute(f"SELECT count(*) {_LOOSE}").fetchone()
    while loose >= limit:
        loose -= _pack_oldest(sql, 1 + (loose - limit) * loops // (2 * loose))


def _pack_oldest(sql: sqlite3.Connection, count: int) -> int:
    """Pack the loops that own the oldest `count` loose blocks. Returns how many blocks were joined."""
    # Sent and unsent samples stay apart, and a joined block takes the id of its newest part.
    # So no unsent sample moves behind the outbox's position, even while the forwarder has a batch under way.
    (sent_block,) = sql.execute("SELECT sent_block FROM outbox").fetchone()
    (oldest,) = sql.execute(f"SELECT id {_LOOSE} ORDER BY id LIMIT 1").fetchone()
    side = f"{_LOOSE} AND id {'<=' if oldest <= sent_block else '>'} :sent"
    found = sql.execute(
        f"SELECT id, loop, layout, data {side} AND loop IN (SELECT loop {side} ORDER BY id LIMIT :count) ORDER BY id",
        {"sent": sent_block, "count": count},
    ).fetchall()
    parts: defaultdict[tuple[int, int], dict[int, bytes]] = defaultdict(dict)
    for block_id, loop, layout, data in found:
        parts[loop, layout][block_id] = data
    sql.executemany("DELETE FROM blocks WHERE id = ?", [row[:1] for row in found])
    for (loop, layout), by_id in parts.items():
        (fields,) = sql.execute("SELECT fields FROM layouts WHERE id = ?", (layout,)).fetchone()
        block = Block.from_bytes(layout_from_json(fields), b"".join(by_id.values()))
        insert_packed(sql, max(by_id), loop, layout, block)
    return len(found)
