"""Samples as the journal holds them: little-endian records of an int64 time and one float64 for each field."""

import heapq
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from adapters.storage.records import Rows, storable_field

Layout = tuple[tuple[str, tuple[str, ...]], ...]
"""Each group with its fields, in the order of the record."""


@dataclass(frozen=True, slots=True, eq=False)
class Block:
    """Records in time order. Values are handled as their 64 bits, so that no float is ever altered."""

    layout: Layout
    records: NDArray[np.int64]

    @classmethod
    def from_rows(cls, rows: Rows) -> Self:
        layout = tuple([(group, tuple(fields)) for group, fields in rows.groups.items()])
        columns: list[NDArray[np.float64]] = []
        for fields in rows.groups.values():
            columns += fields.values()
        records = np.empty((len(rows), 1 + len(columns)), "<i8")
        records[:, 0] = rows.time_ms
        if len(records) == 1:  # a live sample, for which joining arrays would be most of the cost of storing it
            records.view("<f8")[0, 1:] = [values.item() for values in columns]
        elif columns:
            records[:, 1:] = np.concatenate(columns, dtype="<f8").view("<i8").reshape(len(columns), len(rows)).T
        return cls(layout, _sorted(records))

    @classmethod
    def from_bytes(cls, layout: Layout, data: bytes) -> Self:
        width = 1 + sum(len(fields) for _, fields in layout)
        return cls(layout, _sorted(np.frombuffer(data, "<i8").reshape(-1, width)))

    @property
    def time_ms(self) -> NDArray[np.int64]:
        return self.records[:, 0]

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, samples: slice) -> "Block":
        return Block(self.layout, self.records[samples])

    def between(self, start_ms: int, end_ms: int) -> "Block":
        first, last = np.searchsorted(self.time_ms, (start_ms, end_ms))
        return self[first:last]

    def digest(self) -> NDArray[np.float64]:
        """The lowest, highest, sum and count of each column, time first. Long periods are drawn from these."""
        values = self.records.view("<f8").copy()
        values[:, 0] = self.time_ms
        known = np.isfinite(values)
        extremes = np.fmin.reduce(values), np.fmax.reduce(values)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.array([*extremes, values.sum(axis=0, where=known), known.sum(axis=0)], "<f8")

    def to_rows(self, loop: str) -> Rows:
        columns = iter(self.records.view("<f8").T[1:])
        groups = {group: {name: next(columns) for name in fields} for group, fields in self.layout}
        return Rows(loop, self.time_ms, groups)


@dataclass(frozen=True, slots=True, eq=False)
class Digests:
    """`Block.digest` of several blocks: each array has those four rows, and a column for each block."""

    time_ms: NDArray[np.float64]
    groups: dict[str, dict[str, NDArray[np.float64]]]

    @classmethod
    def from_bytes(cls, layout: Layout, parts: Sequence[bytes]) -> Self:
        columns = iter(np.frombuffer(b"".join(parts), "<f8").reshape(len(parts), 4, -1).T)
        return cls(next(columns), {group: {name: next(columns) for name in fields} for group, fields in layout})


def layout_to_json(layout: Layout) -> str:
    return json.dumps({group: [storable_field(name) for name in fields] for group, fields in layout})


@lru_cache(maxsize=1024)
def layout_from_json(text: str) -> Layout:
    return tuple((group, tuple(fields)) for group, fields in json.loads(text).items())


def interleave(blocks: Iterable[Block]) -> Iterator[Block]:
    """Cut blocks, given in the order of their first times, wherever they overlap, so that time never steps back."""
    waiting: list[tuple[int, int, Block]] = []

    def release(until_ms: float) -> Iterator[Block]:
        while waiting and waiting[0][0] <= until_ms:
            _, order, block = heapq.heappop(waiting)
            limit_ms = min(until_ms, waiting[0][0]) if waiting else until_ms
            cut = int(np.searchsorted(block.time_ms, limit_ms, side="right"))
            if cut < len(block):
                heapq.heappush(waiting, (int(block.time_ms[cut]), order, block[cut:]))
            yield block[:cut]

    for order, block in enumerate(blocks):
        if len(block):
            first_ms = int(block.time_ms[0])
            yield from release(first_ms)
            heapq.heappush(waiting, (first_ms, order, block))
    yield from release(np.inf)


def _sorted(records: NDArray[np.int64]) -> NDArray[np.int64]:
    time_ms = records[:, 0]
    if len(records) < 2 or (time_ms[1:] >= time_ms[:-1]).all():
        return records
    return records[np.argsort(time_ms, kind="stable")]
