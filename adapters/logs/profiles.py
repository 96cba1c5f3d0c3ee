"""What a column holds, in brief: the spread of its values, and the unit that the file gives it."""

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.logs.table import Table
from adapters.units import usual_spelling

_VALUES_KEPT = 2048
_SHARES = np.linspace(0.005, 0.995, 100)
_BRACKETED = re.compile(r"[(\[](.{1,12})[)\]]$")


@dataclass(frozen=True)
class Profile:
    name: str
    unit: str | None
    count: int
    lowest: float
    highest: float
    percentiles: NDArray[np.float64]
    """Rising values of the column, each standing for a hundredth of it. Empty if it has no number."""


class Range:
    """Follows any number of values in bounded memory, by keeping an evenly spaced sample of them."""

    def __init__(self) -> None:
        self._count, self._stride = 0, 1
        self._lowest, self._highest = math.inf, -math.inf
        self._sample = np.empty(0)

    def add(self, values: NDArray[np.float64]) -> None:
        values = values[~np.isnan(values)]
        self._lowest, self._highest = values.min(initial=self._lowest), values.max(initial=self._highest)
        self._sample = np.concatenate((self._sample, values[-self._count % self._stride :: self._stride]))
        self._count += len(values)
        while len(self._sample) > _VALUES_KEPT:
            self._sample, self._stride = self._sample[::2], self._stride * 2

    def profile(self, name: str, unit: str | None) -> Profile:
        percentiles = np.quantile(self._sample, _SHARES, method="nearest") if self._count else self._sample
        return Profile(name, unit, self._count, float(self._lowest), float(self._highest), percentiles)


def labelled_unit(table: Table, column: int) -> str | None:
    """The unit in a row below the header, or in brackets at the end of the name."""
    labels = [row[column] for row in table.headings if column < len(row)]
    labels += _BRACKETED.findall(table.names[column])
    return next(filter(None, map(usual_spelling, labels)), None)
