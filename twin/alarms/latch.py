"""On and off delays, so that a condition that comes and goes makes one episode."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from models.jit import Array


@dataclass
class Latch:
    on_delay_s: float
    off_delay_s: float
    on: bool = False
    since: float | None = None
    """When the condition began to disagree with `on`."""

    @property
    def idle(self) -> bool:
        return not self.on and self.since is None

    def follow(self, times: Array, condition: NDArray[np.bool_]) -> Iterator[int]:
        """Yield the index of each sample at which `on` has just changed."""
        for first, end in pairwise([0, *(np.flatnonzero(condition[1:] != condition[:-1]) + 1).tolist(), len(times)]):
            if first == end or condition[first] == self.on:
                self.since = None
                continue
            if self.since is None:
                self.since = float(times[first])
            due = self.since + (self.off_delay_s if self.on else self.on_delay_s)
            index = first + int(np.searchsorted(times[first:end], due))
            if index < end:
                self.on, self.since = not self.on, None
                yield index
