"""Stored samples as a CSV or Parquet file."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.files import replacing
from adapters.logs.writer import Column, CsvWriter
from adapters.storage.records import GROUPS
from twin.offline.stored import Stored
from twin.plant.field import Field

EXPORT_COLUMNS = ["time", "loop", "run"]


def export(field: Field, stored: Stored, run: str, out: Path) -> int:
    """Write the format that the file's suffix names, and return the number of samples."""
    suffix, count = out.suffix.lower(), 0
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"{out}: the name must tell the format; end it in .csv or .parquet")
    fields = {group: list(stored.fields.get(group, ())) for group in GROUPS}
    fields["measurements"] = [name for plant in field.loops for name in plant.measured] + fields["measurements"]
    places = {_column(group, name): (group, name) for group, names in fields.items() for name in names}

    def blocks() -> Iterator[dict[str, Column]]:
        nonlocal count
        for rows in chain.from_iterable(stored.periods):
            count += len(rows)
            blank = np.full(len(rows), np.nan)
            values = {column: rows.groups.get(group, {}).get(name, blank) for column, (group, name) in places.items()}
            yield {"time": rows.time_ms.astype("datetime64[ms]"), "loop": rows.loop, "run": run, **values}

    with replacing(out) as draft:
        if suffix == ".parquet":
            from adapters.storage.parquet import write_parquet

            write_parquet(draft, blocks())
        else:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                writer = CsvWriter(stream, exact=places)
                for block in blocks():
                    writer.write(block)
    return count


def _column(group: str, name: str) -> str:
    return f"quality_{name}" if group == "quality" and name != "status" else name
