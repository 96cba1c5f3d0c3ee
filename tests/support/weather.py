"""Weather files in each format, all written from the TMY3 year that pvlib ships."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import pandas as pd

GREENSBORO = Path(str(files("pvlib") / "data" / "723170TYA.CSV"))
"""At 36.1 N, 79.95 W and 273 m, five hours behind UTC. Its February is from 1996, a leap year."""
AT_GREENSBORO = {"site.latitude_deg": 36.1, "site.longitude_deg": -79.95, "site.altitude_m": 273}
_NAMES = {"DNI (W/m^2)": "dni", "GHI (W/m^2)": "ghi", "Dry-bulb (C)": "air", "Wspd (m/s)": "wind"}


@cache
def _year():
    table = pd.read_csv(GREENSBORO, skiprows=1).rename(columns=_NAMES)
    hours = pd.to_timedelta(table["Time (HH:MM)"].str[:2].astype(int) - 1, unit="h")
    return table[list(_NAMES.values())].assign(start=pd.to_datetime(table["Date (MM/DD/YYYY)"]) + hours)


def hours(first_day=0, days=365):
    """`start` is the start of each hour, in local standard time."""
    return _year()[24 * first_day : 24 * (first_day + days)].reset_index(drop=True)


def tmy3(table):
    head = '723170,"GREENSBORO, PIEDMONT",NC,-5.0,36.100,-79.950,273\nDate (MM/DD/YYYY),Time (HH:MM),' + ",".join(
        _NAMES
    )
    rows = (f"{r.start:%m/%d/%Y},{r.start.hour + 1:02}:00,{r.dni},{r.ghi},{r.air},{r.wind}" for r in table.itertuples())
    return "\n".join([head, *rows, ""])


def epw(table, zone=-5.0):
    head = [f"LOCATION,Greensboro,NC,USA,TMY3,723170,36.10,-79.95,{zone},273.0", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0"]
    head += ["COMMENTS 1,", "COMMENTS 2,", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    rows = (
        f"{r.start.year},{r.start.month},{r.start.day},{r.start.hour + 1},0,?9,{r.air},5,50,99000,0,0,300,"
        f"{r.ghi},{r.dni},0,0,0,0,0,180,{r.wind}" + ",0" * 13
        for r in table.itertuples()
    )
    return "\n".join([*head, *rows, ""])


def nsrdb(table):
    head = [
        "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        "NSRDB,1,36.1,-79.95,-5,273,-5",
    ]
    head += ["Year,Month,Day,Hour,Minute,DNI,GHI,Temperature,Wind Speed"]
    rows = (f"{r.start:%Y,%m,%d,%H},30,{r.dni},{r.ghi},{r.air},{r.wind}" for r in table.itertuples())
    return "\n".join([*head, *rows, ""])


def sam(table):
    head = ["Source,City,Latitude,Longitude,Time Zone,Elevation", "TMY3,Greensboro,36.1,-79.95,-5.0,273.0"]
    rows = (f"{r.start:%Y,%m,%d,%H},{r.ghi},{r.dni},{r.air},{r.wind}" for r in table.itertuples())
    return "\n".join([*head, "Year,Month,Day,Hour,GHI,DNI,Tdry,Wspd", *rows, ""])


def pvgis(table):
    """A whole year, whose last five hours come first in UTC."""
    head = ["Latitude (decimal degrees): 36.100", "Longitude (decimal degrees): -79.950", "Elevation (m): 273.0"]
    head += ["Irradiance Time Offset (h): 0.5", "month,year", *(f"{month},{2004 + month}" for month in range(1, 13))]
    table = pd.concat([table[-5:], table[:-5]]).assign(start=pd.date_range("2023", periods=8760, freq="h"))
    rows = (f"{2004 + r.start.month}{r.start:%m%d:%H%M},{r.air},{r.ghi},{r.dni},{r.wind}" for r in table.itertuples())
    return "\r\n".join([*head, "time(UTC),T2m,G(h),Gb(n),WS10m", *rows, "", "T2m: 2-m air temperature", ""])


def saved(folder, text):
    """Under a name that says nothing of the format."""
    path = folder / "weather.txt"
    path.write_text(text, encoding="utf-8", newline="")
    return path
