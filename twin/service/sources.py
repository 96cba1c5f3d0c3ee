"""All of a plant's live sources, read together."""

import asyncio
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from adapters.errors import InputError
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.modbus.source import ModbusSource
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.opcua.source import OpcUaSource
from adapters.readings import Reading, Source
from twin.pipeline.samples import Conversion, Samples
from twin.plant.plant import Plant

_Point = TypeVar("_Point", ModbusPoint, OpcUaPoint)


def points_of(plant: Plant, source: str, kind: type[_Point]) -> dict[str, _Point]:
    sensors = [(name, sensor.settings) for name, sensor in plant.sensors.items() if sensor.settings.source == source]
    return {name: point for name, each in sensors for point in (each.modbus, each.opcua) if isinstance(point, kind)}


def _open(plant: Plant, name: str, link: ModbusLink | OpcUaLink) -> Source:
    try:
        if isinstance(link, ModbusLink):
            return ModbusSource(link, points_of(plant, name, ModbusPoint))
        files = {key: getattr(link, key) for key in ("certificate", "private_key", "server_certificate")}
        link = link.model_copy(update={key: plant.beside(path) for key, path in files.items() if path})
        return OpcUaSource(link, points_of(plant, name, OpcUaPoint))
    except InputError as error:
        raise InputError(f"{plant.path}: sources.{name}: {error}") from None


@dataclass(frozen=True)
class Snapshot:
    samples: Samples
    """One sample."""
    readings: dict[str, Reading]
    problems: dict[str, str]
    """Why a signal is missing or implausible."""


class PlantSources:
    """Construct it inside the event loop."""

    def __init__(self, plant: Plant) -> None:
        if unsourced := [name for name in plant.measured if not plant.sensors[name].settings.source]:
            raise InputError(
                f"{plant.path}: sensors: no `source` is given for {', '.join(unsourced)}; "
                "live monitoring needs one for each, from a [sources.NAME] table. For a log, use `twin replay`"
            )
        used = {plant.sensors[name].settings.source for name in plant.measured}
        self.sources = {name: _open(plant, name, link) for name, link in plant.settings.sources.items() if name in used}
        self._plant, self._convert = plant, Conversion(plant)

    async def read(self, time_ms: int) -> Snapshot:
        parts = await asyncio.gather(*(source.read() for source in self.sources.values()))
        readings = {name: reading for part in parts for name, reading in part.items()}
        values = self._convert({name: np.array([reading.value], float) for name, reading in readings.items()})
        problems = {name: reading.problem for name, reading in readings.items() if reading.problem}
        for name, value in values.items():
            low, high = self._plant.sensors[name].plausible
            if value[0] < low or value[0] > high:
                problems[name] = (
                    f"{name} = {value[0]:g} is outside {low:g} to {high:g}; it came as {readings[name].raw}"
                )
        return Snapshot(Samples(np.array([time_ms]), values), readings, problems)

    async def close(self) -> None:
        await asyncio.gather(*(source.close() for source in self.sources.values()))
