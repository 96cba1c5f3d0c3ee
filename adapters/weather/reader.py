"""A weather file as an even, gapless series in UTC."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.weather.formats import parse

COMMON_YEAR, _LEAP_YEAR = 2023, 2024
"""Where a typical year is laid, whose months come from different years."""
_DAY_S, _LONGEST_PERIOD_S, _LONGEST_GAP_S = 86400, 3600, 3 * 3600
_COLUMNS = {  # every format's codes for a missing value, such as -9900, 99.9 and 9999, lie outside these ranges
    "dni_w_m2": ("dni", "direct normal irradiance", -30, 1600),
    "ghi_w_m2": ("ghi", "global horizontal irradiance", -30, 1600),
    "t_amb_c": ("temp_air", "air temperature", -70, 65),
    "wind_m_s": ("wind_speed", "wind speed", 0, 75),
}


@dataclass(frozen=True)
class Weather:
    times: NDArray[np.float64]
    """The middle of each interval, in seconds since 1970 in UTC."""
    period_s: float
    values: dict[str, NDArray[np.float64]]
    """By signal; each is the mean over its interval."""
    zone_h: float
    """The offset from UTC of the clock by which months are counted."""
    latitude_deg: float
    longitude_deg: float
    altitude_m: float
    notes: tuple[str, ...] = ()

    @property
    def months(self) -> NDArray[np.int64]:
        local = (self.times + self.zone_h * 3600).astype("datetime64[s]")
        return np.asarray(local.astype("datetime64[M]").astype(np.int64) % 12 + 1)


def _seconds(stamps: Any) -> NDArray[np.float64]:
    return np.asarray(stamps.to_numpy("datetime64[s]").astype(np.int64), float)


def _row(stamps: Any, index: int) -> str:
    return f"data row {index + 1} (around {stamps[index]:%d %B %H:%M})"


def _even_times(path: Path, stamps: Any) -> tuple[NDArray[np.float64], float]:
    """Seconds on the file's clock, and their spacing. A series that is even as it stands keeps its own year."""
    if len(stamps) < 2:
        raise InputError(f"{path}: has fewer than two rows of weather. Give at least a day.")
    if stamps.hasnans:
        raise InputError(f"{path}, data row {stamps.isna().argmax() + 1}: the date is blank. Fill it in.")
    times = _seconds(stamps)
    period = float(np.median(np.diff(times)))
    if not 0 < period <= _LONGEST_PERIOD_S:
        raise InputError(f"{path}: its rows are {period:g} s apart. Give hourly or finer rows, oldest first.")
    if len(times) * period > 366 * _DAY_S:
        raise InputError(f"{path}: holds {len(times) * period / _DAY_S:.0f} days. Give one year at a time.")
    if (np.diff(times) != period).any():
        year = _LEAP_YEAR if ((stamps.month == 2) & (stamps.day == 29)).any() else COMMON_YEAR
        days = pd.to_datetime(pd.DataFrame({"year": year, "month": stamps.month, "day": stamps.day}))
        times = _seconds(days) + times % _DAY_S
    if len(uneven := np.flatnonzero(np.diff(times) != period)):
        raise InputError(
            f"{path}, {_row(stamps, uneven[0] + 1)}: does not come {period / 60:g} minutes after the row before. "
            "Restore the rows that are missing, repeated or out of order; the clock must keep standard time."
        )
    return times, period


def _filled(path: Path, stamps: Any, period: float, column: Any, signal: str) -> tuple[NDArray[np.float64], int]:
    """The column with its short gaps interpolated, and how many values that took."""
    _, meaning, lowest, highest = _COLUMNS[signal]
    values = pd.to_numeric(column, errors="coerce").to_numpy(float)
    good = np.flatnonzero((values >= lowest) & (values <= highest))
    edges = np.concatenate([[-1], good, [len(values)]])
    gaps = np.diff(edges) - 1
    if gaps.max() * period > _LONGEST_GAP_S or not len(good):
        first = edges[gaps.argmax()] + 1
        raise InputError(
            f"{path}, {_row(stamps, first)}: the {meaning} is missing or outside {lowest} to {highest} for "
            f"{gaps.max() * period / 3600:g} hours, beginning with '{column.iloc[first]}'. "
            f"Only {_LONGEST_GAP_S // 3600} hours are bridged; fill the gap, or take another file."
        )
    return np.interp(np.arange(len(values)), good, values[good]), int(gaps.sum())


def read_weather(path: Path) -> Weather:
    """Raises InputError. Only the wind may be absent."""
    name, parsed = parse(path)
    place = parsed.latitude, parsed.longitude, parsed.altitude
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 180 and -500 <= place[2] <= 6000 and abs(parsed.zone_h) <= 14):
        raise InputError(
            f"{path}, header: latitude {place[0]:g}, longitude {place[1]:g}, altitude {place[2]:g} m and time zone "
            f"{parsed.zone_h:g} h are not a place on land. Correct them; north and east are positive."
        )
    stamps = pd.DatetimeIndex(parsed.middles)
    times, period = _even_times(path, stamps)
    values, notes = {}, [f"{path}: {name}, {len(times) * period / _DAY_S:g} days at {period / 60:g} minutes."]
    for signal, (column, meaning, _, _) in _COLUMNS.items():
        if (count := list(parsed.table.columns).count(column)) == 1:
            values[signal], missing = _filled(path, stamps, period, parsed.table[column], signal)
            if missing:
                notes.append(f"{path}: the {meaning} is missing in {missing} of its rows, and was interpolated.")
        elif count or signal != "wind_m_s":
            raise InputError(f"{path}, header: {count or 'no'} columns hold the {meaning}. Give a file with one.")
        else:
            notes.append(f"{path}: there is no wind speed, so a light wind is assumed.")
    return Weather(times - parsed.zone_h * 3600, period, values, parsed.zone_h, *place, tuple(notes))
