"""Files of a field that have a `loop` column, and a row for each loop and time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adapters.logs.columns import Columns
from adapters.logs.formats import open_log
from adapters.logs.long_form import is_long
from adapters.logs.settings import LogFormat
from adapters.logs.table import Batch, Table

OTHER_LOOP = "loop not in use"
_COLUMN = "loop"


def loop_signal(loop: str, signal: str) -> str:
    """The key of one loop's signal in `LogBlock.values`. No signal's name has a slash, so no two keys are alike."""
    return f"{loop}/{signal}"


def loop_column(table: Table) -> int | None:
    return Columns(table.path, table.names).find(_COLUMN)


def has_loop_column(path: Path, log_format: LogFormat, offered: Sequence[str] = ()) -> bool:
    """Whether `by_loop` applies to this file. `offered` are column names that help to find its header."""
    table = open_log(path, log_format, offered)
    return loop_column(table) is not None and not is_long(table, log_format, offered)


class LoopColumn:
    """Tells which of the wanted loops each row belongs to."""

    def __init__(self, column: int, loops: Sequence[str]) -> None:
        self._column = column
        # CSV output puts an apostrophe before a name that a spreadsheet would take for a formula.
        self._indexes = {f"'{loop}".strip(): index for index, loop in enumerate(loops)}
        self._indexes |= {loop.strip(): index for index, loop in enumerate(loops)}
        self._indexes |= {loop: index for index, loop in enumerate(loops)}

    def read(self, batch: Batch) -> NDArray[np.int64]:
        """Each row's index among the loops, or -1."""
        cells, known = batch.columns[self._column], self._indexes
        indexes = {cell: known.get(cell, known.get(cell.strip(), -1)) for cell in set(cells)}
        return np.array([indexes[cell] for cell in cells], np.int64)
