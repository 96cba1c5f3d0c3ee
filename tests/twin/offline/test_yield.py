"""Yields over a few days of the TMY3 year that pvlib ships."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

from adapters.weather.reader import read_weather
from models.sun import clear_sky_ghi
from tests.support.command import refusal, twin
from tests.support.needs import ROOT
from tests.support.plants import OIL_LOOP, write_plant, write_table
from tests.support.weather import AT_GREENSBORO, epw, hours, saved
from twin.offline.annual import sky
from twin.offline.annual.run import run_yield
from twin.plant.field import load_plant

APRIL = hours(105, 2)
"""Two sunny days."""
DARK = hours(10, 3).assign(dni=0, ghi=0, air=0.0)


def plant_file(folder, like=OIL_LOOP, **operation):
    changes = {f"operation.{key}": value for key, value in operation.items()}
    return write_plant(folder, AT_GREENSBORO | {"calibration": None} | changes, like)


def total(folder, table=APRIL, like=OIL_LOOP, step_s=60, **operation):
    plant, weather = load_plant(plant_file(folder, like, **operation)), read_weather(saved(folder, epw(table)))
    found = run_yield(plant, weather, step_s=step_s)
    assert not found.solver["steps_unconverged"]
    return pd.Series(found.rows["total"])


@pytest.mark.parametrize("night", ["circulate", "stop"])
@pytest.mark.parametrize("name", ["oil-loop", "steam-loop"])
def test_energy_is_conserved(tmp_path, name, night):
    """The first law. What is stored comes from the loop's state, and the rest from its fluxes."""
    row = total(tmp_path, hours(104, 3), ROOT / "config" / f"{name}.toml", night=night, freeze_protection_c=150)
    spent = row.collector_loss_kwh + row.pipe_loss_kwh + row.heat_kwh + row.stored_kwh
    assert spent == pytest.approx(row.absorbed_kwh + row.freeze_protection_kwh, rel=1e-6)
    assert row.freeze_protection_kwh > 0
    assert 0.8 * row.heat_kwh < row.heat_on_target_kwh <= row.heat_kwh


def test_the_table_has_each_month_and_their_sum(tmp_path):
    table, out = hours(119, 2), tmp_path / "yield.csv"
    finished = twin("simulate", plant_file(tmp_path), saved(tmp_path, epw(table)), "--out", out)
    rows = pd.read_csv(out, index_col="month")
    assert rows.days.to_dict() == {"4": 1, "5": 1, "total": 2}
    assert rows.heat_kwh["total"] == pytest.approx(rows.heat_kwh[:2].sum(), rel=1e-6)
    # The file's beam on four ET150 of 817.5 m².
    assert rows.sun_kwh["total"] == pytest.approx(table.dni.sum() * 4 * 0.8175, rel=1e-3)
    assert finished.out.startswith("Simulated yield of oil-loop")


def test_the_outlet_is_held_and_the_step_hardly_matters(tmp_path):
    row, fine = total(tmp_path), total(tmp_path, step_s=10)
    assert (row.highest_fluid_c, row.defocused_kwh) == (pytest.approx(385, abs=2), 0)  # the set point
    assert row.heat_kwh == pytest.approx(fine.heat_kwh, rel=2e-3)


def test_at_the_most_flow_the_rest_is_defocused(tmp_path):
    row = total(tmp_path, least_flow_kg_s=2.5, most_flow_kg_s=2.5)
    rise = np.diff([PropsSI("H", "T", t + 273.15, "P", 16e5, "INCOMP::TVP1") for t in (293, 385)])[0]
    assert row.heat_on_target_kwh / row.on_target_h == pytest.approx(2.5 * rise / 1e3, rel=0.02)  # by CoolProp
    assert row.defocused_kwh > row.heat_kwh
    assert row.highest_fluid_c < 390


def test_collectors_that_cannot_defocus_overheat(tmp_path):
    row = total(tmp_path, most_flow_kg_s=6, defocus=False)
    assert row.defocused_kwh == 0
    assert row.highest_fluid_c > 400


def test_the_pump_stops_with_too_little_sun(tmp_path):
    row = total(tmp_path, night="stop", least_sun_w_m2=600, freeze_protection_c=None)
    assert row.pump_h == (APRIL.dni > 600).sum()  # the file's hours


def test_without_sun_the_heater_makes_up_the_losses(tmp_path):
    row = total(tmp_path, DARK, freeze_protection_c=150)
    assert row.freeze_protection_kwh == pytest.approx(row.collector_loss_kwh + row.pipe_loss_kwh, rel=0.01)
    assert abs(row.heat_kwh) < 0.01 * row.freeze_protection_kwh
    # 50 m of pipe at 0.3 W/(m K), some 149 K above the air for 72 h.
    assert row.pipe_loss_kwh == pytest.approx(50 * 0.3 * 149 * 0.072, rel=0.01)


def test_pumping_follows_darcy_and_weisbach(tmp_path):
    from fluids import one_phase_dP

    row = total(tmp_path, DARK, freeze_protection_c=150)
    density, viscosity = (PropsSI(name, "T", 422, "P", 16e5, "INCOMP::TVP1") for name in "DV")
    drop = one_phase_dP(2.5, density, viscosity, D=0.066, roughness=4.5e-5, L=644)  # the `fluids` package
    assert row.pump_kwh == pytest.approx(2.5 * drop / density / 0.85 * 0.072, rel=0.02)


def test_with_no_file_the_sky_is_clear(tmp_path, monkeypatch):
    def first_day(site, air_c, whole=sky.clear_year):
        year = whole(site, air_c)
        assert len(year.times) * year.period_s == 365 * 86400
        return replace(year, times=year.times[:288], values={name: each[:288] for name, each in year.values.items()})

    monkeypatch.setattr(sky, "clear_year", first_day)
    finished = twin("simulate", OIL_LOOP, "--air-c", 5, "--out", tmp_path / "out.csv")
    assert "without a cloud, with the air at 5 °C" in finished.err
    assert pd.read_csv(tmp_path / "out.csv").heat_kwh[0] > 0


def test_the_clear_sky_s_diffuse_light():
    # Liu and Jordan: a beam transmittance of 0.62 goes with a diffuse one of 0.271 - 0.294 * 0.62 = 0.0887.
    ghi = clear_sky_ghi(np.array([0.62 * 1367, 0]), np.array([[0, 0], [0, 0], [0.5, -0.1]]))
    assert ghi == pytest.approx([0.5 * 1367 * 0.7087, 0], rel=1e-4)


def test_weather_from_elsewhere_needs_the_plant_moved(tmp_path):
    weather, moved, there = saved(tmp_path, epw(hours(105, 1))), tmp_path / "moved.csv", tmp_path / "there.csv"
    plant = write_plant(tmp_path, {"calibration": None}, OIL_LOOP)
    assert "add --at-weather-site" in refusal(tmp_path, "simulate", plant, weather, "--out", moved)
    twin("simulate", plant, weather, "--at-weather-site", "--out", moved)
    twin("simulate", plant_file(tmp_path), weather, "--out", there)
    assert moved.read_text() == there.read_text()


def test_a_wrong_time_zone_is_noticed(tmp_path):
    arguments = "simulate", plant_file(tmp_path), saved(tmp_path, epw(APRIL, zone=0)), "--out", tmp_path / "out.csv"
    assert "while the sun is down" in refusal(tmp_path, *arguments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"operation": None}, "operation: a yield needs this table"),
        ({"operation.t_out_c": 200}, "operation.t_out_c: should be above t_in_c"),
        ({"operation.most_flow_kg_s": 1}, "operation.most_flow_kg_s: should be at least"),
        ({"operation.least_flow_kg_s": 0}, "operation.least_flow_kg_s: should be above 0"),
        ({"operation.freeze_protection_c": 300}, "operation.freeze_protection_c: should be below"),
        ({"operation.warm_up_s": 300}, "operation.warm_up_s: only a scenario"),
        ({"fluid.name": "water"}, "operation.t_in_c: the feed would be steam"),
    ],
)
def test_a_wrong_operating_point_is_refused(tmp_path, changes, message):
    plant = write_plant(tmp_path, {"calibration": None} | changes, OIL_LOOP)
    assert message in refusal(tmp_path, "simulate", plant, "--out", tmp_path / "out.csv")


@pytest.mark.parametrize("option", [["--at-weather-site"], ["--air-c", "10"]])
def test_a_log_takes_no_option_of_a_yield(tmp_path, option):
    log = write_table(APRIL, tmp_path / "log.csv")
    assert option[0] in refusal(tmp_path, "simulate", OIL_LOOP, log, *option, "--out", tmp_path / "out.csv")
