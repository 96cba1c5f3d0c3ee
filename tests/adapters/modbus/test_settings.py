import subprocess
import sys

import pytest
from pydantic import ValidationError

from adapters.modbus.settings import ModbusLink, ModbusPoint


@pytest.mark.parametrize(
    ("number", "location"),
    [
        (10001, ("discrete", 0)),
        (30001, ("input", 0)),
        (40001, ("holding", 0)),
        (49999, ("holding", 9998)),
        (300001, ("input", 0)),
        (465536, ("holding", 65535)),
    ],
)
def test_the_manuals_number_gives_table_and_address(number, location):
    assert ModbusPoint(register=number, bit=None if number == 10001 else 0).location == location


def test_a_wire_address_that_looks_like_a_manuals_number_is_taken_as_written():
    assert ModbusPoint(table="holding", address=40001, type="int16").location == ("holding", 40001)


def test_a_point_survives_being_dumped():
    point = ModbusPoint(register=30001, type="int16", status={"register": 30002})
    assert ModbusPoint.model_validate(point.model_dump()) == point


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"register": 100, "type": "int16"}, "does not say which table"),
        ({"register": 40000, "type": "int16"}, "does not say which table"),
        ({"register": 465537, "type": "int16"}, "does not say which table"),
        ({"address": 0, "type": "int16"}, "both table and address"),
        ({"register": 40001, "table": "input", "type": "int16"}, "either register"),
        ({"register": 40001}, "give type"),
        ({"register": 40001, "type": "float32"}, "give order"),
        ({"register": 465536, "type": "int32", "order": "ABCD"}, "past the last address"),
        ({"register": 40001, "type": "int16", "scale": 0}, "scale"),
        ({"register": 40001, "type": "int16", "sentinels": [12.8]}, "before scale and offset"),
        ({"register": 40001, "type": "int16", "sentinels": [70000]}, "is no int16"),
        ({"register": 40001, "type": "int16", "live_zero": [4, 4]}, "two different"),
        ({"register": 40001, "type": "float32", "bit": 3}, "remove type"),
        ({"register": 40001, "bit": 3, "sentinels": [1]}, "remove order, sentinels"),
        ({"table": "coil", "address": 0, "bit": 3}, "remove bit"),
        ({"register": 40001, "type": "int16", "status": {"register": 40002, "mask": 1, "good": 2}}, "never be good"),
        ({"register": 40001, "type": "int16", "status": {"register": 10001, "mask": 2}}, "remove mask"),
    ],
)
def test_an_unclear_point_is_refused_with_the_way_out(table, message):
    with pytest.raises(ValidationError, match=message):
        ModbusPoint.model_validate(table)


@pytest.mark.parametrize("table", [{"protocol": "modbus-rtu"}, {"protocol": "modbus-tcp", "serial_port": "COM3"}])
def test_serial_port_goes_with_rtu_alone(table):
    with pytest.raises(ValidationError, match="serial_port"):
        ModbusLink.model_validate(table)


def test_settings_load_without_the_protocol_library():
    code = "import sys, adapters.modbus.settings; sys.exit('pymodbus' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
