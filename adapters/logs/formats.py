"""The one place that picks a reader for a file."""

from collections.abc import Collection
from pathlib import Path

from adapters.logs.delimited import DelimitedTable
from adapters.logs.settings import LogFormat
from adapters.logs.table import Table


def open_table(path: Path, log_format: LogFormat, expected_names: Collection[str] = ()) -> Table:
    """Find the file's header. Names that the caller expects help to tell it from title rows."""
    return DelimitedTable(path, log_format, expected_names)
