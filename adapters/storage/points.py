"""The InfluxDB schema: records as line protocol, with times in milliseconds."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from influxdb_client import Point

from adapters.storage.records import Alert, Rows

SCHEMA_VERSION = "1"


def sample_lines(plant: str, run: str, rows: Rows) -> Iterator[str]:
    """A line for each group and sample. InfluxDB has no NaN or infinity, so those fields are left out."""
    tags = {"plant": plant, "run": run, "loop": rows.loop}
    times = rows.time_ms.tolist()
    for group, fields in rows.groups.items():
        columns = [values.tolist() for values in fields.values()]
        for time_ms, *values in zip(times, *columns, strict=True):
            if line := _line(group, tags, dict(zip(fields, values, strict=True)), time_ms):
                yield line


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
