from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.modbus.planning import plan, value_span
from adapters.modbus.settings import ModbusLink, ModbusPoint


def requests(points, **link):
    devices = plan(ModbusLink(protocol="modbus-tcp", **link), points)
    return [tuple(block.extent) for blocks in devices.values() for block in blocks]


def floats(*addresses, **more):
    return [ModbusPoint(table="input", address=at, type="float32", order="ABCD", **more) for at in addresses]


def test_neighbours_share_a_request_and_gaps_are_crossed_only_if_allowed():
    assert requests(floats(0, 2, 6)) == [(1, "input", 0, 4), (1, "input", 6, 2)]
    assert requests(floats(0, 2, 6), max_gap=2) == [(1, "input", 0, 8)]


def test_devices_and_tables_are_read_apart():
    points = [*floats(0, status={"register": 40003}), *floats(2, device_id=7)]
    assert requests(points) == [(1, "holding", 2, 1), (1, "input", 0, 2), (7, "input", 2, 2)]


def test_a_read_takes_at_most_2000_bits():
    coils = [ModbusPoint(table="coil", address=at) for at in range(2001)]
    assert requests(coils) == [(1, "coil", 0, 2000), (1, "coil", 2000, 1)]


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.lists(st.tuples(st.integers(0, 300), st.sampled_from(["int16", "float32", "float64"])), min_size=1),
    st.integers(4, 125),
    st.integers(0, 125),
)
def test_every_value_lies_whole_in_one_request_within_the_limit(places, limit, gap):
    link = ModbusLink(protocol="modbus-tcp", max_registers=limit, max_gap=gap)
    points = [ModbusPoint(table="input", address=at, type=kind, order="ABCD") for at, kind in places]
    blocks = plan(link, points)[1]
    assert [span for block in blocks for span in block.spans] == sorted({value_span(link, point) for point in points})
    for block in blocks:
        assert block.extent.width <= limit
        assert all(block.extent.address <= span.address and span.end <= block.extent.end for span in block.spans)
