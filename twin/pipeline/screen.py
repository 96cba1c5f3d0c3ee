"""Deciding which readings to believe, and which samples can drive the model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.estimation.screening import GOOD, RULE, new_history, screen
from models.jit import Array
from twin.pipeline.samples import Samples
from twin.plant.assembly import USUAL_WIND_M_S
from twin.plant.plant import Plant
from twin.plant.sensors import Sensor, given_pressure
from twin.plant.signals import FIELD_FLOW, FLOW, IRRADIANCE, PRESSURE, SHADED, TEMPERATURE, other_pressure

Mask = NDArray[np.bool_]

_LONGEST_GAP_S = 900.0
"""The model is run across a gap up to this long, or three times the plant's `bridge_s`; after more it starts afresh."""
_JUMPS = {TEMPERATURE: (3.0, 0.5), PRESSURE: (2.0, 0.3)}
"""Allowed between two samples of an input, plus so much for each second. The observer judges the other sensors."""
_IDLE = {TEMPERATURE: -np.inf, PRESSURE: -np.inf, FLOW: 0.02, FIELD_FLOW: 0.2, IRRADIANCE: 50.0}
_HELD_FOR_S = {"wind_m_s": np.inf, "t_amb_c": 6 * 3600.0}
"""The model depends so little on these that an old value is better than no model."""


@dataclass(frozen=True)
class Screened:
    """`quality` and `silence` have a row for each sample and a column for each of the plant's measured signals."""

    times: Array
    quality: Array
    silence: Array
    """Seconds since the signal's last plausible reading."""
    usable: Mask
    """Samples whose inputs are all known or bridged. The fields below have a row for each of these."""
    inputs: dict[str, Array]
    observed: Array
    intervals: Array
    """Since the usable sample before. Zero where the model starts afresh."""
    after_gap: Mask
    """Or in a shade that the model knows nothing of. Either way, the loop must be flushed before it is judged."""


def _rule(sensor: Sensor) -> tuple[float, ...]:
    jumps = _JUMPS.get(sensor.quantity) if sensor.is_input else None
    return *sensor.plausible, *(jumps or (np.inf, 0.0)), _IDLE.get(sensor.quantity, np.inf)


class Screen:
    """While the pressure that drives the model is lost, the other end's takes its place and is no longer a check."""

    def __init__(self, plant: Plant) -> None:
        self.signals, self._with_feed = plant.measured, plant.with_feed
        sensors = [plant.sensors[name] for name in self.signals]
        self._rules = np.array([_rule(sensor) for sensor in sensors], RULE)
        self.history = new_history(len(sensors))
        self.clock = np.full(2, -np.inf)
        """The times of the last sample, and of the last usable one."""
        self._bridge_s, self._gap_s = plant.settings.sampling.bridge_s, plant.settings.sampling.gap_s
        self._inputs = {sensor.name: j for j, sensor in enumerate(sensors) if sensor.is_input}
        self.observed_columns = [j for j, sensor in enumerate(sensors) if not sensor.is_input]
        self._constants = {name: s.settings.value for name, s in plant.sensors.items() if s.settings.value is not None}
        self._oldest = np.array([_HELD_FOR_S.get(s.name, self._bridge_s) if s.is_input else np.inf for s in sensors])
        given = given_pressure(plant.settings)
        ends = given, other_pressure(given)
        self._ends = [self.signals.index(name) for name in ends] if set(ends) <= set(self.signals) else None
        has_diffuse = not plant.has_plates or not plant.sensors.keys().isdisjoint(("gti_w_m2", "dti_w_m2"))
        if "dni_w_m2" in plant.sensors and has_diffuse and "ghi_w_m2" in self._inputs:
            self._oldest[self._inputs["ghi_w_m2"]] = np.inf
        if "wind_m_s" in self._inputs:
            self.history["good"][self._inputs["wind_m_s"]] = USUAL_WIND_M_S

    @property
    def has_been_usable(self) -> bool:
        return bool(np.isfinite(self.clock[1]))

    def __call__(self, samples: Samples) -> Screened:
        times = samples.time_ms / 1e3
        if len(times) and (times[0] <= self.clock[0] or (times[1:] <= times[:-1]).any()):
            raise ValueError("samples must come in order of time, and no time may come twice")
        values = np.full((len(times), len(self.signals)), np.nan)
        for j, name in enumerate(self.signals):
            if name in samples.values:
                values[:, j] = samples.values[name]
        quality, held, age, silence = tables = np.empty((4, *values.shape))
        screen(self._rules, self.history, times, values, tables)
        known, trusted = age <= self._oldest, quality == GOOD
        if self._ends:
            given, spare = self._ends
            stands_in = ~known[:, given] & (age[:, spare] <= self._bridge_s)
            known[stands_in, given], held[stands_in, given], trusted[stands_in, spare] = True, np.nan, False
        usable = np.asarray(known.all(axis=1))
        held, usable_times = held[usable].T, times[usable]
        inputs = {name: held[j] for name, j in self._inputs.items()}
        if self._ends:
            inputs[self.signals[self._ends[1]]] = held[self._ends[1]]
        inputs |= {name: np.full(len(usable_times), value) for name, value in self._constants.items()}
        inputs = self._with_feed(inputs)
        observed = np.ascontiguousarray(np.where(trusted, values, np.nan)[usable][:, self.observed_columns])
        intervals = usable_times - np.concatenate((self.clock[1:], usable_times))[:-1]
        follows_loss = ~np.concatenate(([self.clock[0] == self.clock[1]], usable))[:-1][usable]
        after_gap = follows_loss | (intervals > self._gap_s)
        if SHADED in inputs:
            after_gap |= (inputs[SHADED] > 0.5) & (inputs.get("dni_w_m2", np.inf) > _IDLE[IRRADIANCE])
        intervals[intervals > max(_LONGEST_GAP_S, 3 * self._bridge_s)] = 0
        self.clock[:] = times[-1:].max(initial=self.clock[0]), usable_times[-1:].max(initial=self.clock[1])
        return Screened(times, quality, silence, usable, inputs, observed, intervals, after_gap)
