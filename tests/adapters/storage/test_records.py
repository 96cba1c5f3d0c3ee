import numpy as np
import pytest

from adapters.storage.records import Rows, epoch_ms, storable_field, storable_name
from tests.adapters.storage.samples import T0


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("", "empty"),
        ("a\nb", "unprintable"),
        ("a\tb", "unprintable"),
        ("a\udc80", "unprintable"),
        ("east\\", "backslash"),
        ("a\\ b", "backslash"),
        ("a\\\\b", "backslash"),
        ("time", "reserves"),
        ("x" * 1001, "longer"),
    ],
)
def test_a_name_that_would_not_come_back_is_refused(name, reason):
    with pytest.raises(ValueError, match=reason):
        storable_name(name)


def test_a_tag_may_name_a_loop_but_not_a_signal():
    assert storable_name("loop") == "loop"
    with pytest.raises(ValueError, match="is a tag"):
        storable_field("loop")


@pytest.mark.parametrize(
    ("time_ms", "groups", "reason"),
    [
        (np.array([0.5]), {}, "int64"),
        (np.array([1, 2]), {"health": {"optical_factor": np.ones(1)}}, "health.optical_factor has shape"),
        (np.array([1]), {"alerts": {}}, "unknown group"),
    ],
)
def test_malformed_rows_are_refused(time_ms, groups, reason):
    with pytest.raises(ValueError, match=reason):
        Rows("loop", time_ms, groups)


def test_times_need_an_offset():
    assert epoch_ms("2016-07-04T14:00:00.123+02:00") == T0 + 123
    with pytest.raises(ValueError, match="no UTC offset"):
        epoch_ms("2016-07-04T12:00:00")
