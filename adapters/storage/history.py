"""Reads a loop's samples back from InfluxDB."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from adapters.errors import InputError
from adapters.storage.influx import Influx, identifier
from adapters.storage.records import Rows

_WINDOW_MS = 12 * 3_600_000
"""Bounds each answer, and stays well inside the 72 hours that one query may span on InfluxDB 3 Core."""


def read_history(
    influx: Influx, tags: Mapping[str, str], group: str, fields: Sequence[str], start_ms: int, end_ms: int
) -> Iterator[Rows]:
    """Stream the samples with `start_ms <= time < end_ms` whose `plant`, `loop` and `run` are as in `tags`."""
    # InfluxDB answers a misspelt field with no rows and no error.
    known = [row["fieldKey"] for row in influx.query(f"SHOW FIELD KEYS FROM {identifier(group)}")]
    for name in fields:
        if name not in known:
            raise InputError(
                f"InfluxDB at {influx.settings.url}: {group!r} has no field {name!r}. "
                f"Check the name and the database; its fields are: {', '.join(known) or 'none'}."
            )
    select = (
        f"SELECT {', '.join(map(identifier, fields))} FROM {identifier(group)} "
        "WHERE plant = $plant AND loop = $loop AND run = $run"
    )
    for first_ms in range(start_ms, end_ms, _WINDOW_MS):
        until_ms = min(first_ms + _WINDOW_MS, end_ms)
        if found := influx.query(f"{select} AND time >= {first_ms}ms AND time < {until_ms}ms", tags):
            time_ms = np.array([row["time"] for row in found], np.int64)
            columns = {name: np.array([row[name] for row in found], np.float64) for name in fields}
            yield Rows(tags["loop"], time_ms, {group: columns})
