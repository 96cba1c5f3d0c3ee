"""A small table without times. Every row is a case, so a faulty one is refused rather than dropped."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.logs.columns import Columns
from adapters.logs.formats import open_table
from adapters.logs.numbers import NumberReader
from adapters.logs.settings import LogFormat
from adapters.logs.table import Batch, Table, quoted, refusal

MAX_CASES = 100_000

_TOTALS = ("total", "totals", "sum")
_AS_FOUND = LogFormat()


class Cases:
    def __init__(self, table: Table, rows: Batch, log_format: LogFormat) -> None:
        self.path = table.path
        self.names = [name for name in table.names if name]
        self.lines = rows.lines
        self._rows = rows
        self._columns = Columns(table.path, table.names)
        self._numbers = NumberReader(table, log_format)
        self._numbers.learn(rows, range(len(table.names)))

    def has(self, name: str) -> bool:
        return self._columns.has(name)

    def text(self, name: str) -> list[str]:
        return [cell.strip() for cell in self._rows.columns[self._index(name)]]

    def numbers(self, name: str, *, may_be_blank: bool = True) -> NDArray[np.float64]:
        """NaN where the cell is blank. Anything else that is not a number is an InputError."""
        values = self._numbers.read(self._rows, self._index(name)).values
        for line, cell, value in zip(self.lines, self.text(name), values, strict=True):
            if cell and math.isnan(value):
                cause = f"{quoted(cell)} in column {name!r} is not a usable number"
                fix = "Write a bare number" + (", or leave the cell blank" if may_be_blank else "")
                raise refusal(self.path, line, cause, fix)
        return values

    def cells(self, name: str) -> list[str | float]:
        """The column for echoing: numbers as numbers, and everything else as it was written."""
        texts = self.text(name)
        try:
            values = self._numbers.read(self._rows, self._index(name)).values.tolist()
        except InputError:  # labels such as 1.1 in a file with decimal commas
            return list(texts)
        return [
            text if math.isnan(value) or text.isalpha() else value for text, value in zip(texts, values, strict=True)
        ]

    def _index(self, name: str) -> int:
        index = self._columns.find(name)
        if index is None:
            raise self._columns.absent(name, [name], "Add the column, or correct its name")
        return index


def read_cases(path: Path, log_format: LogFormat = _AS_FOUND, *, row_is: str = "case") -> Cases:
    table = open_table(path, log_format)
    columns: list[list[str]] = [[] for _ in table.names]
    lines: list[int] = []
    for batch in table.batches():
        for skipped in batch.skipped:
            if skipped.fault:
                raise refusal(path, skipped.line, skipped.fault, "Correct the row, or start it with # to leave it out")
        lines += batch.lines
        for column, cells in zip(columns, batch.columns, strict=True):
            column += cells
        if len(lines) > MAX_CASES:
            raise InputError(f"{path}: there are more than {MAX_CASES:,} cases. Split the file.")
    if lines and columns[0][-1].strip().casefold() in _TOTALS:
        lines, columns = lines[:-1], [column[:-1] for column in columns]
    if not lines:
        raise InputError(f"{path}: there are no rows below the header. Add a row for each {row_is}.")
    return Cases(table, Batch(lines, columns), log_format)
