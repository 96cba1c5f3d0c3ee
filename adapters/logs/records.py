"""Splitting lines of text into cells, so that a stray quote spoils one line and no more."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from adapters.logs.table import refusal

MAX_LINE_CHARACTERS = 1_000_000
MAX_LINES_IN_A_CELL = 20

_CHARACTERS_AT_ONCE = 65_536

Line = tuple[int, str]
Record = tuple[int, list[str]]


class Lines:
    """The numbered lines of a stream, without their ends."""

    def __init__(self, path: Path, stream: TextIO) -> None:
        self._path, self._stream = path, stream
        self.unfinished: int | None = None
        """The number of the last line, once it has turned out to have no line end."""

    def __iter__(self) -> Iterator[Line]:
        number, rest = 1, ""
        while chunk := self._stream.read(_CHARACTERS_AT_ONCE):
            lines = (rest + chunk).split("\n")
            if len(lines[0]) > MAX_LINE_CHARACTERS:
                cause = f"the line is longer than {MAX_LINE_CHARACTERS:,} characters"
                raise refusal(self._path, number, cause, "Export a table with one record on each line")
            rest = lines.pop()
            yield from enumerate(lines, start=number)
            number += len(lines)
        if rest.strip("\x1a"):
            self.unfinished = number
            yield number, rest


def records(lines: Iterable[Line], separator: str) -> Iterator[Record]:
    """The cells of each record, with the number of its first line."""
    source = iter(lines)
    ahead: list[Line] = []
    while entry := (ahead.pop(0) if ahead else next(source, None)):
        number, line = entry
        text = line.strip("\ufeff\x1a\0")
        if '"' not in text:
            yield number, text.split() if separator == " " else text.split(separator)
        elif (cells := _unquoted(text, separator)) is not None:
            yield number, cells
        else:
            ahead += islice(source, MAX_LINES_IN_A_CELL - len(ahead))
            cells, taken = _continued(text, ahead, separator)
            del ahead[:taken]
            yield number, cells


def _unquoted(text: str, separator: str) -> list[str] | None:
    """The cells, or None if a quote is still open at the end."""
    reader = csv.reader([text.strip(" "), ""], delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    return cells if reader.line_num == 1 else None


def _continued(text: str, ahead: list[Line], separator: str) -> tuple[list[str], int]:
    """Close an open quote on the following lines. Returns the cells, and how many lines that took."""
    joined = text
    for taken, (_, line) in enumerate(ahead, start=1):
        if start_alike(line, text):
            break  # the next record begins, so the quote was a stray one
        joined += "\n" + line
        if (cells := _unquoted(joined, separator)) is not None:
            return cells, taken
    return text.split(separator), 0


def start_alike(first: str, second: str) -> bool:
    """Whether two texts begin with the same pattern of digits and signs, as two time stamps do."""
    return _shape(first) == _shape(second)


def _shape(text: str) -> str:
    return re.sub(r"\d", "0", text.lstrip('" ')[:8])
