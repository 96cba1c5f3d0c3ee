"""The scenario file: the weather, the operating point and the faults of a simulated run."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from adapters.errors import InputError
from adapters.settings import Settings
from twin.plant.documents import read_document, suggestion
from twin.plant.hardware import InjectorElement, NotNegative, Positive
from twin.plant.plant import Plant

SCENARIO_VERSION = 1


class Timed(Settings):
    """Begins `at_s` after the start, takes `ramp_s` to develop, and ends likewise from `until_s`."""

    at_s: NotNegative
    ramp_s: NotNegative = 0.0
    until_s: Positive | None = None

    def share(self, elapsed_s: float) -> float:
        def begun(moment: float) -> float:
            return min(max((elapsed_s - moment) / self.ramp_s, 0.0), 1.0) if self.ramp_s else float(elapsed_s >= moment)

        return begun(self.at_s) - (0.0 if self.until_s is None else begun(self.until_s))


class Cloud(Timed):
    depth: Annotated[float, Field(gt=0, le=1)] = 1.0


class Weather(Settings):
    """A clear sky, less the clouds."""

    t_amb_c: float = Field(default=25.0, ge=-60, le=65)
    wind_m_s: NotNegative = 2.0
    clouds: tuple[Cloud, ...] = ()


class Operation(Settings):
    t_in_c: float
    t_out_c: float
    """The controller's set point."""
    p_bar: Positive
    """At the end where the plant file gives the pressure."""
    least_flow_kg_s: NotNegative
    most_flow_kg_s: Positive
    m_rec_kg_s: NotNegative = 0.0


class Fault(Timed):
    """`size` is as an alert gives it."""

    kind: Literal[
        "optical_loss",
        "heat_loss",
        "tube_fouling",
        "leak",
        "injection_loss",
        "sensor_offset",
        "sensor_gain",
        "sensor_stuck",
    ]
    size: float = 0.0
    collector: int | None = Field(default=None, ge=1)
    signal: str | None = None


class Scenario(Settings):
    version: Literal[1]
    start: AwareDatetime
    duration_s: Positive
    seed: int = Field(default=0, ge=0)
    weather: Weather = Weather()
    operation: Operation
    faults: tuple[Fault, ...] = ()


def fault_problem(fault: Fault, plant: Plant) -> str | None:
    """Why the fault cannot happen in this plant."""
    elements = plant.settings.loop.elements
    collectors = sum(element.kind == "collector" for element in elements)
    if fault.collector and fault.collector > collectors:
        return f"collector: the loop has only {collectors} collectors"
    if fault.kind.startswith("sensor") and fault.signal not in plant.measured:
        return f"signal: name one of the plant's sensors; {suggestion(fault.signal or '', plant.measured)}"
    if fault.kind == "injection_loss" and not any(isinstance(element, InjectorElement) for element in elements):
        return "kind: the loop has no injector; choose another kind"
    if fault.kind in ("optical_loss", "leak", "injection_loss") and not 0 < fault.size <= 1:
        return "size: give a fraction above 0 and up to 1"
    return None


def load_scenario(path: Path, plant: Plant) -> Scenario:
    scenario = read_document(path, Scenario, SCENARIO_VERSION)
    for number, fault in enumerate(scenario.faults, 1):
        if problem := fault_problem(fault, plant):
            raise InputError(f"{path}: faults[{number}].{problem}")
    return scenario
