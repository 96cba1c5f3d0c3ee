"""CSV output that is quick to write and safe to open in a spreadsheet."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pyarrow as pa

Column = NDArray[Any] | Sequence[Any] | str

_ROWS_AT_ONCE = 4096
_DIGITS = 7
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])
"""Those that a float holds exactly."""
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
            self._stream.write(self._lines(columns, self._names, slice(start, start + _ROWS_AT_ONCE)))

    def _lines(self, columns: Mapping[str, Column], names: list[str], rows: slice) -> str:
        import pyarrow.compute as pc

        cells = [
            _text(column) if isinstance(column, str) else _cells(column[rows], name in self._exact)
            for name, column in ((name, columns[name]) for name in names)
        ]
        return "\n".join(pc.binary_join_element_wise(*cells, ",", null_handling="replace").to_pylist()) + "\n"


def _cells(column: NDArray[Any] | Sequence[Any], exact: bool) -> "pa.StringArray":
    import pyarrow as pa
    import pyarrow.compute as pc

    if not isinstance(column, np.ndarray) or column.dtype.kind not in "Mbiuf":
        values = column.tolist() if isinstance(column, np.ndarray) else column
        texts = {value: _text(value) for value in {value for value in values if type(value) is str}}
        form = "%r" if exact else f"%.{_DIGITS}g"
        return pa.array([texts[value] if type(value) is str else _cell(value, form) for value in values], pa.string())
    if column.dtype.kind == "M":
        return _times(column)
    if column.dtype.kind != "f":
        return pa.array(column.astype(np.uint8) if column.dtype.kind == "b" else column).cast(pa.string())
    numbers, blank = column.astype(float), ~np.isfinite(column)
    numbers[blank] = 0
    texts = pa.array(numbers if exact else _rounded(numbers), mask=blank).cast(pa.string())
    # Or a column of readings that happen to be whole would be read back as integers.
    return pc.replace_substring_regex(texts, r"^(-?\d+)$", r"\1.0") if exact and (numbers % 1 == 0).any() else texts


def _rounded(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    """The floats nearest to the significant digits, whose shortest texts are therefore those digits."""
    decimals = _DIGITS - 1 - np.floor(np.log10(np.where(numbers == 0, 1, np.abs(numbers)))).astype(int)
    scales = _POWERS_OF_TEN.take(decimals, mode="clip")
    rounded: NDArray[np.float64] = np.rint(numbers * scales) / scales
    extreme = (decimals < 0) | (decimals >= len(_POWERS_OF_TEN))
    rounded[extreme] = [float(f"{number:.{_DIGITS}g}") for number in numbers[extreme].tolist()]
    return rounded


def _times(column: NDArray[np.datetime64]) -> "pa.StringArray":
    import pyarrow as pa
    import pyarrow.compute as pc

    texts = pa.array(column.astype("datetime64[ms]"), mask=np.isnat(column)).cast(pa.string())
    texts = pc.replace_substring(pc.replace_substring(texts, " ", "T"), ".000", "")
    return pc.binary_join_element_wise(texts, "Z", "")


def _cell(value: object, form: str) -> str:
    if isinstance(value, float | np.floating):
        return form % float(value) if math.isfinite(value) else ""
    return "" if value is None else _text(str(value))


def _text(text: str) -> str:
    if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text):
        text = "'" + text
    # Spreadsheets in many countries split at semicolons, which would expose a formula after one.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
