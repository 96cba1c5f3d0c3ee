"""Small records for the storage tests."""

import time

import numpy as np

from adapters.storage.records import Rows

T0 = 1_467_633_600_000  # 2016-07-04T12:00:00Z
TAGS = {"plant": "plant", "loop": "loop", "run": "live"}


def rows(seconds, loop="loop", **fields):
    """Samples at these seconds after T0. Unless given, t_out_c repeats the seconds."""
    seconds = np.atleast_1d(np.array(seconds, np.int64))
    columns = {name: np.array(values, np.float64) for name, values in (fields or {"t_out_c": seconds}).items()}
    return Rows(loop, T0 + 1000 * seconds, {"measurements": columns})


def column(blocks, field="t_out_c"):
    return [value for block in blocks for value in block.groups["measurements"][field].tolist()]


def alert(**changes):
    return {
        "id": "leak-1",
        "loop": "loop",
        "kind": "leak",
        "raised": "2016-07-04T12:00:00Z",
        "cleared": None,
        "updated": "2016-07-04T12:00:00Z",
        "size": 0.02,
        "collector": None,
        "signal": None,
        "candidates": ["sensor"],
        "message": "Outlet flow is 2 % low.",
    } | changes


def stored(influx):
    return [row["t_out_c"] for row in influx.query('SELECT t_out_c FROM "measurements"')]


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
