"""Sorting any number of rows by time in bounded memory."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.float64]
"""The rows of a file: their time, file, line and series, which a float holds exactly, and then their values.

A time should come once in each series. That is the one signal of a row in the long form, the loop of a row in a file
with a `loop` column, and otherwise 0.
"""

TIME, FILE, LINE, SERIES, VALUES = 0, 1, 2, 3, slice(4, None)

ROWS_IN_A_PAGE = 128
PAGES_IN_A_WINDOW = 64

_MOST_CELLS_IN_A_PAGE = 16_384
_MOST_CELLS_IN_A_WINDOW = 4 * 2**20


@dataclass(frozen=True)
class _Run:
    """Sorted rows in the store, with the time at which each page of them begins."""

    offset: int
    length: int
    width: int
    page_times: NDArray[np.float64]
    last_time: float
    is_long: bool


def _page_rows(width: int) -> int:
    return max(1, min(ROWS_IN_A_PAGE, _MOST_CELLS_IN_A_PAGE // width))


class Sorter:
    """Keeps sorted runs in a file, and merges them one window of time after another."""

    def __init__(self, store: IO[bytes]) -> None:
        self._store = store
        self._runs: list[_Run] = []

    def __len__(self) -> int:
        return sum(run.length for run in self._runs)

    def add(self, rows: Rows, is_long: bool) -> None:
        if len(rows):
            rows = rows[np.argsort(rows[:, TIME], kind="stable")]
            offset = self._store.seek(0, os.SEEK_END)
            self._store.write(rows.tobytes())
            page_times = rows[:: _page_rows(rows.shape[1]), TIME].copy()
            self._runs.append(_Run(offset, len(rows), rows.shape[1], page_times, rows[-1, TIME], is_long))

    def windows(self) -> Iterator[dict[bool, Rows]]:
        """Consecutive spans of time. Each holds all its rows, in no particular order, by whether they are long."""
        if not self._runs:
            return
        firsts = np.array([run.page_times[0] for run in self._runs])
        lasts = np.array([run.last_time for run in self._runs])
        page_times = np.sort(np.concatenate([run.page_times for run in self._runs]))
        starts = np.unique(page_times[:: self._window_pages(firsts, lasts)])
        for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
            parts = defaultdict(list)
            for index in np.flatnonzero((firsts < end) & (lasts >= start)):
                if len(rows := self._between(self._runs[index], start, end)):
                    parts[self._runs[index].is_long].append(rows)
            yield {is_long: np.concatenate(rows) for is_long, rows in parts.items()}

    def _window_pages(self, firsts: NDArray[np.float64], lasts: NDArray[np.float64]) -> int:
        """A window reads a page of every run that it meets, so it grows with their number, as far as memory allows."""
        at_once = (np.arange(1, len(firsts) + 1) - np.searchsorted(np.sort(lasts), np.sort(firsts))).max()
        page_cells = max(run.width * _page_rows(run.width) for run in self._runs)
        return max(PAGES_IN_A_WINDOW, min(int(at_once), _MOST_CELLS_IN_A_WINDOW // page_cells))

    def _between(self, run: _Run, start: float, end: float) -> Rows:
        page = _page_rows(run.width)
        first = max(0, int(np.searchsorted(run.page_times, start)) - 1) * page
        stop = min(run.length, int(np.searchsorted(run.page_times, end)) * page)
        row_bytes = run.width * np.dtype(np.float64).itemsize
        self._store.seek(run.offset + first * row_bytes)
        rows = np.frombuffer(self._store.read((stop - first) * row_bytes)).reshape(-1, run.width)
        return rows[(rows[:, TIME] >= start) & (rows[:, TIME] < end)]


def groups(keys: NDArray[np.generic]) -> list[NDArray[np.intp]]:
    """For each key, where it occurs."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1) if len(keys) else []


def starts_anew(rows: Rows) -> NDArray[np.bool_]:
    """Which rows differ from the one before in time or series."""
    return np.asarray((np.diff(rows[:, TIME], prepend=-np.inf) != 0) | (np.diff(rows[:, SERIES], prepend=-1) != 0))


def same_values(first: Rows, second: Rows) -> NDArray[np.bool_]:
    one, other = first[:, VALUES], second[:, VALUES]
    return np.asarray(((one == other) | (np.isnan(one) & np.isnan(other))).all(axis=1))
