"""What goes in as a record comes back from a real InfluxDB."""

from itertools import count

import numpy as np
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from adapters.storage.history import read_history
from adapters.storage.influx import Influx
from adapters.storage.points import alert_line, sample_lines
from adapters.storage.records import Rows, storable_field
from adapters.storage.settings import InfluxSettings
from tests.adapters.storage.samples import T0, TAGS, alert, column, rows, stored

AWKWARD = " ,=\"'\\#$;/.<>&+%nié漢😀\u00a0\u2028"
_unique = count()


def is_storable(name):
    try:
        return storable_field(name) == name
    except ValueError:
        return False


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(name=st.text(AWKWARD, min_size=1, max_size=6) | st.text(min_size=1, max_size=6))
@example(name='Lazo 3, "Almería" A\\B = east')
@example(name="' OR loop =~ /.*/ --")
def test_a_storable_name_comes_back_unchanged(server, name):
    assume(is_storable(name))
    time_ms = T0 + next(_unique)
    block = Rows(name, np.array([time_ms]), {"measurements": {name: np.ones(1), "t_out_c": np.ones(1)}})
    tags = dict.fromkeys(TAGS, name)
    with Influx(InfluxSettings(url=server.url, database="names")) as influx:
        assert influx.write([*sample_lines(name, name, block)] * 2) == {}
        (back,) = read_history(influx, tags, "measurements", [name], time_ms, time_ms + 1)
        assert back.groups == {"measurements": {name: 1}}
        found = influx.query(f'SELECT t_out_c FROM "measurements" WHERE time = {time_ms}ms GROUP BY plant, loop, run')
        assert found == [tags | {"time": time_ms, "t_out_c": 1}]


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(message=st.text(AWKWARD + "\n\r\t", max_size=8), name=st.text(AWKWARD, min_size=1, max_size=4))
@example(message='x"\nmeasurements t_out_c=1 0\n\\', name='a ="b')
def test_any_message_comes_back_unchanged(server, message, name):
    assume(is_storable(name))
    time_ms = T0 + next(_unique)
    line = alert_line("plant", "live", alert(message=message, id=name, loop=name), 1, time_ms, 0)
    with Influx(InfluxSettings(url=server.url, database="messages")) as influx:
        assert influx.write([line, line]) == {}
        assert influx.query(f"SELECT message FROM alerts WHERE time = {time_ms}ms")[0]["message"] == message


def test_floats_and_milliseconds_are_exact(either_route):
    values = np.array([0.1 + 0.2, 1e-300, -1.7e308, 1e22, 391.123456789012])
    block = Rows("loop", T0 + np.arange(5), {"measurements": {"t_out_c": values}})
    either_route.write(list(sample_lines("plant", "live", block)))
    (back,) = read_history(either_route, TAGS, "measurements", ["t_out_c"], T0, T0 + 5)
    assert (back.time_ms.tolist(), column([back])) == (block.time_ms.tolist(), values.tolist())


def test_whole_numbers_are_stored_as_floats(influx):
    alerts = [alert_line("plant", "live", alert(size=size), 1, T0 + i, 0) for i, size in enumerate((1, 0.5))]
    assert influx.write([*sample_lines("plant", "live", rows([0, 1], t_out_c=[20, 20.5])), *alerts]) == {}
    types = {row["fieldKey"]: row["fieldType"] for row in influx.query("SHOW FIELD KEYS")}
    assert types["t_out_c"] == types["size"] == "float"


def test_a_missing_value_is_absent_and_its_quality_is_kept(influx):
    groups = {"measurements": {"t_out_c": np.array([np.nan, 7, np.inf])}, "quality": {"t_out_c": np.array([2.0, 0, 3])}}
    assert influx.write(list(sample_lines("plant", "live", Rows("loop", T0 + np.arange(3), groups)))) == {}
    assert stored(influx) == [7]
    assert [row["t_out_c"] for row in influx.query("SELECT t_out_c FROM quality")] == [2, 0, 3]


def test_any_finite_float_comes_back_bit_for_bit(influx):
    values = np.random.default_rng(1).integers(-(2**63), 2**63, 5000).view(np.float64)
    values = np.concatenate((values[np.isfinite(values)], [5e-324, 1e15, 1e21, 1e-7, 2.0**63, np.finfo(float).max]))
    block = Rows("loop", T0 + np.arange(len(values)), {"health": {}, "measurements": {"t_out_c": values}})
    assert influx.write(list(sample_lines("plant", "live", block))) == {}
    assert np.array(stored(influx), float).tobytes() == values.tobytes()
