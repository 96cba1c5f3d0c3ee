"""All of a plant's live sources, read together."""

import asyncio
from collections.abc import Mapping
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
from twin.service.alignment import Feed, gather

_Point = TypeVar("_Point", ModbusPoint, OpcUaPoint)


def points_of(plant: Plant, source: str, kind: type[_Point]) -> dict[str, _Point]:
    sensors = [(name, sensor.settings) for name, sensor in plant.sensors.items() if sensor.settings.source == source]
    return {name: point for name, each in sensors for point in (each.modbus, each.opcua) if isinstance(point, kind)}


def opcua_link(plant: Plant, link: OpcUaLink) -> OpcUaLink:
    """The link with its files found from the plant file's folder."""
    files = {key: getattr(link, key) for key in ("certificate", "private_key", "server_certificate")}
    return link.model_copy(update={key: plant.beside(path) for key, path in files.items() if path})


def _open(plant: Plant, name: str, link: ModbusLink | OpcUaLink) -> Source:
    try:
        if isinstance(link, ModbusLink):
            return ModbusSource(link, points_of(plant, name, ModbusPoint))
        return OpcUaSource(opcua_link(plant, link), points_of(plant, name, OpcUaPoint))
    except InputError as error:
        raise InputError(f"{plant.path}: sources.{name}: {error}") from None


@dataclass(frozen=True)
class Snapshot:
    samples: Samples
    """One sample."""
    readings: Mapping[str, Reading]
    problems: dict[str, str]
    """Why a signal is missing or implausible."""


class PlantSources:
    """Construct it inside the event loop. A sample waits `wait_s` for its sources, or else for their time-outs."""

    def __init__(self, plant: Plant, wait_s: float | None = None) -> None:
        if unsourced := [name for name in plant.measured if not plant.sensors[name].settings.source]:
            raise InputError(
                f"{plant.path}: sensors: no `source` is given for {', '.join(unsourced)}; "
                "live monitoring needs one for each, from a [sources.NAME] table. For a log, use `twin replay`"
            )
        used = {plant.sensors[name].settings.source for name in plant.measured}
        self.sources = {name: _open(plant, name, link) for name, link in plant.settings.sources.items() if name in used}
        self._plant, self._convert, self._wait_s = plant, Conversion(plant), wait_s
        self._feeds = [
            Feed(
                name,
                source,
                [signal for signal in plant.measured if plant.sensors[signal].settings.source == name],
                plant.settings.sources[name].timeout_s + 2 * plant.settings.sampling.period_s,
            )
            for name, source in self.sources.items()
        ]

    async def read(self, time_ms: int) -> Snapshot:
        return self.snapshot(time_ms, await gather(self._feeds, time_ms, self._wait_s))

    def snapshot(self, time_ms: int, readings: Mapping[str, Reading]) -> Snapshot:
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
        await asyncio.gather(*(feed.close() for feed in self._feeds))
