"""Against the `fluids` library."""

import itertools
import math

import fluids
import pytest

from models.correlations.two_phase import friedel, steiner
from tests.models.correlations.saturated_water import DIAMETER, water_at

AREA = math.pi / 4 * DIAMETER**2
FLOWS = list(itertools.product([0.001, 0.05, 0.3, 0.7, 0.999], [50.0, 255.0, 1000.0]))
pytestmark = pytest.mark.parametrize("bar", [1, 30, 100, 180])


def test_void_fraction_agrees_with_fluids(bar: float) -> None:
    sat = water_at(bar)
    phases = sat.liquid.density, sat.vapour.density, sat.surface_tension
    for x, flux in FLOWS:
        expected = fluids.Steiner(x, *phases, flux * AREA, DIAMETER)
        assert steiner(x, flux, *phases) == pytest.approx(expected, rel=1e-12)


def test_friedel_agrees_with_fluids(bar: float) -> None:
    """`fluids` takes Colebrook's friction factors, up to 2 % from Churchill's, and 0.0454 for Froude's exponent."""
    liquid, vapour, tension, _ = sat = water_at(bar)
    phases = liquid.density, vapour.density, liquid.viscosity, vapour.viscosity, tension
    for x, flux in FLOWS:
        expected = fluids.Friedel(flux * AREA, x, *phases, DIAMETER, roughness=4.5e-5)
        assert friedel(x, flux, DIAMETER, 4.5e-5 / DIAMETER, sat) == pytest.approx(expected, rel=0.025)
