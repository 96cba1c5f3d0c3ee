import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.correlations.sundar import HYBRID, MONO, sundar_ratios
from models.fluids.nanofluid import PARTICLES, nanofluid
from models.fluids.table import LIQUID, liquid_enthalpy, locate, single_phase
from twin.plant.fluids import fluid_table


def properties(fluid, t_c):
    """Density, heat capacity, viscosity and conductivity at 1 bar."""
    return np.array(single_phase(fluid, locate(fluid, 1e5), LIQUID, liquid_enthalpy(fluid, 1e5, t_c + 273.15))[1:])


@pytest.mark.parametrize(
    ("fluid", "theirs", "temperatures", "tolerance"),
    [
        (("propylene-glycol", 0.4), "INCOMP::MPG[0.4]", (-15, 20, 95), 1e-3),
        (("ethylene-glycol", 0.3), "INCOMP::MEG[0.3]", (-10, 20, 95), 1e-3),
        (("solar-salt",), "INCOMP::NaK", (305, 450, 595), 1e-3),
        (("liquid-water",), "Water", (5, 120, 200), 5e-3),  # theirs is at 20 bar, and ours saturated
    ],
)
def test_properties_match_coolprop(fluid, theirs, temperatures, tolerance):
    table = fluid_table(*fluid)
    assert not table.boils
    for t_c in temperatures:
        expected = [PropsSI(key, "T", t_c + 273.15, "P", 20e5, theirs) for key in "DCVL"]
        assert properties(table, t_c) == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("name", ["propylene-glycol", "ethylene-glycol"])
@pytest.mark.parametrize("fraction", [0.1, 0.6])
def test_glycol_stays_a_plausible_liquid_up_to_stagnation(name, fraction):
    """The bounds enclose liquid water and the pure glycols between 90 and 200 °C."""
    found = np.array([properties(fluid_table(name, fraction), t_c) for t_c in range(90, 260, 10)])
    assert (found > [850, 2500, 1e-4, 0.2]).all()
    assert (found < [1080, 4600, 3e-3, 0.7]).all()
    assert (np.diff(found[:, [0, 2]], axis=0) <= 0).all()


def test_mixture_rules():
    """By hand, for 2 % of Fe3O4 in CoolProp's water at 20 °C: 998.16, 4184.4, 1.0016e-3 and 0.59795."""
    mixed = nanofluid(fluid_table("liquid-water"), PARTICLES["fe3o4"], 0.02, None)
    assert properties(mixed, 20) == pytest.approx([1081.8, 3847.8, 1.0535e-3, 0.63374], rel=3e-4)


def test_ratios_give_sundars_published_fits_and_fade_in_laminar_flow():
    re, pr, more = 1e4, 5.0, 1.003
    plain = np.array([0.023 * re**0.8 * pr**0.4, 0.3164 * re**-0.25])
    mono = 0.02172 * re**0.8 * pr**0.5 * more**0.5181, 0.3491 * re**-0.25 * more**0.1517
    hybrid = 0.02155 * re**0.8 * pr**0.5 * more**0.78, 0.3108 * re**-0.245 * more**0.42
    for fit, published in ((MONO, mono), (HYBRID, hybrid)):
        assert plain * sundar_ratios(re, pr, *fit.ratio_terms(0.003)) == pytest.approx(published)
        assert sundar_ratios(2000.0, pr, *fit.ratio_terms(0.003)) == (1, 1)
