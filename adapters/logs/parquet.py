"""A Parquet file as a table. Its rows are counted from 1, in place of lines."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from adapters.errors import InputError
from adapters.logs.cells import as_cell
from adapters.logs.layout import check_width
from adapters.logs.table import CELLS_IN_A_BATCH, SAMPLE_LINES, Batch, Typed

_BUFFER_BYTES = 65_536


class ParquetTable:
    description = "Parquet"
    headings: Sequence[Sequence[str]] = ()
    prefers_decimal_point = False

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._open() as file:
            self.names: list[str] = [" ".join(name.split()) for name in file.schema_arrow.names]
        check_width(path, 1, len(self.names))

    def batches(self) -> Iterator[Batch]:
        size, done = max(SAMPLE_LINES, CELLS_IN_A_BATCH // max(1, len(self.names))), 0
        with self._open() as file:
            for group in range(file.num_row_groups):
                for rows in file.iter_batches(size, [group], use_threads=False):
                    lines = list(range(done + 1, done + 1 + len(rows)))
                    done += len(rows)
                    yield Batch(lines, list(map(_cells, rows.columns)), fraction_read=done / file.metadata.num_rows)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            with pq.ParquetFile(self.path, buffer_size=_BUFFER_BYTES, pre_buffer=False) as file:
                yield file
        except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
            raise InputError(
                f"{self.path}: the Parquet data is damaged or cut off ({str(error).strip()}). Copy or export it again."
            ) from None


def _cells(column: Any) -> list[str]:
    kind = column.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        # Arrow writes the shortest text for the column's own precision: 0.1 in 32 bits stays 0.1.
        return [Typed(text) if text else "" for text in column.cast(pa.string()).to_pylist()]
    if pa.types.is_timestamp(kind):
        moments = column.cast(pa.timestamp("us"), safe=False).to_pylist()
        if kind.tz:
            return [moment.isoformat() + "Z" if moment else "" for moment in moments]
        return list(map(as_cell, moments))
    return list(map(as_cell, column.to_pylist()))
