"""Devices and links that misbehave."""

import asyncio

import pytest

from adapters.errors import InputError
from adapters.modbus.settings import ModbusLink
from adapters.modbus.source import ModbusSource
from tests.support.modbus import Device, points, read_until, reading, values

# Two requests of the same shape, so that either's reply would pass for the other's.
PAIR = points(a={"register": 30001, "type": "int16"}, b={"register": 30011, "type": "int16"})
WORDS = {0: 111, 10: 222}
RIGHT = {"a": 111, "b": 222}
NOTHING = {"a": None, "b": None}


@pytest.mark.parametrize("line", ["tcp", "rtu-over-tcp", "serial"])
@pytest.mark.parametrize("delays", [[0.3], [0.5, 0.5, 0.3]], ids=["once", "repeatedly"])
def test_a_late_reply_is_never_taken_for_the_next(line, delays, tmp_path):
    async def scenario():
        device = Device(WORDS, rtu=line != "tcp")
        async with reading(device, PAIR, tmp_path if line == "serial" else None, timeout_s=0.2) as source:
            await read_until(source, RIGHT)
            device.delays = list(delays)
            assert values(await source.read()) == NOTHING
            assert "no answer" in source.link_problem
            device.words = {0: 333, 10: 444}
            for seen in await read_until(source, {"a": 333, "b": 444}):
                assert seen["a"] in (None, 333)
                assert seen["b"] in (None, 444)
            assert source.link_problem is None

    asyncio.run(scenario())


@pytest.mark.parametrize(
    "tamper",
    [
        lambda reply: bytes([reply[0], 2]) + reply[2:4],
        lambda reply: reply[:4],
        lambda reply: bytes([reply[0], 6]) + reply[2:] + b"\0\0",
        lambda reply: bytes([3]) + reply[1:],
        lambda reply: b"\x63",
    ],
    ids=["short", "cut", "long", "other table", "nonsense"],
)
def test_a_reply_of_the_wrong_shape_is_refused(tamper):
    async def scenario():
        device = Device({0: 1, 1: 2})
        device.tamper = tamper
        async with reading(device, points(x={"register": 30001, "type": "int32", "order": "ABCD"})) as source:
            assert "wrong length or function" in (await source.read())["x"].problem

    asyncio.run(scenario())


def test_an_unmapped_address_spoils_only_its_own_value():
    async def scenario():
        device = Device({0: 10, 1: 11, 3: 13})
        wanted = points(**{f"x{at}": {"table": "input", "address": at, "type": "int16"} for at in range(4)})
        async with reading(device, wanted) as source:
            readings = await source.read()
            assert values(readings) == {"x0": 10, "x1": 11, "x2": None, "x3": 13}
            assert "input address 2 of device 1" in readings["x2"].problem
            assert source.link_problem is None
            device.requests.clear()
            await source.read()
            assert device.requests == [(1, 4, 0, 2), (1, 4, 2, 1), (1, 4, 3, 1)]

    asyncio.run(scenario())


def test_a_manuals_number_given_as_an_address_gets_a_hint():
    async def scenario():
        async with reading(Device({0: 1}), points(x={"table": "holding", "address": 40001, "type": "int16"})) as source:
            assert "write register = 40001" in (await source.read())["x"].problem

    asyncio.run(scenario())


def test_a_gateway_that_has_lost_its_device_says_so():
    async def scenario():
        device = Device(WORDS)
        device.tamper = lambda reply: bytes([reply[0] | 0x80, 11])
        async with reading(device, PAIR) as source:
            assert values(await source.read()) == NOTHING
            assert "gateway cannot reach device 1" in source.link_problem

    asyncio.run(scenario())


@pytest.mark.parametrize("rtu", [False, True])
def test_one_dead_device_does_not_take_the_others_with_it(rtu):
    async def scenario():
        device = Device(WORDS, rtu=rtu)
        device.silent_ids = {1}
        wanted = PAIR | points(c={"register": 30001, "type": "int16", "device_id": 2})
        async with reading(device, wanted, timeout_s=0.4) as source:
            for _ in range(2):
                readings = await source.read()
                assert values(readings) == NOTHING | {"c": 111}
                assert "device 1" in readings["b"].problem
                assert source.link_problem is None
            assert [request[0] for request in device.requests] == [1, 2, 2, 1]

    asyncio.run(scenario())


def test_a_silent_peer_is_left_for_a_new_connection():
    async def scenario():
        device = Device(WORDS)
        device.silent_ids = {1}
        async with reading(device, PAIR, timeout_s=0.2) as source:
            assert values(await source.read()) == NOTHING
            device.silent_ids = set()
            await read_until(source, RIGHT)
            assert device.connections > 1

    asyncio.run(scenario())


def test_a_plc_absent_at_the_start_or_restarted_is_read_as_soon_as_it_is_back():
    async def scenario():
        device = Device(WORDS)
        async with reading(device, PAIR) as source:
            for _ in range(2):
                device.stop()
                for _ in range(20):
                    assert values(await source.read()) == NOTHING
                assert f"127.0.0.1:{device.port} (connection refused)" in source.link_problem
                await device.listen()
                assert values(await source.read()) == RIGHT
                assert source.link_problem is None

    asyncio.run(scenario())


def test_a_cancelled_read_leaves_no_reply_behind():
    async def scenario():
        device = Device(WORDS, rtu=True)
        device.delays = [0, 0.2]
        async with reading(device, PAIR, timeout_s=0.4) as source:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(source.read(), 0.1)
            assert all(seen["a"] in (None, 111) for seen in await read_until(source, RIGHT))

    asyncio.run(scenario())


def test_a_missing_serial_port_is_named(tmp_path):
    async def scenario():
        source = ModbusSource(ModbusLink(protocol="modbus-rtu", serial_port=str(tmp_path / "tty")), PAIR)
        assert values(await source.read()) == NOTHING
        assert f"{tmp_path / 'tty'} (no such file or directory): check serial_port" in source.link_problem

    asyncio.run(scenario())


def test_the_rtu_broadcast_address_is_refused():
    with pytest.raises(InputError, match="broadcast"):
        ModbusSource(ModbusLink(protocol="modbus-rtu-over-tcp", device_id=0), PAIR)
