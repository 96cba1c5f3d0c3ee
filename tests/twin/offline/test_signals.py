"""The same plant, instrumented in different ways, gives the same model."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from CoolProp.CoolProp import PropsSI

from tests.support.command import twin
from tests.support.plants import small_log, write_plant, write_table

LOG = small_log()


@pytest.fixture(params=["simulate", "replay"])
def outlet(request, tmp_path):
    def outlet(log, changes=None):
        out = tmp_path / "out"
        twin(request.param, write_plant(tmp_path, changes), write_table(log, tmp_path / "log.csv"), "--out", out)
        return pd.read_csv(out / "results.csv" if out.is_dir() else out)[
            ["model_t_out_c", "model_p_out_bar"]
        ].to_numpy()

    return outlet


def test_columns_in_other_units(outlet):
    written = {
        "t_in_c": ("°F", LOG.t_in_c * 1.8 + 32),
        "t_amb_c": ("K", LOG.t_amb_c + 273.15),
        "p_in_bar": ("barg", LOG.p_in_bar - 1.01325),
        "m_in_kg_s": ("t/h", LOG.m_in_kg_s * 3.6),
        "wind_m_s": ("km/h", LOG.wind_m_s * 3.6),
        "dni_w_m2": ("kW/m2", LOG.dni_w_m2 / 1e3),
    }
    log = LOG[["time"]].assign(**{f"tag {n}": values for n, (_, values) in enumerate(written.values())})
    sensors = {f"sensors.{name}": {"column": f"tag {n}", "unit": written[name][0]} for n, name in enumerate(written)}
    assert outlet(log, sensors) == pytest.approx(outlet(LOG), abs=2e-4)


def test_column_with_the_signals_name_is_in_the_unit_of_that_name(outlet):
    assert outlet(LOG, {"sensors.t_in_c": {"column": "TA060", "unit": "K"}}) == pytest.approx(outlet(LOG))


def test_flow_by_volume_is_weighed_at_the_inlet_temperature(outlet):
    density = PropsSI("D", "T", LOG.t_in_c.to_numpy() + 273.15, "P", 20e5, "INCOMP::TVP1")
    log = LOG.assign(FT=LOG.m_in_kg_s / density * 3600).drop(columns="m_in_kg_s")
    assert outlet(log, {"sensors.m_in_kg_s": {"column": "FT", "unit": "m3/h"}}) == pytest.approx(outlet(LOG), abs=0.01)


def test_constants_stand_in_for_columns(outlet):
    constants = {"t_amb_c": 10.0, "wind_m_s": 8.0, "p_in_bar": 12.0}
    changes = {f"sensors.{name}.value": value for name, value in constants.items()}
    assert outlet(LOG.drop(columns=list(constants)), changes) == pytest.approx(outlet(LOG.assign(**constants)))


def test_global_irradiance_gives_the_beam_that_pvlib_derives(outlet):
    times = pd.DatetimeIndex(LOG.time)
    zenith = pvlib.solarposition.get_solarposition(times, 37.0, -2.0).apparent_zenith
    dni = np.asarray(pvlib.irradiance.erbs(LOG.dni_w_m2.to_numpy(), zenith, times.day_of_year.to_numpy())["dni"])
    derived = outlet(LOG.rename(columns={"dni_w_m2": "ghi_w_m2"}), {"sensors.dni_w_m2": None, "sensors.ghi_w_m2": {}})
    assert derived == pytest.approx(outlet(LOG.assign(dni_w_m2=dni)), abs=0.05)


def test_half_focus_is_half_the_beam(outlet):
    halved = outlet(LOG.assign(dni_w_m2=LOG.dni_w_m2 / 2))
    assert outlet(LOG.assign(focus=50), {"sensors.focus.unit": "%"}) == pytest.approx(halved)
