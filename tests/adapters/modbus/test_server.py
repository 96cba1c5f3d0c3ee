import asyncio
import math
from contextlib import asynccontextmanager

import pytest
from pymodbus.client import AsyncModbusTcpClient

from adapters.errors import InputError, RunError
from adapters.modbus.server import ModbusServer
from adapters.modbus.settings import LAYOUTS, ModbusLink
from adapters.modbus.source import ModbusSource
from tests.support import needs
from tests.support.modbus import points, read_until, serial_cable, values

PLANT = points(
    t_out={"register": 30001, "type": "float32", "order": "ABCD"},
    t_air={"register": 30003, "type": "int16", "scale": 0.5, "status": {"register": 30004, "mask": 6, "good": 2}},
    flow={"register": 40001, "type": "uint16", "scale": 0.25, "offset": -1000, "live_zero": [4000, 20000]},
    count={"register": 40002, "type": "uint16", "default_sentinels": False},
    focused={"register": 40003, "bit": 9},
    stowed={"register": 40003, "bit": 2},
    pump={"table": "coil", "address": 17},
    valve={"table": "coil", "address": 18},
    dni={"register": 30001, "type": "float64", "order": "DCBA", "device_id": 2, "status": {"register": 10001}},
)
STATE = {
    "t_out": 391.5,
    "t_air": -3.5,
    "flow": 7.25,
    "count": 65535,
    "focused": 1,
    "stowed": 0,
    "pump": 0,
    "valve": 1,
    "dni": 901.1,
}


@asynccontextmanager
async def serving(wanted, protocol="modbus-tcp"):
    server = ModbusServer(ModbusLink(protocol=protocol, port=0), wanted)
    await server.start()
    source = ModbusSource(ModbusLink(protocol=protocol, port=server.port), wanted)
    try:
        yield server, source
    finally:
        await source.close()
        await server.stop()


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu-over-tcp"])
def test_what_is_published_is_read_and_nan_is_missing(protocol):
    async def scenario():
        async with serving(PLANT, protocol) as (server, source):
            assert values(await source.read()) == dict.fromkeys(PLANT)
            await server.publish(STATE | {"elsewhere": 1})
            assert values(await source.read()) == STATE
            for name in PLANT.keys() - {"focused", "stowed"}:
                await server.publish(STATE | {name: math.nan})
                assert values(await source.read()) == STATE | {name: None}

    asyncio.run(scenario())


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
def test_every_type_comes_back_and_what_does_not_fit_is_missing(order):
    async def scenario():
        tables = {kind: {"register": 30001 + 4 * i, "type": kind, "order": order} for i, kind in enumerate(LAYOUTS)}
        async with serving(points(**tables)) as (server, source):
            await server.publish(dict.fromkeys(tables, 12345))
            assert values(await source.read()) == dict.fromkeys(tables, 12345)
            await server.publish(dict.fromkeys(tables, 1e300))
            assert values(await source.read()) == dict.fromkeys(tables) | {"float64": 1e300}

    asyncio.run(scenario())


def test_reading_resumes_on_a_serial_line_that_was_unplugged(tmp_path):
    async def scenario():
        line = {"protocol": "modbus-rtu", "parity": "N", "timeout_s": 1}
        source = ModbusSource(ModbusLink(serial_port=str(tmp_path / "monitor"), **line), PLANT)
        for _ in range(2):
            with serial_cable(tmp_path) as (plant, _):
                server = ModbusServer(ModbusLink(serial_port=plant, **line), PLANT)
                await server.start()
                await server.publish(STATE)
                await read_until(source, STATE)
                await server.stop()
            assert values(await source.read()) == dict.fromkeys(PLANT)
            assert source.link_problem
        await source.close()

    asyncio.run(scenario())


def test_a_restart_keeps_the_port_and_the_values():
    async def scenario():
        async with serving(PLANT) as (server, source):
            await server.publish(STATE)
            assert values(await source.read()) == STATE
            await server.stop()
            assert values(await source.read()) == dict.fromkeys(PLANT)
            await server.start()
            await read_until(source, STATE)

    asyncio.run(scenario())


def test_clients_cannot_write():
    async def scenario():
        async with serving(PLANT) as (server, source), AsyncModbusTcpClient("127.0.0.1", port=server.port) as client:
            await server.publish(STATE)
            replies = [
                await client.write_register(0, 1),
                await client.write_registers(0, [1, 2]),
                await client.write_coil(17, True),
                await client.write_coils(17, [True, False]),
                await client.mask_write_register(address=0, and_mask=0, or_mask=1),
                await client.readwrite_registers(read_address=0, read_count=1, write_address=0, values=[1]),
            ]
            assert [reply.exception_code for reply in replies] == [1] * 6
            assert values(await source.read()) == STATE

    asyncio.run(scenario())


def test_mbpoll_reads_the_same_float():
    async def scenario():
        async with serving(PLANT) as (server, _):
            await server.publish(STATE)
            options = ["-1", "-B", "-t", "3:float", "-r", "1", "-p", str(server.port), "127.0.0.1"]
            process = await asyncio.create_subprocess_exec(mbpoll, *options, stdout=asyncio.subprocess.PIPE)
            output, _ = await process.communicate()
            assert output.split()[-2:] == [b"[1]:", b"391.5"]

    mbpoll = needs.program("mbpoll")
    asyncio.run(scenario())


def test_a_port_in_use_is_explained():
    async def scenario():
        async with serving(PLANT) as (server, _):
            with pytest.raises(RunError, match=f"127.0.0.1:{server.port}: another program"):
                await ModbusServer(ModbusLink(protocol="modbus-tcp", port=server.port), PLANT).start()

    asyncio.run(scenario())


def test_points_that_overlap_cannot_be_served():
    with pytest.raises(InputError, match="t_out and wind both use Modbus address 1"):
        ModbusServer(ModbusLink(protocol="modbus-tcp"), PLANT | points(wind={"register": 30002, "type": "int16"}))
