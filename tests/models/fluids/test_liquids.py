"""The tables of liquids that do not boil, against CoolProp."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.fluids.table import LIQUID, FluidTable, Properties, enthalpy, liquid_densities, locate, single_phase
from models.fluids.tabulate import COOLPROP_NAMES, EXTRAPOLATED_ABOVE_K, EXTRAPOLATED_BELOW_K, tabulate
from tests.support.loops import fluid

P = 50e5
every_liquid = pytest.mark.parametrize("name", COOLPROP_NAMES)


def at(table: FluidTable, t: float) -> Properties:
    return single_phase(table, locate(table, P), LIQUID, enthalpy(table, P, t))


def coolprop(name: str, quantity: str, t: float) -> float:
    return float(PropsSI(quantity, "T", t, "P", P, f"INCOMP::{COOLPROP_NAMES[name]}"))


@every_liquid
def test_properties_agree_with_coolprop(name: str) -> None:
    """Viscosity is given more room: near the pour point it changes by several percent a kelvin."""
    table = fluid(name)
    for t in np.linspace(table.t_lowest + 0.01, table.t_highest - 0.01, 101):
        found = at(table, t)
        assert found.temperature == pytest.approx(t, abs=1e-3)
        assert found.density == pytest.approx(coolprop(name, "D", t), rel=2e-4)
        assert found.heat_capacity == pytest.approx(coolprop(name, "C", t), rel=2e-4)
        assert found.conductivity == pytest.approx(coolprop(name, "L", t), rel=2e-4)
        assert found.viscosity == pytest.approx(coolprop(name, "V", t), rel=0.01)


@every_liquid
def test_enthalpy_rises_by_coolprops_heat_capacity(name: str) -> None:
    table = fluid(name)
    for t in np.linspace(table.t_lowest + 3, table.t_highest - 3, 41):
        slope = (enthalpy(table, P, t + 2) - enthalpy(table, P, t - 2)) / 4
        assert slope == pytest.approx(coolprop(name, "C", t), rel=1e-3)


@every_liquid
def test_density_follows_coolprops_last_slope_for_the_stated_distance(name: str) -> None:
    table = fluid(name)
    for edge, distance in (
        (table.t_lowest + 0.01, -EXTRAPOLATED_BELOW_K),
        (table.t_highest - 0.01, EXTRAPOLATED_ABOVE_K),
    ):
        inward = -np.sign(distance)
        slope = (coolprop(name, "D", edge + inward) - coolprop(name, "D", edge)) / inward
        assert at(table, edge + distance).density == pytest.approx(
            coolprop(name, "D", edge) + slope * distance, rel=2e-3
        )


@every_liquid
def test_further_out_only_the_temperature_goes_on(name: str) -> None:
    table = fluid(name)
    for edge, way in ((table.t_lowest - EXTRAPOLATED_BELOW_K, -1), (table.t_highest + EXTRAPOLATED_ABOVE_K, 1)):
        near, far = at(table, edge + way), at(table, edge + 50 * way)
        assert far.temperature == pytest.approx(edge + 50 * way, abs=1e-3)
        assert far[1:] == near[1:]
        assert min(far) > 0


def test_a_missing_reading_gives_no_density() -> None:
    out = np.zeros(3)
    liquid_densities(fluid("syltherm-800"), np.array([P, np.nan, P]), np.array([500.0, 500.0, np.nan]), out)
    assert out == pytest.approx([coolprop("syltherm-800", "D", 500), np.nan, np.nan], rel=2e-4, nan_ok=True)


def test_a_liquid_can_be_named_as_coolprop_does() -> None:
    assert at(tabulate("INCOMP::NaK"), 700.0).density == pytest.approx(PropsSI("D", "T", 700, "P", P, "INCOMP::NaK"))


def test_an_unknown_name_is_told_the_known_ones() -> None:
    with pytest.raises(ValueError, match=r"unknown fluid 'olive-oil'.*water.*therminol-vp1"):
        tabulate("olive-oil")


@pytest.mark.parametrize("name", ["Nothing", "", "MEG", "FoodIce"])
def test_a_liquid_without_full_data_or_a_mixture_is_refused(name: str) -> None:
    with pytest.raises(ValueError, match=f"'{name}'"):
        tabulate(f"INCOMP::{name}")
