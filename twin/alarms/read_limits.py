"""Temperature readings beyond a limit. They count whatever the model thinks, and also while it is suspended."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from models.estimation.screening import GOOD
from twin.alarms.latch import Latch
from twin.pipeline.samples import Samples
from twin.pipeline.screen import Screened
from twin.plant.plant import Plant
from twin.plant.signals import TEMPERATURE


class Crossing(NamedTuple):
    time: float
    key: str
    beyond: bool
    signal: str
    value: float


class ReadLimits:
    def __init__(self, plant: Plant, limits: Mapping[str, tuple[int, float]], latches: Mapping[str, Latch]) -> None:
        """Each limit has a sign, 1 for a highest value and -1 for a lowest, and a latch under the same key."""
        self._limits, self._latches = limits, latches
        in_fluid = {name for name, each in plant.sensors.items() if each.quantity is TEMPERATURE} - {"t_amb_c"}
        self._columns = {name: j for j, name in enumerate(plant.measured) if name in in_fluid}
        self._lowest = max((value for sign, value in limits.values() if sign < 0), default=-np.inf)
        self._highest = min((value for sign, value in limits.values() if sign > 0), default=np.inf)

    def crossings(self, samples: Samples, screened: Screened) -> list[Crossing]:
        """Where a latch turns, in order of time."""
        names = [name for name in self._columns if name in samples.values]
        values = np.array([samples.values[name] for name in names], float).reshape(len(names), len(samples))
        within = not np.count_nonzero((values < self._lowest) | (values > self._highest))
        if within and all(latch.idle for latch in self._latches.values()):
            return []
        values[screened.quality[:, [self._columns[name] for name in names]].T != GOOD] = np.nan
        return sorted(self._turns(screened.times, names, values))

    def _turns(self, times: np.ndarray, names: list[str], values: np.ndarray) -> Iterator[Crossing]:
        for key, (sign, limit) in self._limits.items():
            excess, latch = np.nan_to_num(sign * (values - limit), nan=-np.inf), self._latches[key]
            for n in latch.follow(times, np.asarray((excess > 0).any(axis=0))):
                worst = int(excess[:, n].argmax()) if latch.on else None
                signal, value = ("", np.nan) if worst is None else (names[worst], float(values[worst, n]))
                yield Crossing(float(times[n]), key, latch.on, signal, value)
