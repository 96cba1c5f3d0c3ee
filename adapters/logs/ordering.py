"""Sorting any number of rows by time in bounded memory."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]
"""One row for each sample: its time, file and line, which a float holds exactly, and then its values."""

TIME, FILE, LINE, VALUES = 0, 1, 2, slice(3, None)
OTHER_TAG = np.inf
"""In a row of the long form, the value of each signal but the row's own. No reading is ever infinite."""

ROWS_IN_A_PAGE = 128
PAGES_IN_A_WINDOW = 64


@dataclass(frozen=True)
class _Run:
    """Sorted rows in the store, with the time at which each page of them begins."""

    offset: int
    length: int
    width: int
    page_times: NDArray[np.float64]
    last_time: float


class Sorter:
    """Keeps sorted runs in a file, and merges them one window of time after another."""

    def __init__(self, store: IO[bytes]) -> None:
        self._store = store
        self._runs: list[_Run] = []

    def __len__(self) -> int:
        return sum(run.length for run in self._runs)

    def add(self, rows: Rows) -> None:
        if len(rows):
            rows = rows[np.argsort(rows[:, TIME], kind="stable")]
            offset = self._store.seek(0, os.SEEK_END)
            self._store.write(rows.tobytes())
            page_times = rows[::ROWS_IN_A_PAGE, TIME].copy()
            self._runs.append(_Run(offset, len(rows), rows.shape[1], page_times, rows[-1, TIME]))

    def windows(self) -> Iterator[Rows]:
        """Consecutive spans of time. Each holds all its rows, in no particular order."""
        if not self._runs:
            return
        starts = np.unique(np.sort(np.concatenate([run.page_times for run in self._runs]))[::PAGES_IN_A_WINDOW])
        firsts = np.array([run.page_times[0] for run in self._runs])
        lasts = np.array([run.last_time for run in self._runs])
        for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
            overlapping = np.flatnonzero((firsts < end) & (lasts >= start))
            yield np.concatenate([self._between(self._runs[index], start, end) for index in overlapping])

    def _between(self, run: _Run, start: float, end: float) -> Rows:
        first = max(0, int(np.searchsorted(run.page_times, start)) - 1) * ROWS_IN_A_PAGE
        stop = min(run.length, int(np.searchsorted(run.page_times, end)) * ROWS_IN_A_PAGE)
        row_bytes = run.width * np.dtype(np.float64).itemsize
        self._store.seek(run.offset + first * row_bytes)
        rows = np.frombuffer(self._store.read((stop - first) * row_bytes)).reshape(-1, run.width)
        return rows[(rows[:, TIME] >= start) & (rows[:, TIME] < end)]


def same_values(first: Rows, second: Rows) -> NDArray[np.bool_]:
    one, other = first[:, VALUES], second[:, VALUES]
    return np.asarray(((one == other) | (np.isnan(one) & np.isnan(other))).all(axis=1))
