"""A Modbus TCP client that writes, for controllers of the simulated plant. The monitor never uses it."""

from collections.abc import Mapping

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from adapters.errors import RunError
from adapters.modbus.codec import Codec
from adapters.modbus.planning import value_span
from adapters.modbus.settings import ModbusLink, ModbusPoint


class ModbusWriter:
    """Construct it inside the event loop. The points are holding registers."""

    def __init__(self, link: ModbusLink, points: Mapping[str, ModbusPoint]) -> None:
        self._link, self._points = link, points
        self._client = AsyncModbusTcpClient(link.host, port=link.port, timeout=link.timeout_s, reconnect_delay=0)

    async def write(self, values: Mapping[str, float]) -> None:
        """One request for each value, in order."""
        for name, value in values.items():
            span, words = value_span(self._link, self._points[name]), Codec(self._points[name]).encode(value)
            try:
                if not self._client.connected:
                    await self._client.connect()
                reply = await self._client.write_registers(span.address, list(words or ()), device_id=span.device_id)
            except ModbusException:
                raise RunError(f"{self._link.place}: no answer to a write of {name}") from None
            if reply.isError():
                raise RunError(
                    f"{self._link.place}: refused {name} = {value:g} with Modbus exception {reply.exception_code}"
                )

    def close(self) -> None:
        self._client.close()
