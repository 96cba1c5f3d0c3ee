"""The Modbus source against libmodbus. The expected numbers are those in modbus_server.c."""

import asyncio
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from adapters.modbus.settings import ModbusLink
from adapters.modbus.source import ModbusSource
from tests.support import needs
from tests.support.modbus import points, serial_cable, values

pytestmark = pytest.mark.interop


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    compiler, built = needs.program("cc"), tmp_path_factory.mktemp("libmodbus") / "server"
    if subprocess.run([compiler, "-E", "-"], input=b"#include <modbus/modbus.h>", capture_output=True).returncode:
        needs.absent("libmodbus-dev is not installed")
    subprocess.run([compiler, Path(__file__).with_name("modbus_server.c"), "-o", built, "-lmodbus"], check=True)
    return built


@pytest.fixture(params=["modbus-tcp", "modbus-rtu"])
def link(request, program, tmp_path):
    with ExitStack() as stack:
        ends = stack.enter_context(serial_cable(tmp_path)) if request.param == "modbus-rtu" else []
        server = stack.enter_context(subprocess.Popen([program, *ends[:1]], stdout=subprocess.PIPE))
        stack.callback(server.kill)
        port = int(server.stdout.readline())
        place = {"serial_port": ends[1], "parity": "N"} if ends else {"port": port}
        yield ModbusLink(protocol=request.param, device_id=7, timeout_s=10, **place)


def read(link, wanted):
    async def scenario():
        source = ModbusSource(link, wanted)
        try:
            return await source.read()
        finally:
            await source.close()

    return asyncio.run(scenario())


def test_each_table_and_width_is_read(link):
    wanted = points(
        abcd={"register": 30001, "type": "float32", "order": "ABCD"},
        int32={"register": 30003, "type": "int32", "order": "ABCD"},
        int64={"register": 30005, "type": "uint64", "order": "ABCD"},
        tenths={"table": "input", "address": 8, "type": "int16", "scale": 0.1},
        open_sensor={"register": 30010, "type": "int16"},
        cdab={"register": 30011, "type": "float32", "order": "CDAB"},
        holding={"register": 40001, "type": "uint16"},
        on={"table": "coil", "address": 3},
        off={"table": "coil", "address": 4},
        contact={"register": 10006},
    )
    numbers = {"abcd": 391.5, "int32": -123456, "int64": 5e9, "tenths": -1, "open_sensor": None, "cdab": 391.5}
    assert values(read(link, wanted)) == numbers | {"holding": 1000, "on": 1, "off": 0, "contact": 1}


def test_a_long_block_is_split_and_an_unmapped_address_spoils_only_itself(link):
    readings = read(link, points(**{f"r{n}": {"register": 40001 + n, "type": "uint16"} for n in range(201)}))
    assert values(readings) == {f"r{n}": 1000 + n for n in range(200)} | {"r200": None}
    assert "no such address" in readings["r200"].problem
