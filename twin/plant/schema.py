"""The plant file, table by table."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from adapters.logs.settings import LogFormat
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.settings import Settings
from adapters.storage.records import storable_name
from adapters.storage.settings import InfluxSettings
from twin.plant.hardware import CollectorSettings, ElementSettings, NotNegative, PipeSettings, Positive

PLANT_VERSION = 1

Name = Annotated[str, AfterValidator(storable_name)]
FitGroup = Literal[
    "optics",
    "modifier",
    "heat_loss",
    "pipe_loss",
    "wall_capacity",
    "film",
    "friction",
    "slip",
    "pipe_volume",
    "sensor_lag",
    "sensor_errors",
]


class SiteSettings(Settings):
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=180)
    altitude_m: float = Field(default=0.0, ge=-500, le=6000)


class FluidSettings(Settings):
    name: str


class LoopSettings(Settings):
    name: Name = "loop-1"
    pressure_given_at: Literal["inlet", "outlet"] | None = None
    elements: tuple[Annotated[ElementSettings, Field(discriminator="kind")], ...]


class SensorSettings(Settings):
    column: str | None = None
    unit: str | None = None
    value: float | None = None
    position_m: Positive | None = None
    noise: Positive | None = None
    lag_s: NotNegative | None = None
    range: tuple[float, float] | None = None
    source: str | None = None
    modbus: ModbusPoint | None = None
    opcua: OpcUaPoint | None = None


class SamplingSettings(Settings):
    period_s: float = Field(default=5.0, ge=0.1, le=300)
    bridge_s: Positive = 300.0


class CalibrationSettings(Settings):
    file: Path | None = None
    fit: tuple[FitGroup, ...] | None = None


class SmallestSettings(Settings):
    """The smallest fault of each kind that is worth an alert."""

    optical_loss: Positive = 0.025
    collector_optical_loss: Positive = 0.05
    heat_loss: Positive = 0.5
    tube_fouling: Positive = 0.07
    leak: Positive = 0.01
    injection_loss: Positive = 0.2
    temperature_offset_k: Positive = 2.0
    pressure_offset_bar: Positive = 0.4
    flow_gain: Positive = 0.02


class AlertSettings(Settings):
    smallest: SmallestSettings = SmallestSettings()


class StorageSettings(Settings):
    journal: Path | None = None
    influxdb: InfluxSettings | None = None


class PlantSettings(Settings):
    version: Literal[1]
    name: Name
    site: SiteSettings
    fluid: FluidSettings
    collector: CollectorSettings = CollectorSettings()
    pipe: PipeSettings = PipeSettings()
    loop: LoopSettings
    sensors: dict[str, SensorSettings]
    sources: dict[Name, Annotated[ModbusLink | OpcUaLink, Field(discriminator="protocol")]] = Field(
        default_factory=dict
    )
    sampling: SamplingSettings = SamplingSettings()
    log: LogFormat = LogFormat()
    calibration: CalibrationSettings = CalibrationSettings()
    alerts: AlertSettings = AlertSettings()
    storage: StorageSettings = StorageSettings()
