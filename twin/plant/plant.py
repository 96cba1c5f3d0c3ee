"""A plant file, read and checked."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adapters.errors import InputError
from models.components import Element, FlatPlate, Separator
from models.fluids.table import FluidTable
from models.sun import Site
from twin.plant.calibration import CALIBRATION_VERSION, PLANT_PARAMETERS, Calibration
from twin.plant.documents import KeyProblem, read_document, suggestion
from twin.plant.elements import build_elements
from twin.plant.fluids import build_fluid
from twin.plant.nanofluids import fluid_warnings
from twin.plant.schema import PLANT_VERSION, PlantSettings
from twin.plant.sensors import Sensor, build_sensors
from twin.plant.signals import FLOW, USUAL_NAMES, quantity_of

_LARGEST_ERROR = 0.2
"""Of a flow meter's reading, or of another sensor's highest plausible value."""
_LARGEST_WANDER = 100.0


@dataclass(frozen=True, eq=False)
class Plant:
    path: Path
    settings: PlantSettings
    elements: tuple[Element, ...]
    sensors: dict[str, Sensor]
    fluid: FluidTable
    calibration: Calibration
    number: int = 0
    """The loop's place in its field, from 0."""

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def site(self) -> Site:
        site = self.settings.site
        return Site(site.latitude_deg, site.longitude_deg, site.altitude_m)

    @property
    def measured(self) -> list[str]:
        """The signals that come from the plant, which is all but the constants."""
        return [name for name, sensor in self.sensors.items() if sensor.settings.value is None]

    @property
    def has_plates(self) -> bool:
        return any(isinstance(element, FlatPlate) for element in self.elements)

    @property
    def warnings(self) -> list[str]:
        """What a reader of this plant's results should be told about its model."""
        return fluid_warnings(self.settings.fluid)

    def noise(self, signal: str) -> float:
        sensor = self.sensors[signal]
        return sensor.settings.noise or self.calibration.sensor(signal).noise or sensor.quantity.noise

    def beside(self, path: Path) -> Path:
        """A path from the plant file, which is relative to that file's folder."""
        return _beside(self.path, path)


def _beside(plant_path: Path, path: Path) -> Path:
    try:
        return plant_path.parent / path.expanduser()
    except RuntimeError:
        raise InputError(f"{plant_path}: {path}: there is no such home folder; write the path in full") from None


def load_plant(path: str | Path, *, calibrated: bool = True) -> Plant:
    """Read a plant file and, unless `calibrated` is false, the calibration that it names. Raises InputError."""
    path = Path(path)
    settings = read_document(path, PlantSettings, PLANT_VERSION)
    calibration = Calibration()
    if calibrated and settings.calibration.file:
        calibration = _read_calibration(path, _beside(path, settings.calibration.file))
    return build_plant(path, settings, calibration)


def build_plant(path: Path, settings: PlantSettings, calibration: Calibration) -> Plant:
    try:
        elements = build_elements(settings)
        sensors = build_sensors(settings, elements)
        fluid = build_fluid(settings.fluid, path.parent)
        if not fluid.boils and any(isinstance(element, Separator) for element in elements):
            liquid = settings.fluid.name or settings.fluid.table
            raise KeyProblem("loop.elements", f"a separator needs water, not {liquid}; remove it")
    except KeyProblem as problem:
        raise InputError(f"{path}: {problem}") from None
    return Plant(path, settings, elements, sensors, fluid, calibration)


def _read_calibration(plant_path: Path, path: Path) -> Calibration:
    if not path.is_file():
        raise InputError(
            f"{plant_path}: calibration.file: there is no file {path}; "
            f"make it with `twin calibrate {plant_path} LOG --out {path}`, or remove the key"
        )
    calibration = read_document(path, Calibration, CALIBRATION_VERSION)
    try:
        for key, value, (low, high) in _bounded_figures(calibration):
            if value is not None and not low <= value <= high:
                raise KeyProblem(key, f"should be from {low:g} to {high:g}, not {value:g}; run `twin calibrate` again")
    except KeyProblem as problem:
        raise InputError(f"{path}: {problem}") from None
    return calibration


def _bounded_figures(calibration: Calibration) -> Iterator[tuple[str, float | None, tuple[float, float]]]:
    for name, estimate in calibration.parameters.items():
        if name not in PLANT_PARAMETERS:
            raise KeyProblem(f"parameters.{name}", f"unknown parameter; {suggestion(name, PLANT_PARAMETERS)}")
        yield f"parameters.{name}.value", estimate.value, PLANT_PARAMETERS[name].bounds
    for name, sensor in calibration.sensors.items():
        if (quantity := quantity_of(name)) is None:
            raise KeyProblem(f"sensors.{name}", f"unknown signal; {suggestion(name, USUAL_NAMES)}")
        highest = quantity.plausible[1]
        largest_error = _LARGEST_ERROR * (1 if quantity is FLOW else highest)
        yield f"sensors.{name}.error.value", sensor.error.value, (-largest_error, largest_error)
        for figure in ("noise", "model_error", "transient_error"):
            yield f"sensors.{name}.{figure}", getattr(sensor, figure), (0, highest)
    for name, spread in calibration.wander.items():
        yield f"wander.{name}", spread, (0, _LARGEST_WANDER)
