import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.correlations.outdoors import air, churchill_chu, swinbank, zukauskas


def test_churchill_chu_agrees_with_ht() -> None:
    for rayleigh in [0.0, *np.geomspace(1e-5, 1e12, 30)]:
        expected = ht.Nu_horizontal_cylinder_Churchill_Chu(0.71, rayleigh / 0.71)
        assert churchill_chu(rayleigh, 0.71) == pytest.approx(expected, rel=1e-12)


def test_zukauskas_agrees_with_ht_in_each_range() -> None:
    for reynolds in [*np.geomspace(1, 1e6, 30), 40.0, 1e3, 2e5]:
        assert zukauskas(reynolds, 0.71) == pytest.approx(ht.Nu_cylinder_Zukauskas(reynolds, 0.71), rel=1e-12)


@pytest.mark.parametrize("p", [0.8e5, 101325.0])
@pytest.mark.parametrize("t", [250.0, 300.0, 400.0])
def test_air_agrees_with_coolprop(t: float, p: float) -> None:
    """3 % in conductivity is the price of a fixed Prandtl number and heat capacity."""
    viscosity, density, conductivity = (PropsSI(name, "T", t, "P", p, "Air") for name in "VDL")
    assert air(t, p)[0] == pytest.approx(viscosity / density, rel=0.01)
    assert air(t, p)[1] == pytest.approx(conductivity, rel=0.035)


def test_the_sky_follows_swinbanks_formula() -> None:
    assert swinbank(300.0) == pytest.approx(0.0552 * 300**1.5, rel=1e-12)
