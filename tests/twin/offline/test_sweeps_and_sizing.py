import math

import pytest
from CoolProp.CoolProp import PropsSI

from tests.support.browser import browser_page
from tests.support.command import refusal, twin
from tests.support.needs import ROOT
from tests.support.plants import LS2, LS2_CASES

POINT = {"dni_w_m2": 900, "t_amb_c": 25, "wind_m_s": 2, "t_in_c": 200, "m_in_kg_s": 0.7}
STEAM = {"demand_steam_kg_s": 29.9, "demand_p_bar": 9, "demand_feed_c": 48}


def options(**changes):
    columns = {name: value for name, value in (POINT | changes).items() if value is not None}
    return [part for name, value in columns.items() for part in ("--set", f"{name}={value}")]


def solved(plant=LS2, **changes):
    return twin("steady", plant, *options(**changes)).table().iloc[0]


def test_sweeps_repeat_each_row_and_replace_its_flow():
    found = twin("steady", LS2, LS2_CASES, "--sweep", "t_in_c=100:200:3", "--sweep", "m_in_kg_s=0.5,1").table()
    assert list(found.t_in_c) == [100, 150, 200] * 18
    assert list(found.feed_kg_s) == ([0.5] * 3 + [1] * 3) * 9
    assert "flow_l_min" not in found


def test_pump_power_and_exergy_follow_their_textbook_forms():
    """With CoolProp's Syltherm 800, and its heat capacity at the mean temperature."""
    case = solved()
    t_in, t_out = 473.15, case.t_out_c + 273.15
    density = PropsSI("D", "T", t_in, "P", 1e7, "INCOMP::S800")
    capacity = PropsSI("C", "T", (t_in + t_out) / 2, "P", 1e7, "INCOMP::S800")
    assert case.pump_kw == pytest.approx(0.7 * case.pressure_drop_bar * 100 / density / 0.85, rel=1e-3)
    exergy = case.heat_kw * 1e3 - 0.7 * capacity * 298.15 * math.log(t_out / t_in)
    assert case.exergy_efficiency == pytest.approx(exergy / (900 * 39 * 0.9311), rel=2e-3)


@pytest.mark.parametrize(
    ("plant", "changes"),
    [
        (LS2, {"wanted_t_out_c": 300}),
        (LS2, {"wanted_t_out_c": 90, "t_in_c": 50, "fluid": "propylene-glycol", "mass_fraction": 0.4}),
        (LS2, {"wanted_t_out_c": 400, "t_in_c": 290, "fluid": "solar-salt"}),
        (ROOT / "config" / "diss.toml", {"wanted_t_out_c": 350, "p_out_bar": 60, "m_inj_kg_s": 0}),
    ],
    ids=["oil", "glycol", "salt", "steam"],
)
def test_the_flow_found_gives_the_wanted_outlet(plant, changes):
    flow = solved(plant, m_in_kg_s=None, **changes).feed_kg_s
    again = solved(plant, **changes | {"wanted_t_out_c": None, "m_in_kg_s": flow})
    assert again.t_out_c == pytest.approx(changes["wanted_t_out_c"], abs=0.02)


@pytest.mark.parametrize(
    ("demand", "duty_kw"),
    [
        ({"demand_kw": 500}, 500),
        ({"demand_water_kg_s": 2, "demand_feed_c": 20, "demand_t_c": 80}, 2 * (335.0 - 83.9)),  # steam tables
        (STEAM, 29.9 * (2773.0 - 201.8)),
    ],
)
def test_loops_just_meet_the_demand(demand, duty_kw):
    case = solved(**demand)
    assert case.duty_kw == pytest.approx(duty_kw, rel=1e-3)
    assert case.area_m2 * 0.9 * case.efficiency == pytest.approx(duty_kw, rel=1e-3)
    assert (case.loops - 1) * case.heat_kw < case.duty_kw <= case.loops * case.heat_kw


def test_a_loop_that_cannot_meet_the_demand_is_told():
    assert "too cold to heat this water" in twin("steady", LS2, *options(t_in_c=160, **STEAM)).err
    assert "no area meets the demand" in twin("steady", LS2, *options(dni_w_m2=0, demand_kw=1)).err


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], "there is nothing to solve"),
        ([LS2_CASES, "--sweep", "t_inn_c=1:2:3"], "did you mean t_in_c?"),
        ([LS2_CASES, "--sweep", "t_in_c=200:350"], "write NAME=FIRST:LAST:COUNT"),
        ([LS2_CASES, "--sweep", "t_in_c=1:2:99999"], "use fewer points"),
        (options(wanted_t_out_c=300), "another option gives m_in_kg_s already"),
        (options(m_in_kg_s=None, wanted_t_out_c=150), "not above t_in_c"),
        (options(m_in_kg_s=None, wanted_t_out_c=600, dni_w_m2=100), "no flow gives an outlet of 600 °C"),
        (options(fluid="propylene-glycol"), "mass_fraction: a glycol needs it"),
        (options(**STEAM, demand_t_c=150), "water boils at 175.4 °C at 9 bar"),
        (options(demand_water_kg_s=1), "demand_feed_c is not given"),
    ],
)
def test_wrong_request_is_refused(tmp_path, arguments, expected):
    assert expected in refusal(tmp_path, "steady", LS2, *arguments, "--plots", tmp_path / "plots.html")


@pytest.mark.browser
def test_plots_draw_offline(tmp_path):
    sweeps = "--sweep", "t_in_c=200:300:3", "--sweep", "fluid=therminol-vp1,syltherm-800"
    twin("steady", LS2, *sweeps, *options(t_in_c=None), "--plots", tmp_path / "plots.html")
    with browser_page() as (page, errors):
        page.context.set_offline(True)
        page.goto((tmp_path / "plots.html").as_uri())
        assert page.locator(".key li").all_inner_texts() == ["fluid therminol-vp1", "fluid syltherm-800"]
        assert page.locator(".chart .scatterlayer .point").count() == 8 * 2 * 3
        assert errors == []
