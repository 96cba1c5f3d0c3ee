import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.exergy import flow_exergy, petela
from twin.plant.fluids import fluid_table


def test_petela():
    """By hand, for surroundings at 298 K and a sun at 5770 K."""
    assert petela(np.array([1000.0]), np.array([298.0])) == pytest.approx(931.14, abs=0.01)


@pytest.mark.parametrize("rise", [-1e5, 2e5, 1.2e6, 2.5e6], ids=["cooled", "liquid", "boiling", "superheated"])
def test_water_matches_coolprops_entropy(rise):
    h_in, s_in = (PropsSI(key, "T", 450, "P", 65e5, "Water") for key in "HS")
    expected = 2 * (rise - 298 * (PropsSI("S", "H", h_in + rise, "P", 60e5, "Water") - s_in))
    found = flow_exergy(fluid_table("water"), np.array([2.0]), 2 * rise, 450, 65e5, 60e5, 298)
    assert found == pytest.approx(expected, rel=2e-4)


def test_no_flow_gains_nothing_and_a_gap_stays_a_gap():
    found = flow_exergy(fluid_table("therminol-vp1"), np.array([0, np.nan, 1]), 1e3, [500, 500, np.nan], 2e6, 2e6, 298)
    np.testing.assert_array_equal(found, [0, np.nan, np.nan])
