"""Logs as blocks of samples in strictly increasing time."""

import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError, RunError
from adapters.logs.formats import open_log
from adapters.logs.log_file import LogFile
from adapters.logs.long_form import Tags, is_long
from adapters.logs.loops import loop_signal
from adapters.logs.ordering import FILE, LINE, SERIES, TIME, VALUES, Rows, Sorter, same_values, starts_anew
from adapters.logs.report import LogReport
from adapters.logs.settings import LogFormat

REPEATED_ROW = "repeated row"
CLASHING_ROW = "same time, other values"

_BYTES_SORTED_IN_MEMORY = 16 * 2**20
_CELLS_IN_A_BLOCK = 2**21


@dataclass(frozen=True)
class LogBlock:
    """Consecutive samples from one file."""

    time_ms: NDArray[np.int64]
    """Milliseconds since 1970, in UTC."""
    values: dict[str, NDArray[np.float64]]
    """Every signal, in the file's unit, with NaN for a missing value."""
    columns: dict[str, str]
    """For each signal that the file has, the offered name that found it."""
    path: Path
    present: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    """With `by_loop`, at which times each loop has a row. Empty for files without a `loop` column."""


class LogReader:
    """Reads every file to its end before the first block, so that a refusal comes before any work is done.

    `columns` gives each signal's column names, to be tried in order. `on_scan` is told which fraction of that first
    reading is done, and `on_scanned` is given the files at its end. With `allow_text`, a column may hold no numbers.
    Each iteration starts afresh, with a new `report`.

    With `by_loop`, files that have a `loop` column give one sample for each time. `columns` and `required` then apply
    to each of those loops, and a block's `values` and `columns` are keyed by `loop_signal`.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        columns: Mapping[str, Sequence[str]],
        log_format: LogFormat,
        required: Collection[str] = (),
        on_scan: Callable[[float], None] | None = None,
        on_scanned: Callable[[Sequence[LogFile]], None] | None = None,
        allow_text: bool = False,
        by_loop: Sequence[str] | None = None,
    ) -> None:
        self._by_loop = None if by_loop is None else list(dict.fromkeys(by_loop))
        self._paths, self._columns, self._format, self._required = paths, columns, log_format, required
        self._on_scan, self._on_scanned, self._allow_text = on_scan, on_scanned, allow_text
        self.progress = 0.0
        """The fraction of the rows that has been delivered."""
        self.report = LogReport()

    def __iter__(self) -> Iterator[LogBlock]:
        self.progress, self.report = 0.0, LogReport()
        files = self._open()
        with tempfile.SpooledTemporaryFile(_BYTES_SORTED_IN_MEMORY) as store:
            sorter = Sorter(store)
            self._scan(files, sorter)
            if self._on_scanned:
                self._on_scanned(files)
            total, done = len(sorter), 0
            has_loops = any(file.has_loops for file in files)
            for window in sorter.windows():
                count = sum(map(len, window.values()))
                times = np.unique(np.concatenate([rows[:, TIME] for rows in window.values()]))
                blocks = self._loop_blocks(window[False], files) if has_loops else self._blocks(window, times, files)
                for block in blocks:
                    share = int(np.searchsorted(times, block.time_ms[-1], side="right")) / len(times)
                    self.progress = (done + share * count) / total
                    yield block
                done += count
        self.progress = 1.0

    def _open(self) -> list[LogFile]:
        offered = [name for names in self._columns.values() for name in names]
        tables = [open_log(path, self._format, offered) for path in self._paths]
        long = [table for table in tables if is_long(table, self._format, offered)]
        tags = Tags(long, self._format, self.report) if long else None
        settings = self._columns, self._format, self._required, self.report, self._allow_text, self._by_loop
        files = [LogFile(table, tags if table in long else None, *settings) for table in tables]
        if with_loops := next((file for file in files if file.has_loops), None):
            _check_alike(with_loops, files)
        return files

    def _scan(self, files: Sequence[LogFile], sorter: Sorter) -> None:
        for number, file in enumerate(files):
            for rows in file.rows(number):
                try:
                    sorter.add(rows, file.is_long)
                except OSError as error:
                    raise RunError(
                        f"{file.path}: cannot be sorted in the temporary folder ({error.strerror}). "
                        "Set TMPDIR to a folder with more room."
                    ) from None
                if self._on_scan:
                    self._on_scan((number + file.fraction_read) / len(files))
        undated = [file.path for file in files if file.uses_start]
        if len(undated) > 1:
            raise InputError(
                f"{undated[0]} and {undated[1]} have no dates, and cannot both begin at the start given under [log]. "
                "Read them one at a time, or export them with dates."
            )

    def _blocks(
        self, window: Mapping[bool, Rows], times: NDArray[np.float64], files: Sequence[LogFile]
    ) -> Iterator[LogBlock]:
        by_kind = {is_long: self._one_for_each_time(rows) for is_long, rows in window.items()}
        for start, end in _spans(times, len(self._columns)):
            parts = {is_long: _between(rows, start, end) for is_long, rows in by_kind.items()}
            if True in parts:
                parts[True] = self._joined(parts[True])
            rows, *more = parts.values()
            if more:
                rows = self._one_for_each_time(np.concatenate((rows, *more)))
            for part in np.split(rows, np.flatnonzero(np.diff(rows[:, FILE])) + 1):
                file = files[int(part[0, FILE])]
                values = dict(zip(self._columns, part[:, VALUES].T.copy(), strict=True))
                yield LogBlock(part[:, TIME].astype(np.int64), values, dict(file.matched), file.path)

    def _joined(self, readings: Rows) -> Rows:
        """Join the readings of the long form that share a time. A signal with none at that time is missing."""
        _, firsts, samples = np.unique(readings[:, TIME], return_index=True, return_inverse=True)
        rows = np.full((len(firsts), VALUES.start + len(self._columns)), np.nan)
        rows[:, :SERIES], rows[:, SERIES] = readings[firsts, :SERIES], 0
        rows[samples, VALUES.start + readings[:, SERIES].astype(int)] = readings[:, VALUES.start]
        self.report.rows_read -= len(readings) - len(rows)
        return rows

    def _loop_blocks(self, window: Rows, files: Sequence[LogFile]) -> Iterator[LogBlock]:
        """Join the rows of the loops that share a time. A block's path is that of its first row."""
        window, loops = self._one_for_each_time(window), self._by_loop or []
        keys = [loop_signal(loop, signal) for loop in loops for signal in self._columns]
        matched = {signal: name for file in files for signal, name in file.matched.items()}
        columns = {loop_signal(loop, signal): name for loop in loops for signal, name in matched.items()}
        for start, end in _spans(np.unique(window[:, TIME]), len(keys)):
            rows = _between(window, start, end)
            times, samples = np.unique(rows[:, TIME], return_inverse=True)
            owners = rows[:, SERIES].astype(int)
            values = np.full((len(loops), len(self._columns), len(times)), np.nan)
            present = np.zeros((len(loops), len(times)), bool)
            values[owners, :, samples], present[owners, samples] = rows[:, VALUES], True
            self.report.rows_read -= len(rows) - len(times)
            yield LogBlock(
                times.astype(np.int64),
                dict(zip(keys, values.reshape(len(keys), len(times)), strict=True)),
                dict(columns),
                files[int(rows[0, FILE])].path,
                dict(zip(loops, present, strict=True)),
            )

    def _one_for_each_time(self, rows: Rows) -> Rows:
        """Sort by time and series. Of rows that share both keep the most complete, and of those the first read."""
        gaps = np.isnan(rows).sum(axis=1)
        rows = rows[np.lexsort((rows[:, LINE], rows[:, FILE], gaps, rows[:, SERIES], rows[:, TIME]))]
        first = starts_anew(rows)
        kept, spare = rows[first], rows[~first]
        rivals = kept[first.cumsum()[~first] - 1]
        same = same_values(spare, rivals)
        self.report.drop(REPEATED_ROW, int(same.sum()))
        self.report.drop(CLASHING_ROW, int((~same).sum()))
        for row, rival in zip(spare[~same], rivals[~same], strict=True):
            text = f"dropped: {self._paths[int(rival[FILE])]}, line {int(rival[LINE])} has this time with other values"
            self.report.note(CLASHING_ROW, self._paths[int(row[FILE])], int(row[LINE]), text)
        return kept


def _spans(times: NDArray[np.float64], signals: int) -> Iterator[tuple[float, float]]:
    """Cut rising times so that a block of this many signals stays small."""
    starts = times[:: max(1, _CELLS_IN_A_BLOCK // max(1, signals))].tolist()
    return zip(starts, [*starts[1:], np.inf], strict=True)


def _between(rows: Rows, start: float, end: float) -> Rows:
    first, last = np.searchsorted(rows[:, TIME], (start, end))
    return rows[first:last]


def _check_alike(first: LogFile, files: Sequence[LogFile]) -> None:
    """Rows of several files are joined into one sample, and a column's name may decide its unit."""
    names: dict[str, tuple[str, Path]] = {}
    for file in files:
        if not file.has_loops:
            raise InputError(f"{first.path} has a loop column and {file.path} has none. Read them one at a time.")
        for signal, name in file.matched.items():
            other, path = names.setdefault(signal, (name, file.path))
            if other != name:
                raise InputError(
                    f"{signal} is called {other!r} in {path} and {name!r} in {file.path}. "
                    "Give it one name in all files that have a loop column, or read them one at a time."
                )
