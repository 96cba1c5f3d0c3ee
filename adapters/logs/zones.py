"""Local clock times to UTC, across the changes of daylight saving."""

from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from adapters.logs.stamps import DAY_MS


def utc_readings(local_ms: NDArray[np.float64], zone: tzinfo) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The earlier and the later meaning of each time.

    They differ in the hour that the clock repeats, and are NaN in the hour that it skips.
    """
    if (offset := zone.utcoffset(None)) is not None:
        utc_ms = local_ms - offset.total_seconds() * 1000
        return utc_ms, utc_ms

    import pandas as pd

    clock = pd.DatetimeIndex(local_ms.astype(np.int64).astype("datetime64[ms]"))
    readings = []
    for summer in (True, False):
        zoned = clock.tz_localize(zone, ambiguous=np.full(len(clock), summer), nonexistent="NaT")
        readings.append(np.where(zoned.isna(), np.nan, zoned.as_unit("ms").asi8))
    return np.minimum(*readings), np.maximum(*readings)


def by_row_order(earlier: NDArray[np.float64], later: NDArray[np.float64]) -> NDArray[np.float64]:
    """Choose for the rows of repeated hours, given oldest first. NaN where their order does not tell."""
    chosen = np.full(len(earlier), np.nan)
    nights = np.round((earlier - earlier.min()) / (30 * DAY_MS))
    for night in np.unique(nights):
        rows = np.flatnonzero(nights == night)
        steps = np.diff(earlier[rows])
        turns = np.flatnonzero(steps <= -(later[rows[0]] - earlier[rows[0]]) / 2)
        if len(turns) == 1:
            chosen[rows] = np.where(np.arange(len(rows)) <= turns[0], earlier[rows], later[rows])
        elif steps.tolist() == [0]:  # hourly rows
            chosen[rows] = earlier[rows[0]], later[rows[1]]
    return chosen
