"""The twin's own model, standing in for a plant: with weather, a controller, faults and noisy sensors."""

import numpy as np

from models.jit import Array
from models.sun import hottel_dni, sun_direction
from twin.bench.controller import Controller
from twin.bench.scenario import Fault, Scenario
from twin.observer.parameters import Parameters
from twin.pipeline.samples import Samples
from twin.plant.assembly import Assembly
from twin.plant.plant import Plant
from twin.plant.signals import port_signal

_TRACKS_ABOVE = np.sin(np.radians(10))
_DIFFUSE_SHARE = 0.12
_ACTUATOR_LAG_S = 20.0
_SMALL_FLOW_NOISE = 0.004
"""Of a flow meter with no stated noise, as a share of its reading."""


class SimulatedPlant:
    """`readings` are those of the present `time`."""

    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        self._plant, self._scenario, self._assembly = plant, scenario, Assembly(plant)
        self.model = self._assembly.new_model()
        self._space = Parameters(self._assembly)
        self._controller = Controller(self._assembly, scenario.operation)
        self._random = np.random.default_rng(scenario.seed)
        self._period_ms = round(plant.settings.sampling.period_s * 1e3)
        self._start_ms = self.time_ms = round(scenario.start.timestamp() * 1e3)
        self._faults = [(fault, self._effect(fault)) for fault in scenario.faults]
        self.readings: dict[str, float] = {}
        self._flows = {name: 0.0 for name, sensor in plant.sensors.items() if sensor.is_input and name.startswith("m_")}
        self._flows |= self._controller.flows(self.time_ms / 1e3, 0.0, self._true_inputs())
        self._apply_faults()
        inputs = self._true_inputs()
        self.model.start(self._row(inputs))
        self._read(inputs, self.model.state.probes["shown"])

    @property
    def elapsed_s(self) -> float:
        return (self.time_ms - self._start_ms) / 1e3

    def step(self) -> None:
        """Move on by one sample period."""
        dt = self._period_ms / 1e3
        asked = self._controller.flows(self.time_ms / 1e3, dt, self._true_inputs() | self.readings)
        for name, flow in asked.items():
            self._flows[name] += (flow - self._flows[name]) * dt / (dt + _ACTUATOR_LAG_S)
        self.time_ms += self._period_ms
        self._apply_faults()
        inputs = self._true_inputs()
        self._read(inputs, self.model.step(dt, self._row(inputs)))

    def _row(self, inputs: dict[str, float]) -> Array:
        values = {name: np.array([value]) for name, value in inputs.items()}
        return np.asarray(self._assembly.inputs(np.array([self.time_ms / 1e3]), values)[0])

    def _true_inputs(self) -> dict[str, float]:
        weather, operation, plant = self._scenario.weather, self._scenario.operation, self._plant
        sun = sun_direction(plant.site, np.array([self.time_ms / 1e3]))
        clear, up = float(hottel_dni(plant.site, sun)[0]), float(sun[2, 0])
        dni = clear * float(np.prod([1 - cloud.depth * cloud.share(self.elapsed_s) for cloud in weather.clouds]))
        values = {name: float(up > _TRACKS_ABOVE) for name in plant.sensors if name.startswith("focus")}
        values |= {name: operation.t_in_c for name in plant.sensors if name.startswith("t_inj") or name == "t_in_c"}
        values |= {
            "dni_w_m2": dni,
            "ghi_w_m2": (dni + _DIFFUSE_SHARE * clear) * up,
            self._assembly.pressure_signal: operation.p_bar,
        }
        values |= {
            "t_amb_c": weather.t_amb_c,
            "wind_m_s": weather.wind_m_s,
            **self._flows,
            "m_rec_kg_s": operation.m_rec_kg_s,
        }
        return values | {name: s.settings.value for name, s in plant.sensors.items() if s.settings.value is not None}

    def _effect(self, fault: Fault) -> Array:
        """On the model's flattened condition."""
        space, count = self._space, len(self._assembly.collectors)
        collectors = [fault.collector - 1] if fault.collector else range(count)
        if fault.kind == "optical_loss":
            return -fault.size * space.optical_direction(collectors)
        if fault.kind == "heat_loss":
            return fault.size * space.annulus_direction(collectors)
        if fault.kind == "tube_fouling":
            return space.direction("friction", range(len(self._assembly.mesh.cells)), fault.size)
        if fault.kind == "leak":
            return fault.size * space.leak_direction((fault.collector or (count + 1) // 2) - 1)
        if fault.kind == "injection_loss":
            meters = [port_signal("m_inj{}_kg_s", n + 1) for n in range(len(self._assembly.injectors))]
            return fault.size * space.injector_direction(
                "injection_loss", meters.index(fault.signal) if fault.signal in meters else 0
            )
        return space.direction("leak", [])

    def _apply_faults(self) -> None:
        self.model.condition.view(np.float64)[:] = sum(
            fault.share(self.elapsed_s) * effect for fault, effect in self._faults
        )

    def _read(self, inputs: dict[str, float], shown: Array) -> None:
        plant, before = self._plant, self.readings
        true = inputs | dict(zip(self._assembly.outputs, self._assembly.readings(shown).tolist(), strict=True))
        self.readings = {}
        for name, draw in zip(plant.measured, self._random.standard_normal(len(plant.measured)).tolist(), strict=True):
            sensor = plant.sensors[name]
            usual = _SMALL_FLOW_NOISE * abs(true[name]) if name.startswith("m_") else sensor.quantity.noise
            self.readings[name] = true[name] + draw * (sensor.settings.noise or usual)
        for fault, _ in self._faults:
            share, name = fault.share(self.elapsed_s), fault.signal or ""
            if fault.kind == "sensor_offset":
                self.readings[name] += share * fault.size
            elif fault.kind == "sensor_gain":
                self.readings[name] *= 1 + share * fault.size
            elif fault.kind == "sensor_stuck" and share and before:
                self.readings[name] = before[name]


def record_scenario(plant: Plant, scenario: Scenario) -> Samples:
    """The log that the scenario would leave."""
    simulated = SimulatedPlant(plant, scenario)
    times, rows = [simulated.time_ms], [simulated.readings]
    while simulated.elapsed_s < scenario.duration_s:
        simulated.step()
        times.append(simulated.time_ms)
        rows.append(simulated.readings)
    return Samples(np.array(times), {name: np.array([row[name] for row in rows]) for name in plant.measured})
