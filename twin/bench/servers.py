"""A simulated plant's readings and controls, served at the addresses of its plant file."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field, replace
from urllib.parse import urlsplit

import numpy as np

from adapters.controls import Controls
from adapters.errors import InputError
from adapters.hosts import LOOPBACK
from adapters.modbus.server import ModbusServer
from adapters.modbus.settings import ModbusLink, ModbusPoint
from adapters.opcua.server import OpcUaServer
from adapters.opcua.settings import OpcUaLink, OpcUaPoint
from adapters.units import converter
from twin.bench.address_map import served_by, sources_for
from twin.plant.plant import Plant


@dataclass(frozen=True)
class Exposure:
    """The plant file's hosts are never used: they are a real plant's."""

    host: str = LOOPBACK
    stated_ports: bool = False
    """Otherwise free ones."""
    serial_port: str | None = None


_PRIVATE = Exposure()


@dataclass(frozen=True)
class Servers:
    plant: Plant
    """With its sources pointing at these servers."""
    by_source: dict[str, ModbusServer | OpcUaServer]
    places: list[str]
    _units: dict[str, tuple[float, float]]
    down: set[str] = field(default_factory=set)

    async def keep_down(self, sources: set[str]) -> bool:
        """Stop these sources' servers, and start all others. True if one has come back."""
        returned = self.down - sources
        for source in sources - self.down:
            await self.by_source[source].stop()
        for source in returned:
            await self.by_source[source].start()
        self.down.clear()
        self.down.update(sources)
        return bool(returned)

    async def publish(self, readings: Mapping[str, float]) -> None:
        """Takes values in the units of their names, and serves them in the plant's."""
        values = dict(readings)
        values |= {name: (values[name] - zero) / step for name, (zero, step) in self._units.items() if name in values}
        for server in self.by_source.values():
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


async def _start_modbus(
    plant: Plant, name: str, link: ModbusLink, exposure: Exposure, controls: Controls | None
) -> tuple[ModbusServer, ModbusLink]:
    protocol = "modbus-rtu-over-tcp" if link.protocol == "modbus-rtu-over-tcp" else "modbus-tcp"
    local = link.model_copy(
        update={
            "protocol": protocol,
            "serial_port": None,
            "host": exposure.host,
            "port": link.port * exposure.stated_ports,
        }
    )
    server = ModbusServer(local, served_by(plant, name, ModbusPoint), controls)
    await server.start()
    return server, local.model_copy(update={"port": server.port, "host": _reachable(exposure.host)})


async def _start_opcua(
    plant: Plant, name: str, link: OpcUaLink, exposure: Exposure, controls: Controls | None
) -> tuple[OpcUaServer, OpcUaLink]:
    port = (urlsplit(link.url).port or 0) * exposure.stated_ports
    local = OpcUaLink(protocol="opcua", url=f"opc.tcp://{exposure.host}:{port}", namespace=link.namespace)
    server = OpcUaServer(local, served_by(plant, name, OpcUaPoint), controls)
    await server.start()
    return server, local.model_copy(update={"url": server.url.replace(exposure.host, _reachable(exposure.host), 1)})


def _reachable(host: str) -> str:
    return LOOPBACK if host == "0.0.0.0" else host


@asynccontextmanager
async def serve(
    plant: Plant, exposure: Exposure = _PRIVATE, controls: Controls | None = None
) -> AsyncIterator[Servers]:
    servers: dict[str, ModbusServer | OpcUaServer] = {}
    links: dict[str, ModbusLink | OpcUaLink] = {}
    units, places = _units(plant), []
    async with AsyncExitStack() as stack:
        for name, link in plant.settings.sources.items():
            if isinstance(link, ModbusLink):
                servers[name], modbus = await _start_modbus(plant, name, link, exposure, controls)
                links[name], place = modbus, f"{exposure.host}:{modbus.port}"
            else:
                opcua, links[name] = await _start_opcua(plant, name, link, exposure, controls)
                servers[name], place = opcua, opcua.url
            stack.push_async_callback(servers[name].stop)
            places.append(f"{name} over {links[name].protocol} at {place}")
        if exposure.serial_port:
            if not (sources := sources_for(plant, ModbusPoint)):
                raise InputError(f"{plant.path}: --serial needs a Modbus source to serve; add one under [sources]")
            line = links[sources[0]].model_dump(exclude_unset=True) | {
                "protocol": "modbus-rtu",
                "serial_port": exposure.serial_port,
            }
            serial = servers[""] = ModbusServer(ModbusLink(**line), served_by(plant, sources[0], ModbusPoint), controls)
            await serial.start()
            stack.push_async_callback(serial.stop)
            places.append(f"{sources[0]} over modbus-rtu at {exposure.serial_port}")
        yield Servers(
            replace(plant, settings=plant.settings.model_copy(update={"sources": links})), servers, places, units
        )
