"""Parquet files of samples, written and read a block at a time."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from adapters.errors import InputError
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


def read_parquet(path: Path, names: Collection[str]) -> Iterator[dict[str, Column]]:
    """`time`, and those of the named columns that the file has, as floats."""
    try:
        with pq.ParquetFile(path) as file:
            schema = file.schema_arrow
            if "time" not in schema.names or not getattr(schema.field("time").type, "tz", None):
                raise InputError(f"{path}: has no column `time` of times with a zone. Use a file from `twin export`.")
            present = [name for name in names if name in schema.names]
            for batch in file.iter_batches(_ROWS_AT_ONCE, columns=["time", *present]):
                values = {name: batch[name].cast(pa.float64()).to_numpy(zero_copy_only=False) for name in present}
                yield {"time": batch["time"].cast(_TIME, safe=False).to_numpy(zero_copy_only=False), **values}
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: cannot be read as Parquet ({error}). Export or copy it again.") from None


def _table(columns: Mapping[str, Column]) -> pa.Table:
    count = len(columns["time"])
    arrays = {
        name: pa.repeat(column, count)
        if isinstance(column, str)
        else pa.array(np.asarray(column), _TIME if name == "time" else None, from_pandas=True)
        for name, column in columns.items()
    }
    return pa.table(arrays)
