"""Alerts about the readings themselves: gaps, signals that have gone, and sensors that are stuck."""

from collections.abc import Mapping

import numpy as np

from adapters.storage.records import epoch_ms
from models.estimation.screening import OUT_OF_RANGE, STUCK
from twin.alarms.alert import AlertBook
from twin.alarms.latch import Latch
from twin.pipeline.samples import Samples, iso_time
from twin.pipeline.screen import Screened
from twin.plant.plant import Plant

_OFF_DELAY_S = 600.0
_STUCK_DELAY_S = 300.0


class DataWatch:
    """Signals that share a source, or have none, share an alert: a dead link or logger is one alert, not many."""

    def __init__(self, plant: Plant, book: AlertBook) -> None:
        self._plant, self._book, self._signals = plant, book, plant.measured
        self._bridge_s = plant.settings.sampling.bridge_s
        self._groups: dict[str, list[int]] = {}
        for j, name in enumerate(self._signals):
            source = plant.sensors[name].settings.source
            self._groups.setdefault(f"missing from {source}" if source else "missing", []).append(j)
        self.latches = {key: Latch(0, _OFF_DELAY_S) for key in ("gap", *self._groups)}
        self.latches |= {f"stuck {name}": Latch(_STUCK_DELAY_S, _OFF_DELAY_S) for name in self._signals}
        self.clock = np.full(2, np.nan)
        """The time of the first sample since the last gap, and of the last sample."""
        self.absent = np.zeros(len(self._signals), bool)
        self.named = self.absent.copy()
        """The signals that a standing alert has told of."""
        self._known_idle = False

    def follow(self, samples: Samples, screened: Screened, problems: Mapping[str, str]) -> None:
        """`problems` says why a live source has no reading of a signal."""
        if screened.routine and self._known_idle:
            self.clock[1] = screened.times[-1]
        else:
            self._look(samples, screened, problems)
            self._known_idle = all(latch.idle for latch in self.latches.values())

    def _look(self, samples: Samples, screened: Screened, problems: Mapping[str, str]) -> None:
        times = screened.times
        before = np.concatenate((self.clock[1:], times[:-1]))
        gap = times - before > self._plant.settings.sampling.gap_s
        began = np.fmax.accumulate(np.where(gap | np.isnan(before), times, self.clock[0]))
        self.clock[:] = began[-1], times[-1]
        stuck = screened.quality == STUCK
        absent = np.minimum(screened.silence, (times - began)[:, None]) > self._bridge_s
        any_stuck, any_absent = stuck.any(axis=0).tolist(), (absent.any(axis=0) | self.absent).tolist()
        if self._known_idle and not (gap.any() or any(any_stuck) or any(any_absent)):
            return
        for n in self.latches["gap"].follow(times, gap):
            if self.latches["gap"].on:
                message = (
                    f"No samples from {iso_time(before[n])} to {iso_time(times[n])}. Diagnosis waits until the "
                    "loop has been flushed. If samples are meant to be this far apart, raise sampling.bridge_s."
                )
                self._book.report("gap", times[n], kind="data", message=message)
            else:
                self._book.clear("gap", times[n])
        for key, group in self._groups.items():
            if not self.latches[key].idle or any(any_absent[j] for j in group):
                self._follow_absence(key, group, absent, screened, problems)
        for j, name in enumerate(self._signals):
            key = f"stuck {name}"
            if self.latches[key].idle and not any_stuck[j]:
                continue
            for n in self.latches[key].follow(times, stuck[:, j]):
                if self.latches[key].on:
                    message = self._stuck_message(name, samples.values[name][n])
                    self._book.report(key, times[n], kind="sensor", signal=name, message=message)
                else:
                    self._book.clear(key, times[n])

    def _follow_absence(
        self, key: str, group: list[int], absent: np.ndarray, screened: Screened, problems: Mapping[str, str]
    ) -> None:
        latch, own = self.latches[key], absent[:, group]
        changes = np.flatnonzero((own != np.vstack((self.absent[group], own[:-1]))).any(axis=1))
        self.absent[group] = own[-1]
        ends = [n for n in latch.follow(screened.times, np.asarray(own.any(axis=1))) if not latch.on]
        for n in sorted([*ends, *changes.tolist()]):
            time, columns = screened.times[n], [j for j in group if absent[n, j]]
            if key in self._book.standing and (n in ends or self._is_news(key, columns, time)):
                self._book.clear(key, time)
                self.named[group] = False
            if columns:
                self.named[columns] = True
                signal = self._signals[columns[0]] if len(columns) == 1 else None
                message = self._absence_message(columns, screened, n, problems)
                self._book.report(key, time, kind="data", signal=signal, message=message)
            elif alert := self._book.standing.get(key):
                message = f"Readings came back at {iso_time(time)}. Until then: {alert.message}"
                self._book.report(key, time, message=message)

    def _is_news(self, key: str, columns: list[int], time: float) -> bool:
        """A further signal gone is a new episode, which an earlier acknowledgement or shelving does not cover."""
        return not self.named[columns].all() and time - epoch_ms(self._book.standing[key].raised) / 1e3 > self._bridge_s

    def _absence_message(self, columns: list[int], screened: Screened, n: int, problems: Mapping[str, str]) -> str:
        names = [self._signals[j] for j in columns]
        if problem := next((problems[name] for name in names if name in problems), None):
            why = f"Cause: {problem.rstrip('.')}."
        elif (screened.quality[n, columns] == OUT_OF_RANGE).any():
            why = "The values are implausible: check the unit, scale and wiring."
        else:
            why = "Check the sensor and its link, or the log's column."
        effect = "The twin goes on with the rest." if screened.usable[n] else "The model and diagnosis are suspended."
        return f"No good reading of {', '.join(names)} for {self._bridge_s:g} s. {why} {effect}"

    def _stuck_message(self, name: str, value: float) -> str:
        sensor = self._plant.sensors[name]
        effect = "The model needs it, and is suspended" if sensor.is_input else "The twin's prediction stands in for it"
        return (
            f"{name} has read exactly {value:g} {sensor.quantity.symbol} for ten minutes, where it used to flicker. "
            f"{effect}. Check the transmitter, and whether the value is forced or frozen in the PLC."
        )
