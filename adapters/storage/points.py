"""The InfluxDB schema: records as line protocol, with times in milliseconds."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from influxdb_client import Point
from numpy.typing import NDArray

from adapters.storage.blocks import Block, Layout
from adapters.storage.records import Alert, Rows

SCHEMA_VERSION = "1"

Series = tuple[str, str, str]
"""Plant, run and loop."""

_SAMPLES_AT_ONCE = 1024


def sample_lines(plant: str, run: str, rows: Rows) -> Iterator[str]:
    """The `record_lines` of one loop's rows."""
    block = Block.from_rows(rows)
    for first in range(0, len(block), _SAMPLES_AT_ONCE):
        records = block.records[first : first + _SAMPLES_AT_ONCE]
        yield from record_lines(block.layout, records, [(plant, run, rows.loop)] * len(records))


def record_lines(layout: Layout, records: NDArray[np.int64], series: Sequence[Series]) -> list[str]:
    """A line for each record and group. InfluxDB has no NaN or infinity, so those fields are left out.

    `series` has an entry for each record. Arrow builds the text without the GIL, and writes each float as the
    shortest decimal that gives its bits back.
    """
    groups = tuple(group for group, fields in layout if fields)
    if not groups:
        return []
    values = records.view("<f8")[:, 1:]
    known = np.isfinite(values)
    keys = _field_keys(layout).take(np.nonzero(known)[1])
    pairs = pc.binary_join_element_wise(keys, pa.array(values[known]).cast(pa.string()), "=")
    group_starts = np.cumsum([0, *(len(fields) for _, fields in layout if fields)])[:-1]
    pairs_in_line = np.add.reduceat(known, group_starts, axis=1, dtype=np.int32).ravel()
    offsets = np.concatenate(([0], pairs_in_line.cumsum()), dtype=np.int32)
    field_sets = pc.binary_join(pa.ListArray.from_arrays(offsets, pairs), ",")
    heads = pa.array([head for each in series for head in _heads(each, groups)], pa.string())
    times = pa.array(records[:, 0].repeat(len(groups))).cast(pa.string())
    lines: list[str] = pc.binary_join_element_wise(heads, field_sets, times, " ").filter(pairs_in_line > 0).to_pylist()
    return lines


@lru_cache(maxsize=4096)
def _heads(series: Series, groups: tuple[str, ...]) -> tuple[str, ...]:
    """Each group's measurement and tags, as influxdb-client escapes them."""
    tags = dict(zip(("plant", "run", "loop"), series, strict=True))
    return tuple(_line(group, tags, {"x": True}, None).removesuffix(" x=true") for group in groups)


@lru_cache(maxsize=1024)
def _field_keys(layout: Layout) -> pa.Array:
    """Each field's name, as influxdb-client escapes it."""
    lines = (Point("x").field(name, True).to_line_protocol() for _, fields in layout for name in fields)
    return pa.array([line.removeprefix("x ").removesuffix("=true") for line in lines], pa.string())


def alert_line(plant: str, run: str, alert: Alert, revision: int, updated_ms: int, tie: int) -> str:
    """`tie` counts the alert's earlier revisions at the same instant, which this one would otherwise overwrite."""
    tags = {"plant": plant, "run": run, "loop": alert["loop"], "id": alert["id"], "tie": str(tie)}
    fields = {key: _field(value) for key, value in alert.items() if key not in tags}
    fields |= {"revision": float(revision), "standing": alert.get("cleared") is None}
    return _line("alerts", tags, fields, updated_ms)


def refusal_line(lines: int) -> str:
    """Notes a refused batch, at the server's own time."""
    return _line("refusals", {}, {"batch_lines": float(lines)}, None)


def _field(value: object) -> bool | float | str | None:
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        return float(value)
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()


def _line(measurement: str, tags: Mapping[str, str | None], fields: Mapping[str, Any], time_ms: int | None) -> str:
    point = Point(measurement).tag("schema", SCHEMA_VERSION).time(time_ms, "ms")
    for key, text in tags.items():
        point.tag(key, text)
    for key, value in fields.items():
        point.field(key, value)
    return str(point.to_line_protocol())
