import importlib.util
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from tests.support.command import refusal, twin
from tests.support.needs import absent
from tests.support.plants import small_log, write_plant, write_table

LOG = small_log()


def proposal(text):
    return tomllib.loads(text[text.index("# For the plant file") :])


@pytest.fixture
def export(tmp_path):
    names = {"dni_w_m2": "DNI", "t_amb_c": "Ambient", "wind_m_s": "Wind [km/h]", "m_in_kg_s": "Flow"}
    names |= {"p_in_bar": "InletPressure", "t_in_c": "Temp in", "t_out_c": "Temp out"}
    log = LOG.assign(p_in_bar=2e6, t_in_c=LOG.t_in_c + 273.15, wind_m_s=10.8, state="running")
    log["time"] = pd.to_datetime(LOG.time).dt.strftime("01/06/%Y %H:%M:%S")
    log.drop(range(10, 19)).rename(columns=names).to_csv(tmp_path / "export.txt", sep=";", decimal=",", index=False)
    return tmp_path / "export.txt"


def test_without_options_it_shows_what_it_can_and_proposes_no_zone_or_order(export):
    text = twin("inspect", export).out
    for part in ("semicolons", "decimal commas", "30 s apart", "0:05:00 after", "if the dates are day-first"):
        assert part in text
    assert "no numbers" in text
    assert "# time_zone = ?" in text
    assert proposal(text)["log"] == {"time": "time"}


def test_the_proposal_is_marked_as_guessed_and_reads_the_log(export, tmp_path):
    text = twin("inspect", export, "--time-zone", "+02:00", "--date-order", "day-first").out
    assert "2025-06-01T08:00:00Z to 2025-06-01T08:29:30Z" in text
    assert 't_in_c = { column = "Temp in", unit = "K" }  # guess' in text
    units = {signal: keys["unit"] for signal, keys in proposal(text)["sensors"].items() if "unit" in keys}
    assert units == {"wind_m_s": "km/h", "p_in_bar": "Pa", "t_in_c": "K"}
    said = twin("simulate", write_plant(tmp_path, proposal(text)), export, "--out", tmp_path / "out.csv").err
    assert [line for line in said.splitlines() if not re.fullmatch(r".+: \d+%", line)] == []  # progress, if it is slow


def test_a_plant_file_is_checked_against_the_tags(tmp_path):
    log = write_table(LOG.assign(p_in_bar=2e6).melt("time", var_name="tag"), tmp_path / "log.csv")
    text = twin("inspect", log, "--plant", write_plant(tmp_path)).out
    assert 'p_in_bar = { column = "p_in_bar", unit = "Pa" }  # guess' in text
    assert 't_in_c = { column = "t_in_c" }\n' in text


@pytest.mark.parametrize("option", ["--time-zone", "--date-order", "--start", "--decimal", "--encoding"])
def test_a_wrong_option_is_named(export, tmp_path, option):
    assert f"{option}: " in refusal(tmp_path, "inspect", export, option, "whatever")


# Data by Ohnewein, Tschopp, Emberger and Hamilton-Jones, from plants of SOLID and Newheat (CC BY-SA 4.0).
# The expected columns and units are those of the plant descriptions in the same package.
@pytest.mark.parametrize(
    ("pattern", "samples", "signal", "keys"),
    [
        ("Condat/*05-01__1m.csv", 1440, "t_in_c", {"column": "T_in_SF (TT140.6)"}),
        ("FHW/*05-02__1m__UTC.csv", 2880, "t_in_c", {"column": "te_in", "unit": "K"}),
        ("FHW/*split_date_time_columns.csv", 2880, "m_in_kg_s", {"column": "vf", "unit": "m³/s"}),
    ],
)
def test_the_logs_of_condat_and_graz(pattern, samples, signal, keys):
    package = importlib.util.find_spec("sunpeek_exampledata") or absent("sunpeek-exampledata is not installed")
    (path,) = Path(package.origin).parent.glob(pattern)
    text = twin("inspect", path).out
    assert f"Samples  {samples}, most often 60 s apart\nGaps     none" in text
    assert "\nOpen" not in text
    assert proposal(text)["sensors"][signal] == keys
