"""Joins the one-sample blocks of live monitoring into large ones.

New small blocks are loose: they lie in order of arrival, so a commit touches few pages however many loops it holds.
Packing turns them into a few blocks for each loop, indexed by time, so a long history is few reads.
"""

import sqlite3
from collections import defaultdict

from adapters.storage.blocks import Block, layout_from_json

PACKED_SAMPLES = 256
"""A block this long is stored as packed, and a loop gathers about this many loose blocks."""

_MOST_LOOSE_BLOCKS = 20_000
"""Bounds the pause of one packing in a large field."""


def insert_block(
    sql: sqlite3.Connection, block_id: int | None, loop: int, layout: int, block: Block, *, packed: bool
) -> None:
    added = sql.execute(
        "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (block_id, loop, layout, int(block.time_ms[0]), int(block.time_ms[-1]), len(block), packed, block.records.data),
    )
    if packed:
        sql.execute("INSERT INTO digests VALUES (?, ?)", (added.lastrowid, block.digest().data))


def pack_if_due(sql: sqlite3.Connection, loops: int) -> None:
    (loose,) = sql.execute("SELECT count(*) FROM blocks INDEXED BY loose_blocks WHERE NOT packed").fetchone()
    if loose < min(PACKED_SAMPLES * max(loops, 1), _MOST_LOOSE_BLOCKS):
        return
    # Sent and unsent samples stay apart, and a joined block takes the id of its newest part.
    # So no unsent sample moves behind the outbox's position, even while the forwarder has a batch under way.
    parts: defaultdict[tuple[int, int, bool], list[bytes]] = defaultdict(list)
    newest = {}
    (sent_block,) = sql.execute("SELECT sent_block FROM outbox").fetchone()
    for block_id, loop, layout, data in sql.execute(
        "SELECT id, loop, layout, data FROM blocks INDEXED BY loose_blocks WHERE NOT packed ORDER BY id"
    ):
        key = (loop, layout, block_id <= sent_block)
        parts[key].append(data)
        newest[key] = block_id
    sql.execute("DELETE FROM blocks INDEXED BY loose_blocks WHERE NOT packed")
    for key, block_id in newest.items():
        loop, layout, _ = key
        (fields,) = sql.execute("SELECT fields FROM layouts WHERE id = ?", (layout,)).fetchone()
        block = Block.from_bytes(layout_from_json(fields), b"".join(parts[key]))
        insert_block(sql, block_id, loop, layout, block, packed=True)
