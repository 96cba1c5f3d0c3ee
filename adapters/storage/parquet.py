"""Parquet files of samples, written a block at a time."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.logs.writer import Column

_ROWS_AT_ONCE = 16_384
_TIME = pa.timestamp("ms", "UTC")


def write_parquet(path: Path, blocks: Iterable[Mapping[str, Column]]) -> None:
    """Takes one block or more, with the same columns. `time` is datetime64 in UTC, and a string fills its column."""
    tables = map(_table, blocks)
    held = [next(tables)]
    with pq.ParquetWriter(path, held[0].schema, compression="zstd") as writer:
        for table in tables:
            if sum(map(len, held)) >= _ROWS_AT_ONCE:
                writer.write_table(pa.concat_tables(held))
                held = []
            held.append(table)
        writer.write_table(pa.concat_tables(held))


def _table(columns: Mapping[str, Column]) -> pa.Table:
    count = len(columns["time"])
    arrays = {
        name: pa.repeat(column, count)
        if isinstance(column, str)
        else pa.array(np.asarray(column), _TIME if name == "time" else None, from_pandas=True)
        for name, column in columns.items()
    }
    return pa.table(arrays)
