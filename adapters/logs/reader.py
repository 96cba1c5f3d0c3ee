"""Logs as blocks of samples in strictly increasing time."""

import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError, RunError
from adapters.logs.formats import open_log
from adapters.logs.log_file import LogFile
from adapters.logs.long_form import Tags, is_long
from adapters.logs.ordering import FILE, LINE, OTHER_TAG, TIME, VALUES, Rows, Sorter, same_values
from adapters.logs.report import LogReport
from adapters.logs.settings import LogFormat

REPEATED_ROW = "repeated row"
CLASHING_ROW = "same time, other values"

_BYTES_SORTED_IN_MEMORY = 16 * 2**20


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


class LogReader:
    """Reads every file to its end before the first block, so that a refusal comes before any work is done.

    `columns` gives each signal's column names, to be tried in order. `on_scan` is told which fraction of that first
    reading is done, and `on_scanned` is given the files at its end. With `allow_text`, a column may hold no numbers.
    Each iteration starts afresh, with a new `report`.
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
    ) -> None:
        self._paths, self._columns, self._format, self._required = paths, columns, log_format, required
        self._on_scan, self._on_scanned, self._allow_text = on_scan, on_scanned, allow_text
        self.progress = 0.0
        """The fraction of the rows that has been delivered."""
        self.report = LogReport()

    def __iter__(self) -> Iterator[LogBlock]:
        self.progress, self.report = 0.0, LogReport()
        files = self._open()
        long_files = [number for number, file in enumerate(files) if file.is_long]
        with tempfile.SpooledTemporaryFile(_BYTES_SORTED_IN_MEMORY) as store:
            sorter = Sorter(store)
            self._scan(files, sorter)
            if self._on_scanned:
                self._on_scanned(files)
            total, done = len(sorter), 0
            for window in sorter.windows():
                rows = self._one_for_each_time(self._joined(window, long_files))
                done += len(window) - len(rows)
                for part in np.split(rows, np.flatnonzero(np.diff(rows[:, FILE])) + 1):
                    done += len(part)
                    self.progress = done / total
                    file = files[int(part[0, FILE])]
                    values = dict(zip(self._columns, part[:, VALUES].T.copy(), strict=True))
                    yield LogBlock(part[:, TIME].astype(np.int64), values, dict(file.matched), file.path)
        self.progress = 1.0

    def _open(self) -> list[LogFile]:
        offered = [name for names in self._columns.values() for name in names]
        tables = [open_log(path, self._format, offered) for path in self._paths]
        long = [table for table in tables if is_long(table, self._format, offered)]
        tags = Tags(long, self._format, self.report) if long else None
        settings = self._columns, self._format, self._required, self.report, self._allow_text
        return [LogFile(table, tags if table in long else None, *settings) for table in tables]

    def _scan(self, files: Sequence[LogFile], sorter: Sorter) -> None:
        for number, file in enumerate(files):
            for rows in file.rows(number):
                try:
                    sorter.add(rows)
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

    def _joined(self, rows: Rows, long_files: Sequence[int]) -> Rows:
        """Join the readings of the long form that share a time. A signal with none at that time is missing."""
        is_reading = np.isin(rows[:, FILE], long_files)
        if not is_reading.any():
            return rows
        readings = rows[is_reading]
        signals = (readings[:, VALUES] != OTHER_TAG).argmax(axis=1)
        readings = np.concatenate([self._one_for_each_time(readings[signals == each]) for each in np.unique(signals)])
        readings = readings[np.argsort(readings[:, TIME], kind="stable")]
        readings[readings == OTHER_TAG] = np.nan
        starts = np.flatnonzero(np.diff(readings[:, TIME], prepend=-np.inf))
        joined = readings[starts]
        joined[:, VALUES] = np.fmax.reduceat(readings[:, VALUES], starts)
        self.report.rows_read -= len(readings) - len(joined)
        return np.concatenate((rows[~is_reading], joined))

    def _one_for_each_time(self, rows: Rows) -> Rows:
        """Sort by time. Of rows with one time keep the most complete, and of those the first that was read."""
        rows = rows[np.lexsort((rows[:, LINE], rows[:, FILE], np.isnan(rows).sum(axis=1), rows[:, TIME]))]
        first = np.diff(rows[:, TIME], prepend=-np.inf) > 0
        kept, spare = rows[first], rows[~first]
        rivals = kept[np.searchsorted(kept[:, TIME], spare[:, TIME])]
        same = same_values(spare, rivals)
        self.report.drop(REPEATED_ROW, int(same.sum()))
        self.report.drop(CLASHING_ROW, int((~same).sum()))
        for row, rival in zip(spare[~same], rivals[~same], strict=True):
            text = f"dropped: {self._paths[int(rival[FILE])]}, line {int(rival[LINE])} has this time with other values"
            self.report.note(CLASHING_ROW, self._paths[int(row[FILE])], int(row[LINE]), text)
        return kept
