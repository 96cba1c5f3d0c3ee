"""CSV output that is quick to write and safe to open in a spreadsheet."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any] | Sequence[Any] | str

_ROWS_AT_ONCE = 4096
_FORMULA = re.compile(r"[\t\r]|\s*[-+=@]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class CsvWriter:
    """Appends blocks of rows. Floats get 7 significant digits, or all of them in the columns named in `exact`."""

    def __init__(self, stream: TextIO, exact: Collection[str] = (), *, header: bool = True) -> None:
        self._stream, self._header = stream, header
        self._exact = frozenset(exact)
        self._names: list[str] | None = None

    def write(self, columns: Mapping[str, Column]) -> None:
        """The first call writes the header and fixes the columns. A string is repeated on every row."""
        lengths = {len(column) for column in columns.values() if not isinstance(column, str)}
        if len(lengths) != 1:
            raise ValueError(f"a block needs columns of one length, not {sorted(lengths)}")
        if self._names is None:
            self._names = list(columns)
            if self._header:
                self._stream.write(",".join(map(_text, self._names)) + "\n")
        elif set(columns) != set(self._names):
            raise ValueError(f"a block must have the columns of the header: {self._names}")
        for start in range(0, lengths.pop(), _ROWS_AT_ONCE):
            formats, cells = [], []
            for name in self._names:
                column = columns[name]
                if isinstance(column, str):
                    formats.append(_text(column).replace("%", "%%"))
                else:
                    form, values = _prepared(column[start : start + _ROWS_AT_ONCE], name in self._exact)
                    formats.append(form)
                    cells.append(values)
            row = ",".join(formats) + "\n"
            self._stream.write("".join(map(row.__mod__, zip(*cells, strict=True))))


def _prepared(column: NDArray[Any] | Sequence[Any], exact: bool) -> tuple[str, list[Any]]:
    """A format for the column, and the values to put through it."""
    form = "%r" if exact else "%.7g"
    if not isinstance(column, np.ndarray):
        return "%s", [_cell(value, form) for value in column]
    if column.dtype.kind == "M":
        return "%s", _times(column)
    if column.dtype.kind in "biu":
        return "%d", column.tolist()
    if column.dtype.kind != "f":
        return _prepared(column.tolist(), exact)
    finite = np.isfinite(column)
    if finite.all():
        return form, column.tolist()
    return "%s", [form % value if known else "" for value, known in zip(column.tolist(), finite.tolist(), strict=True)]


def _times(column: NDArray[np.datetime64]) -> list[str]:
    texts = np.datetime_as_string(column.astype("datetime64[ms]")).tolist()
    return ["" if text == "NaT" else text.removesuffix(".000") + "Z" for text in texts]


def _cell(value: object, form: str) -> str:
    if isinstance(value, float | np.floating):
        return form % float(value) if math.isfinite(value) else ""
    return "" if value is None else _text(str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    # Spreadsheets in many countries split at semicolons, which would expose a formula after one.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
