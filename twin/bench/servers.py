"""A simulated plant's readings, served on loopback at the addresses of its plant file."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace

import numpy as np

from adapters.errors import InputError
from adapters.modbus.server import ModbusServer
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.opcua.server import OpcUaServer
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.units import converter
from twin.plant.plant import Plant
from twin.service.sources import points_of


@dataclass(frozen=True)
class Servers:
    plant: Plant
    """With its sources pointing at these servers."""
    _servers: list[ModbusServer | OpcUaServer]
    _units: dict[str, tuple[float, float]]

    async def publish(self, readings: Mapping[str, float]) -> None:
        """Takes values in the units of their names, and serves them in the plant's."""
        values = dict(readings) | {name: (readings[name] - zero) / step for name, (zero, step) in self._units.items()}
        for server in self._servers:
            await server.publish(values)


def _units(plant: Plant) -> dict[str, tuple[float, float]]:
    units = {}
    for name, sensor in plant.sensors.items():
        if sensor.by_volume:
            raise InputError(
                f"{plant.path}: sensors.{name}.unit: the simulated plant serves flows by mass; use kg/s or kg/h"
            )
        if sensor.settings.unit:
            zero, one = converter(sensor.settings.unit, sensor.quantity.unit)(np.array([0.0, 1.0])).tolist()
            units[name] = zero, one - zero
    return units


@asynccontextmanager
async def serve(plant: Plant) -> AsyncIterator[Servers]:
    """Every source gets a free port, so a plant file's own hosts are never contacted."""
    servers: list[ModbusServer | OpcUaServer] = []
    links: dict[str, ModbusLink | OpcUaLink] = {}
    async with AsyncExitStack() as stack:
        for name, link in plant.settings.sources.items():
            if isinstance(link, ModbusLink):
                local = ModbusLink(protocol="modbus-tcp", port=0, device_id=link.device_id)
                servers.append(modbus := ModbusServer(local, points_of(plant, name, ModbusPoint)))
                await modbus.start()
                links[name] = local.model_copy(update={"port": modbus.port})
            else:
                anonymous = OpcUaLink(protocol="opcua", url="opc.tcp://127.0.0.1:0", namespace=link.namespace)
                servers.append(opcua := OpcUaServer(anonymous, points_of(plant, name, OpcUaPoint)))
                await opcua.start()
                links[name] = anonymous.model_copy(update={"url": opcua.url})
            stack.push_async_callback(servers[-1].stop)
        yield Servers(
            replace(plant, settings=plant.settings.model_copy(update={"sources": links})), servers, _units(plant)
        )
