"""Serves a simulated plant's values over Modbus."""

import asyncio
import logging
from collections.abc import Mapping

from pymodbus.framer import FramerType
from pymodbus.server import ModbusBaseServer, ModbusSerialServer, ModbusTcpServer

from adapters.controls import Controls
from adapters.errors import RunError
from adapters.modbus.memory import Memory
from adapters.modbus.settings import ModbusLink, ModbusPoint

logging.getLogger("pymodbus").setLevel(logging.CRITICAL + 1)


class ModbusServer:
    """The far end of a link: a `ModbusSource` with the same points reads what is published here."""

    def __init__(self, link: ModbusLink, points: Mapping[str, ModbusPoint], controls: Controls | None = None) -> None:
        self._link = link
        self._memory = Memory(link, points, controls)
        self._server: ModbusBaseServer | None = None
        self.port = link.port
        """The TCP port. If the link's is 0, `start` picks a free one and keeps it across restarts."""

    async def start(self) -> None:
        link = self._link
        server = self._build()
        server.context = self._memory
        if not await server.listen():
            raise RunError(
                f"cannot serve Modbus on {link.place}: another program may be using it, or it needs privileges "
                "or is not on this machine. Choose another port"
            )
        self._server = server
        if isinstance(listener := server.transport, asyncio.Server):
            self.port = listener.sockets[0].getsockname()[1]

    async def publish(self, values: Mapping[str, float]) -> None:
        """Sets these values all at once. Other points keep theirs, and names that are not points are ignored."""
        self._memory.update(values)

    async def stop(self) -> None:
        if self._server:
            await self._server.shutdown()  # type: ignore[no-untyped-call]
            self._server = None

    def _build(self) -> ModbusBaseServer:
        link = self._link
        if link.serial_port:
            return ModbusSerialServer(
                [],
                port=link.serial_port,
                baudrate=link.baud_rate,
                parity=link.parity,
                stopbits=link.stop_bits,
                ignore_missing_devices=True,
            )
        return ModbusTcpServer(
            [],
            framer=FramerType.RTU if link.rtu_framing else FramerType.SOCKET,
            address=(link.host, self.port),
            ignore_missing_devices=link.rtu_framing,
        )
