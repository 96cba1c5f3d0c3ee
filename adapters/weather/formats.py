"""Telling the formats apart, and reading each into one shape. Heavy imports wait until a file is recognised."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.files import open_text, read_text

_HEAD_CHARACTERS = 8000
_SIGNATURES = {
    "EPW": r'^"?LOCATION"? *([,;\t])(?s:.*)^"?DESIGN CONDITIONS',
    "TMY3": r'^.*\w.*\n\W*Date \(MM/DD/YYYY\)"? *([,;\t])[ "]*Time \(HH:MM\)',
    "SAM CSV": (
        r"^(?=.*\blat)(?=.*\blon)(?=.*\b(?:time ?zone|tz)).*\n"
        r"(?:[^\w\n]*\n)*.*\w.*\n\W*Year\"? *([,;\t])[ \"]*Month"
    ),
    "PVGIS": r'^"?Latitude \(decimal degrees\):(?s:.*)^"?time\(UTC\)"? *([,;\t])',
}
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
_SAM_NAMES = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "altitude": ("elevation", "elev", "altitude"),
    "zone": ("time zone", "timezone", "tz"),
    "dni": ("dni", "dn", "beam"),
    "ghi": ("ghi", "gh", "global"),
    "temp_air": ("temperature", "tdry", "dry bulb"),
    "wind_speed": ("wind speed", "wspd"),
}


@dataclass(frozen=True)
class Parsed:
    table: Any
    """A data frame with pvlib's names for the columns."""
    middles: Any
    """The middle of the interval that each row stands for, on the file's clock."""
    zone_h: float
    latitude: float
    longitude: float
    altitude: float


def _find(text: str) -> tuple[str, re.Match[str]] | None:
    for name, signature in _SIGNATURES.items():
        if match := re.search(signature, text[:_HEAD_CHARACTERS], re.IGNORECASE | re.MULTILINE):
            return name, match
    return None


def weather_format(path: Path) -> str | None:
    """The format's name, by the file's first lines. None for anything else, readable or not."""
    try:
        if not path.is_file():
            return None
        with open_text(path) as source:
            found = _find(source.stream.read(_HEAD_CHARACTERS))
    except (InputError, OSError):
        return None
    return found[0] if found else None


def _as_published(text: str, delimiter: str) -> str:
    """Undo what a spreadsheet does: other delimiters, decimal commas, quotes, padding and empty rows."""
    lines, decimal_commas = [], delimiter != "," and re.search(rf'{delimiter}"?-?\d+,\d', text)
    for row in csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True):
        cells = [cell.strip() for cell in row]
        if decimal_commas:
            cells = [cell.replace(".", "") if _THOUSANDS.fullmatch(cell) else cell for cell in cells]
        if delimiter != ",":
            cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) if "," in cell else cell for cell in cells]
        if line := ",".join(cell.replace(",", " ") for cell in cells).rstrip(","):
            lines.append(line)
    return "\n".join(lines) + "\n"


def _tmy3(text: str) -> Parsed:
    """A stamp ends its hour. pvlib's index moves the last hour of a leap year's 28 February, so it is not used."""
    import pandas as pd
    from pvlib.iotools import read_tmy3

    table, site = read_tmy3(io.StringIO(text.replace("(W/m^2))", "(W/m^2)")))  # as SolarAnywhere spells it
    clock = table["Time (HH:MM)"].str.split(":")
    minutes = clock.str[0].astype(int) * 60 + clock.str[1].astype(int) - 30
    middles = pd.to_datetime(table["Date (MM/DD/YYYY)"], format="%m/%d/%Y") + pd.to_timedelta(minutes, unit="min")
    return Parsed(table, middles, site["TZ"], site["latitude"], site["longitude"], site["altitude"])


def _epw(text: str) -> Parsed:
    """pvlib's index is the start of the hour, also for each of several rows within it."""
    import pandas as pd
    from pvlib.iotools import read_epw

    table, site = read_epw(io.StringIO(text))
    hours, zone = table.groupby(level=0), site["TZ"]
    share = (hours.cumcount().to_numpy() + 0.5) / hours.size().median()
    if offset := re.search(r"Irradiance Time Offset \(h\): *(-?[\d.]+)", text[:_HEAD_CHARACTERS]):
        share, zone = share + 0.5 + float(offset[1]), 0.0  # PVGIS keeps UTC, whatever zone its header names
    middles = table.index.tz_localize(None) + pd.to_timedelta((share * 3600).round(), unit="s")
    return Parsed(table, middles, zone, site["latitude"], site["longitude"], site["altitude"])


def _sam(text: str) -> Parsed:
    """A stamp with minutes is the moment of its values, and one without starts its hour.

    pvlib reads only the NSRDB's own spelling of this format, and no time zone with a half hour.
    """
    import pandas as pd

    ours = {spelling: name for name, spellings in _SAM_NAMES.items() for spelling in spellings}
    keys, values, rest = text.lower().split("\n", 2)
    site = {ours.get(key): value for key, value in zip(keys.split(","), values.split(","), strict=False)}
    table = pd.read_csv(io.StringIO(rest), index_col=False, low_memory=False).rename(columns=ours)
    stamps = table[["year", "month", "day", "hour"]].assign(minute=table.get("minute", 30))
    place = float(site["latitude"]), float(site["longitude"]), float(site.get("altitude", 0))
    return Parsed(table, pd.to_datetime(stamps), float(site["zone"]), *place)


def _pvgis(text: str) -> Parsed:
    """Stamps are in UTC, and the header says how much later the irradiance was seen."""
    import pandas as pd
    from pvlib.iotools import read_pvgis_tmy

    table, about = read_pvgis_tmy(io.BytesIO(text.encode()), pvgis_format="csv")
    site = about["inputs"]
    offset = pd.Timedelta(seconds=round(site.get("irradiance time offset", 0) * 3600))
    middles = table.index.tz_localize(None) + offset
    return Parsed(table, middles, 0.0, site["latitude"], site["longitude"], site["elevation"])


_READERS: dict[str, Callable[[str], Parsed]] = {"EPW": _epw, "TMY3": _tmy3, "SAM CSV": _sam, "PVGIS": _pvgis}


def parse(path: Path) -> tuple[str, Parsed]:
    """The format's name, and the file's contents."""
    text = read_text(path)
    if not (found := _find(text)):
        raise InputError(f"{path}: this is not a weather file. Give one in the format {' or '.join(_READERS)}.")
    name, match = found
    try:
        return name, _READERS[name](_as_published(text[match.start() :], match[1]))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, csv.Error) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).split("\n")[0].split(". ")[0][:160]
        raise InputError(
            f"{path}: begins as {name}, but its header or its dates cannot be read ({cause}). "
            "Use the file as it was published, not one that was cut off or edited."
        ) from None
