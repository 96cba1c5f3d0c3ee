"""What given words read as. Float patterns are IEEE 754: 123.456 is 0x42F6E979 single, 0x405EDD2F1A9FBE77 double."""

import asyncio
import math

import pytest

from tests.support.modbus import Device, points, reading, values


def read(words, **tables):
    async def scenario():
        async with reading(device, points(**tables)) as source:
            return await source.read()

    device = Device(enumerate(words))
    return asyncio.run(scenario()), device.requests


def read_one(words, **table):
    return read(words, x={"register": 30001, **table})[0]["x"]


@pytest.mark.parametrize(
    ("kind", "order", "words", "expected"),
    [
        ("float32", "ABCD", [0x42F6, 0xE979], 123.456),
        ("float32", "CDAB", [0xE979, 0x42F6], 123.456),
        ("float32", "BADC", [0xF642, 0x79E9], 123.456),
        ("float32", "DCBA", [0x79E9, 0xF642], 123.456),
        ("float64", "ABCD", [0x405E, 0xDD2F, 0x1A9F, 0xBE77], 123.456),
        ("float64", "CDAB", [0xBE77, 0x1A9F, 0xDD2F, 0x405E], 123.456),
        ("float64", "BADC", [0x5E40, 0x2FDD, 0x9F1A, 0x77BE], 123.456),
        ("float64", "DCBA", [0x77BE, 0x9F1A, 0x2FDD, 0x5E40], 123.456),
        ("int16", "BADC", [0xFEFF], -2),
        ("int32", "CDAB", [0xFFFE, 0xFFFF], -2),
        ("uint32", "ABCD", [0x8000, 0x0000], 2**31),
        ("int64", "ABCD", [0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE], -2),
        ("uint64", "CDAB", [0, 0, 1, 0], 2**32),
    ],
)
def test_types_and_byte_orders(kind, order, words, expected):
    assert read_one(words, type=kind, order=order).value == pytest.approx(expected, rel=1e-7)


def test_each_value_of_a_block_has_its_own_order_and_is_swapped_alone():
    readings, requests = read(
        [0x3FC0, 0x0000, 0x0002, 0x0001, 0x0004, 0x0003],
        flow={"register": 40001, "type": "float32", "order": "ABCD"},
        first={"register": 40003, "type": "uint32", "order": "CDAB"},
        second={"register": 40005, "type": "uint32", "order": "CDAB"},
    )
    assert values(readings) == {"flow": 1.5, "first": 0x10002, "second": 0x30004}
    assert requests == [(1, 3, 0, 6)]


def test_both_spellings_ask_for_the_same_address():
    readings, requests = read(
        [7], manual={"register": 30001, "type": "int16"}, wire={"table": "input", "address": 0, "type": "int16"}
    )
    assert values(readings) == {"manual": 7, "wire": 7}
    assert requests == [(1, 4, 0, 1)]


def test_scale_comes_before_offset():
    assert read_one([500], type="uint16", scale=0.5, offset=-40).value == 210


def test_a_negative_number_read_as_unsigned_carries_a_hint():
    assert read_one([0xFFF6], type="int16", scale=0.1).value == -1.0
    unsigned = read_one([0xFFF6], type="uint16", scale=0.1)
    assert unsigned.value == pytest.approx(6552.6)
    assert unsigned.raw == '0xFFF6 (-1 with type = "int16")'


@pytest.mark.parametrize(
    ("words", "table"),
    [
        ([0x8000], {"type": "int16"}),
        ([0x7FFF], {"type": "int16"}),
        ([0x8000], {"type": "uint16"}),
        ([0xFFFF], {"type": "uint16"}),
        ([0x0000, 0x8000], {"type": "int32", "order": "CDAB"}),
        ([128], {"type": "int16", "scale": 0.5, "sentinels": [128]}),
        ([0xD8F1], {"type": "int16", "sentinels": [-9999]}),
        ([0xD8F1], {"type": "int16", "sentinels": [0xD8F1]}),
        ([0xC479, 0xF99A], {"type": "float32", "order": "ABCD", "sentinels": [-999.9]}),
        ([0x7FC0, 0x0000], {"type": "float32", "order": "ABCD"}),
        ([0x7F80, 0x0000], {"type": "float32", "order": "ABCD"}),
    ],
)
def test_a_code_for_no_value_is_never_a_number(words, table):
    result = read_one(words, **table)
    assert math.isnan(result.value)
    assert "check the sensor" in result.problem
    assert result.raw.startswith(f"0x{words[0]:04X}")


def test_default_sentinels_can_be_turned_off():
    assert read_one([0x8000], type="uint16", default_sentinels=False).value == 32768


@pytest.mark.parametrize(("microamps", "expected"), [(3599, None), (3600, -10), (21000, 425), (21001, None)])
def test_a_loop_current_out_of_range_is_missing(microamps, expected):
    result = read_one([microamps], type="uint16", scale=0.025, offset=-100, live_zero=[4000, 20000])
    assert values({"x": result}) == {"x": expected}
    assert expected or "mA" in result.problem


@pytest.mark.parametrize(("word", "expected"), [(0b0000, 215), (0b1001, 215), (0b0100, None)])
def test_a_plausible_value_is_missing_while_its_status_is_set(word, expected):
    result = read_one([215, word], type="int16", status={"register": 30002, "mask": 0b0110})
    assert values({"x": result}) == {"x": expected}


def test_a_value_whose_status_cannot_be_read_is_missing():
    assert "status is unknown" in read_one([215], type="int16", status={"register": 30050}).problem


def test_bits_count_from_the_least_significant():
    readings, _ = read([0x8000], low={"register": 30001, "bit": 0}, high={"register": 30001, "bit": 15})
    assert values(readings) == {"low": 0, "high": 1}


def test_more_than_125_registers_take_two_requests_and_no_value_is_cut():
    tables = {f"x{i}": {"register": 30001 + 2 * i, "type": "uint32", "order": "ABCD"} for i in range(70)}
    readings, requests = read([word for i in range(70) for word in (0, i)], **tables)
    assert list(values(readings).values()) == list(range(70))
    assert requests == [(1, 4, 0, 124), (1, 4, 124, 16)]
