"""Small plant files and logs, written as a user's would be."""

import numpy as np
import pandas as pd
import tomli_w

from adapters.files import read_toml
from tests.support.needs import ROOT

LS2, OIL_LOOP = ROOT / "config" / "ls2.toml", ROOT / "config" / "oil-loop.toml"
LS2_CASES = ROOT / "tests" / "data" / "ls2-sandia.csv"

_SMALL = """
version = 1
name = "small"
site = { latitude_deg = 37.0, longitude_deg = -2.0 }
fluid = { name = "therminol-vp1" }
collector = { type = "et150", tracking = "north-south" }
loop = { elements = [{ kind = "collector" }, { kind = "pipe", length_m = 5 }] }
sensors = { dni_w_m2 = {}, t_amb_c = {}, wind_m_s = {}, m_in_kg_s = {}, p_in_bar = {}, t_in_c = {}, t_out_c = {} }
"""


def write_plant(folder, changes=None, like=None):
    """One collector and a pipe, or the plant file `like`. `changes` go by dotted key, and None removes a key."""
    path = folder / "plant.toml"
    path.write_text(_SMALL, encoding="utf-8")
    document = read_toml(like or path)
    for key, value in (changes or {}).items():
        *tables, last = key.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def small_log(rows=60):
    """Made-up readings for that plant at 30 s, with the sun and the flow on the move."""
    wave = np.sin(np.arange(rows) / 8)
    times = pd.date_range("2025-06-21T10:00Z", periods=rows, freq="30s").strftime("%Y-%m-%dT%H:%M:%SZ")
    inputs = {"dni_w_m2": 850 + 50 * wave, "t_amb_c": 25.0, "wind_m_s": 3.0, "m_in_kg_s": 6 + 0.3 * wave}
    return pd.DataFrame({"time": times, **inputs, "p_in_bar": 20.0, "t_in_c": 290 + wave, "t_out_c": 324 + wave}).round(
        3
    )


def write_table(table, path):
    table.to_csv(path, index=False)
    return path
