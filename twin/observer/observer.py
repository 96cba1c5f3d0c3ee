"""The model, corrected by the plant's sensors.

Every sample is predicted and then tracked. About once a minute, the window's mean residuals update
the health filter, and the fluid, absorber and glass are moved to the state that goes with the new estimate.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from models.estimation.sensitivity import Sensitivity
from models.estimation.tracking import MODEL_ERROR_S, TRACK, track
from models.jit import Array, float_fields
from models.loop.layout import GEOMETRY_LOSS, M_IN, M_RECIRCULATED
from models.loop.model import LONGEST_SETTLING_S
from twin.observer.health import HealthFilter
from twin.observer.modes import UNCALIBRATED_TRANSIENT_ERROR, build_modes, model_error
from twin.observer.parameters import Parameters
from twin.plant.assembly import Assembly
from twin.plant.signals import FLOW, USEFUL_HEAT

WINDOW_S = 60.0
_FLUSHES = 2.5
"""How often the loop's contents must be replaced before its starting state is forgotten."""
_STANDSTILL_S = 120.0
_TRANSIENT_S, _BOILING_TRANSIENT_S, _UPSET_S = 240.0, 600.0, 90.0
_BOILING_SMOOTHING_S, _BOILING_SLOPE_ERROR = 300.0, 0.1
"""A steam loop's sensitivities ripple as dry-out crosses each cell. Taken as exact, they shrink a fault's size."""
_UPSET_WEIGHT = 1.5
TRANSIENT_WINDOWS = 8.0
"""An error in a transient lasts about this many windows, which together say no more than one."""
_LEAST_SPIKE = 10.0
"""As a multiple of the usual noise of that kind of sensor."""
_SHOCK = 2.0
_FULL_SUN_W_M2, _FULL_INJECTION = 300.0, 0.03

_SENSOR = np.dtype(float_fields("model", "residual", "activity", "upset"))
_PROGRESS = np.dtype(float_fields("elapsed", "flushes", "still", "mass"))


@dataclass(frozen=True)
class Window:
    """What one window says, by observed sensor."""

    duration: float
    residual: Array
    """Against the calibrated plant."""
    effects: Array
    """The change in each sensor for a unit of each effect."""
    heat_effects: Array
    """The same for the useful heat, in kW."""
    scatter: Array
    """The variance from noise and sudden upsets. Infinite for a sensor that says nothing."""
    activity: Array
    """How fast the prediction has lately moved, for each minute."""
    noise: Array
    """The whole variance, with what the model gets wrong in transients."""
    sun: float
    """From 0 in the dark to 1."""
    upset: bool
    """Whether the residuals have just jumped."""


@dataclass(frozen=True)
class Prediction:
    """By sample and by `assembly.outputs`, made before the sample was seen."""

    value: Array
    sd: Array
    spikes: Array


class Observer:
    def __init__(self, assembly: Assembly) -> None:
        self.assembly, self.model = assembly, assembly.new_model()
        self.space = space = Parameters(assembly)
        self.modes = build_modes(space)
        self.health = HealthFilter(space, self.modes)
        directions = np.array([parameter.direction for parameter in space.of_model])
        self._sensitivity = Sensitivity(self.model, directions, np.array([each.probe for each in space.of_model]))
        plant, self._count = assembly.plant, len(assembly.observed)
        self._tracks = np.zeros(self._count, TRACK)
        self._tracks["noise"] = [plant.noise(signal) for signal in assembly.observed]
        self._tracks["model_error"] = [model_error(space, signal) for signal in assembly.observed]
        transient = [plant.calibration.sensor(signal).transient_error for signal in assembly.observed]
        self._tracks["transient_error"] = [share or UNCALIBRATED_TRANSIENT_ERROR for share in transient]
        self._tracks["least_spike"] = [_LEAST_SPIKE * plant.sensors[name].quantity.noise for name in assembly.observed]
        self._tracks["trusted"], self._tracks["scatter"] = 1, self._tracks["noise"] ** 2
        self._sensors, self._progress = np.zeros(self._count, _SENSOR), np.zeros(1, _PROGRESS)
        self._input_sum = np.zeros(assembly.mesh.input_count)
        self._is_flow = np.array([quantity is FLOW for quantity in assembly.quantities[: self._count]], bool)
        self._optical = space.in_every_section("optical")[: len(space.of_model), None]
        self._heat = assembly.outputs.index(USEFUL_HEAT)
        self._sun_columns = assembly.sun_columns
        self._injection_columns = [assembly.mesh.columns[index] for index in assembly.injectors]
        self._full_sun = _FULL_SUN_W_M2 * assembly.aperture_m2 / assembly.collector_length_m * len(self._sun_columns)
        self._parameters = np.zeros(len(space.of_model))
        """Those that the model runs with. They follow the filter's as fast as the sensitivities allow."""
        self._slopes = np.zeros((len(assembly.outputs), len(space.of_model)))
        self._smoothing_s, self._slope_error = (
            (_BOILING_SMOOTHING_S, _BOILING_SLOPE_ERROR) if plant.fluid.boils else (0.0, 0.0)
        )
        self._transient_s = _BOILING_TRANSIENT_S if plant.fluid.boils else _TRANSIENT_S

    def memory(self) -> dict[str, np.ndarray]:
        """Every array that changes as the observer runs."""
        return {
            "state": self.model.state.values,
            "inputs": self.model.inputs,
            "condition": self.model.condition,
            "slopes": self._sensitivity.slopes,
            "smoothed_slopes": self._slopes,
            "parameters": self._parameters,
            "origin": self._sensitivity.origin,
            "estimate": self.health.estimate,
            "covariance": self.health.covariance,
            "freedom": self.health.freedom,
            "tracks": self._tracks,
            "sensors": self._sensors,
            "progress": self._progress,
            "input_sum": self._input_sum,
        }

    @property
    def settled(self) -> bool:
        """Whether the state has stopped depending on how it was started."""
        return bool(self._progress["flushes"][0] >= _FLUSHES)

    def start(self, inputs: Array) -> None:
        """Begin afresh, keeping what is known of the plant's health."""
        self.model.start(inputs)
        self._sensitivity.restart()
        self._progress[:], self._sensors[:], self._input_sum[:] = 0, 0, 0
        self._progress["mass"] = self.model.mass
        self._tracks[["bias", "count", "residual_sum", "model_sum", "samples"]] = 0
        self._sensors["model"] = self._tracks["last_model"] = self._readings()
        self._tracks["variance"], self._tracks["doubted"] = (10 * self._tracks["model_error"]) ** 2, 1

    def unsettle(self) -> None:
        """The inputs were unknown for a while: learn nothing until the loop has been flushed."""
        self._progress["flushes"] = 0

    def distrust(self, signals: Collection[str]) -> None:
        """Leave these sensors out of the filter, and take all others back in."""
        trusted = [signal not in signals for signal in self.assembly.observed]
        if (self._tracks["trusted"] > trusted).any():
            self.health.forget()
        self._tracks["trusted"] = trusted
        self.health.free_inputs([signal for signal in signals if signal not in self.assembly.observed])

    def _readings(self) -> Array:
        return self.assembly.readings(self.model.state.probes["shown"])[: self._count]

    def follow(self, intervals: Array, inputs: Array, measured: Array) -> Prediction:
        """Run through samples of one window. `measured` has a column for each observed sensor, NaN if unusable."""
        model = self.assembly.readings(self.model.run(intervals, inputs))
        value, sd, spikes = model.copy(), np.full_like(model, np.nan), np.zeros_like(measured)
        track(self._tracks, intervals, model, measured, value, sd, spikes)
        # Summed in order, so that rounding does not depend on how the samples were cut into blocks.
        self._input_sum[:] = np.vstack((self._input_sum, intervals[:, None] * inputs)).cumsum(axis=0)[-1]
        self._progress["elapsed"] = sum(intervals.tolist(), self._progress["elapsed"][0])
        return Prediction(value, sd, spikes)

    def close_window(self) -> Window | None:
        """Learn from the samples since the last call. None if they say nothing about the plant."""
        duration = float(self._progress["elapsed"][0])
        if duration <= 0:
            return None
        inputs, sensitivity = self._input_sum / duration, self._sensitivity
        before = sensitivity.of_probes
        sensitivity.propagate(inputs, duration)
        after = sensitivity.of_probes * self.assembly.output_gain[:, None]
        self._count_flushes(inputs, duration)
        parameters = self._parameters.copy()
        slopes = (before * self.assembly.output_gain[:, None] + after) / 2
        self._slopes += (slopes - self._slopes) * (duration / (duration + self._smoothing_s) if self.settled else 1.0)
        window = self._summarise(self._slopes, parameters, inputs, duration)
        informative = self.settled and bool(np.isfinite(window.noise).any())
        if informative:
            self._update(window, inputs)
        change = self.health.parameters - parameters
        change *= sensitivity.reach(change)
        self._parameters += change
        sensitivity.correct(change, self._parameters)
        shift = after[: self._count] @ change
        self._tracks["bias"] -= shift * self._tracks["trusted"]
        self._tracks["last_model"] += shift
        self._tracks["last_residual"] -= shift
        self._sensors["model"] += shift
        self._sensors["residual"] -= shift
        self._tracks[["count", "residual_sum", "model_sum", "samples"]] = 0
        self._progress["elapsed"], self._progress["mass"], self._input_sum[:] = 0, self.model.mass, 0
        return window if informative else None

    def _count_flushes(self, inputs: Array, duration: float) -> None:
        """At standstill a sensor reads its own pipe, and the model knows little of where the heat went."""
        progress, rate = self._progress[0], (inputs[M_IN] + inputs[M_RECIRCULATED]) / self.model.mass
        progress["still"] = progress["still"] + duration if rate * 2 * LONGEST_SETTLING_S < 1 else 0.0
        progress["flushes"] = (
            0.0 if progress["still"] >= _STANDSTILL_S else progress["flushes"] + max(rate, 0) * duration
        )

    def _summarise(self, slopes: Array, parameters: Array, inputs: Array, duration: float) -> Window:
        tracks, sensors, count = self._tracks, self._sensors, self._count
        seen, readings = tracks["count"] > 0, np.maximum(tracks["count"], 1)
        model = tracks["model_sum"] / np.maximum(tracks["samples"], 1)
        residual = np.where(seen, tracks["residual_sum"] / readings, sensors["residual"])
        scatter, minutes = tracks["scatter"] / readings, max(duration / WINDOW_S, 1)
        moved = np.abs(model - sensors["model"]) / minutes
        # What the loop stores or gives up is the least certain part of its outlet flow.
        moved = np.maximum(moved, self._is_flow * abs(self.model.mass - self._progress["mass"][0]) / duration)
        sensors["activity"] = np.maximum(moved, sensors["activity"] * np.exp(-duration / self._transient_s))
        upset = np.abs(residual - sensors["residual"]) / minutes - 3 * np.sqrt(2 * scatter)
        sensors["upset"] = np.maximum(upset, sensors["upset"] * np.exp(-duration / _UPSET_S))
        sensors["model"], sensors["residual"] = model, residual
        departure = slopes[:count] @ parameters
        # A sudden fault reaches the sensors one after another, so an upset at one puts all in doubt.
        usual = (
            scatter
            + 2 * WINDOW_S / MODEL_ERROR_S * tracks["model_error"] ** 2
            + (tracks["transient_error"] * sensors["activity"]) ** 2
        )
        shock = float((np.maximum(sensors["upset"], 0) ** 2 / usual).max(initial=0))
        scatter += _UPSET_WEIGHT**2 * shock * usual + (self._slope_error * departure) ** 2
        scatter += (min(shock / _SHOCK**2, 1) * (residual + departure)) ** 2
        scatter[~seen] = np.inf
        oblique = slopes[:count] @ self._optical * inputs[GEOMETRY_LOSS] ** 2
        effects = np.hstack((slopes[:count], np.diag(np.where(self._is_flow, model, 1.0)), np.eye(count), oblique))
        return Window(
            duration,
            residual + departure,
            effects,
            np.concatenate((slopes[self._heat], np.zeros(2 * count + 1))),
            scatter,
            sensors["activity"].copy(),
            scatter + TRANSIENT_WINDOWS * (tracks["transient_error"] * sensors["activity"]) ** 2,
            min(float(inputs[self._sun_columns].sum()) / self._full_sun, 1.0),
            shock > _SHOCK**2,
        )

    def _update(self, window: Window, inputs: Array) -> None:
        health, used = self.health, np.isfinite(window.noise) & (self._tracks["trusted"] > 0)
        injection = inputs[self._injection_columns].sum() / max(inputs[M_IN], 1e-9) / _FULL_INJECTION
        health.predict(window.duration, window.sun, min(max(injection, 0.0), 1.0))
        if used.any():
            health.update(window.residual[used], window.effects[used], window.noise[used])
