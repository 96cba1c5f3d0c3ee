"""A bounded record of any length of results, for charts."""

from collections.abc import Mapping

import numpy as np

from models.jit import Array

_BUCKETS = 1500
_FIRST_WIDTH_S = 0.125


class Thinned:
    """The lowest, highest and mean value of each column in buckets of time, which widen as the run grows."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._width = _FIRST_WIDTH_S
        self._keys = np.empty(0)
        self._stats = np.empty((4, 0, 0))
        """Lowest, highest, sum and count, by bucket and column. Column 0 is the time."""

    def add(self, times: Array, columns: Mapping[str, Array]) -> None:
        self._names = list(columns)
        values = np.column_stack((times, *columns.values()))
        stats = np.array([values, values, np.nan_to_num(values), np.isfinite(values)])
        self._stats = np.concatenate((self._stats, stats), axis=1) if len(self._keys) else stats
        self._keys = np.concatenate((self._keys, times // self._width))
        if len(self._keys) > _BUCKETS:
            self._merge()

    def _merge(self) -> None:
        while len(starts := np.flatnonzero(np.diff(self._keys, prepend=-np.inf))) > _BUCKETS:
            self._keys, self._width = self._keys // 2, self._width * 2
        joins = np.fmin, np.fmax, np.add, np.add
        self._stats = np.array([join.reduceat(table, starts) for join, table in zip(joins, self._stats, strict=True)])
        self._keys = self._keys[starts]

    def series(self, longest_gap_s: float) -> tuple[Array, dict[str, Array]]:
        """Times, and for each column three rows: lowest, mean and highest. A gap in time is a blank point."""
        if not len(self._keys):
            return np.empty(0), {}
        low, high, total, count = self._stats
        table = np.array([low, np.divide(total, count, out=np.full_like(total, np.nan), where=count > 0), high])
        gaps = np.flatnonzero(low[1:, 0] - high[:-1, 0] > longest_gap_s) + 1
        times = np.insert(table[1, :, 0], gaps, high[gaps - 1, 0])
        table = np.insert(table, gaps, np.nan, axis=1)
        return times, {name: table[:, :, column] for column, name in enumerate(self._names, 1)}
