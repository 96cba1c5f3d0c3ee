"""The journal as seen by the forwarder: what is unsent, and what InfluxDB rejected."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from adapters.storage.blocks import layout_from_json
from adapters.storage.database import Database
from adapters.storage.points import Series, alert_line, record_lines

_BATCH_RECORDS = 1000


@dataclass(frozen=True, slots=True)
class Batch:
    lines: list[str]
    last_block: int
    last_alert: int


class Outbox:
    """Covers every plant and run in the journal."""

    def __init__(self, path: Path | str) -> None:
        self._database = Database(path, "forwarder")

    def close(self) -> None:
        self._database.close()

    def counts(self) -> tuple[int, int]:
        """Unsent samples and alert revisions, and lines set aside."""
        with self._database.transaction("read") as sql:
            backlog, rejected = sql.execute("SELECT backlog, (SELECT count(*) FROM rejected) FROM outbox").fetchone()
        return backlog, rejected

    def next_batch(self) -> Batch | None:
        """The oldest unsent records. Alerts have their own queue, so they never wait behind a backlog of samples."""
        blocks, samples = [], 0
        with self._database.transaction("read") as sql:
            last_block, last_alert = sql.execute("SELECT sent_block, sent_alert FROM outbox").fetchone()
            alerts = sql.execute(
                "SELECT alerts.id, plant, name, body, revision, updated_ms, tie FROM alerts JOIN runs ON runs.id = run "
                "WHERE alerts.id > ? ORDER BY alerts.id LIMIT ?",
                (last_alert, _BATCH_RECORDS),
            ).fetchall()
            unsent = sql.execute(
                "SELECT blocks.id, plant, runs.name, loops.name, layout, data, samples FROM blocks "
                "JOIN loops ON loops.id = loop JOIN runs ON runs.id = run "
                "WHERE blocks.id > ? ORDER BY blocks.id",
                (last_block,),
            )
            with closing(unsent):
                for block in unsent:
                    blocks.append(block)
                    samples += block[-1]
                    if samples >= _BATCH_RECORDS:
                        break
            layouts = {
                layout: sql.execute("SELECT fields FROM layouts WHERE id = ?", (layout,)).fetchone()[0]
                for layout in {block[4] for block in blocks}
            }
        if not alerts and not blocks:
            return None
        lines = [alert_line(plant, run, json.loads(body), *place) for _, plant, run, body, *place in alerts]
        lines += _block_lines(blocks, layouts)
        return Batch(lines, blocks[-1][0] if blocks else last_block, alerts[-1][0] if alerts else last_alert)

    def mark_sent(self, batch: Batch, rejected: Mapping[str, str]) -> None:
        """Move past the batch, keeping each rejected line with its reason."""
        with self._database.transaction("write") as sql:
            sql.executemany("INSERT OR IGNORE INTO rejected (line, reason) VALUES (?, ?)", rejected.items())
            # Counted here, because packing may have moved some of the batch's samples into a later block.
            sql.execute(
                """UPDATE outbox SET
                    backlog = backlog
                        - (SELECT coalesce(sum(samples), 0) FROM blocks WHERE id > sent_block AND id <= :block)
                        - (SELECT count(*) FROM alerts WHERE id > sent_alert AND id <= :alert),
                    sent_block = max(sent_block, :block),
                    sent_alert = max(sent_alert, :alert)""",
                {"block": batch.last_block, "alert": batch.last_alert},
            )


def _block_lines(blocks: Iterable[tuple[Any, ...]], layouts: Mapping[int, str]) -> Iterator[str]:
    """All the blocks of one layout are put into words together, whichever loops they belong to."""
    parts: defaultdict[int, list[bytes]] = defaultdict(list)
    series: defaultdict[int, list[Series]] = defaultdict(list)
    for _, plant, run, loop, layout, data, samples in blocks:
        parts[layout].append(data)
        series[layout] += [(plant, run, loop)] * samples
    for layout, owners in series.items():
        records = np.frombuffer(b"".join(parts[layout]), "<i8").reshape(len(owners), -1)
        yield from record_lines(layout_from_json(layouts[layout]), records, owners)
