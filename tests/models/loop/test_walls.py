import numpy as np
import pytest
from scipy.optimize import brentq

from models.constants import ATMOSPHERE, ZERO_CELSIUS
from models.correlations.outdoors import wind_coefficient
from models.loop.layout import CONDITION
from models.loop.mesh import build_mesh
from models.loop.walls import annulus_loss, outer_loss
from tests.support.loops import HEAT_CAPACITY, T_OUT, collector, constant_liquid, pipe, rig

T_AIR = ZERO_CELSIUS + 16
EVACUATED = collector(length=10.0, cells=1, annulus_conductance=0.0, bracket_conductance=0.0)

# W/m from a PTR70 without brackets, in calm air and at 3 m/s: a separate implementation of Forristall (2003).
# They are rounded, and their sky is at 8 °C where Swinbank's is at -2 °C: hence 1 W/m on top of 1 %.
VACUUM_LOSS = {100: (10, 10), 200: (37, 38), 300: (98, 100), 350: (150, 153), 400: (224, 228)}


def steady_loss(celsius: float, wind: float) -> float:
    cell, healthy = build_mesh([EVACUATED]).cells[0], np.zeros(1, CONDITION)[0]
    forced = wind_coefficient(wind, cell["glass_diameter"], T_AIR, ATMOSPHERE)

    def inner(t_glass: float) -> float:
        return annulus_loss(cell, healthy, ZERO_CELSIUS + celsius, t_glass, ATMOSPHERE)[0]

    return inner(
        brentq(
            lambda t: (
                inner(t) - outer_loss(cell["glass_diameter"], cell["glass_emittance"], t, T_AIR, forced, ATMOSPHERE)[0]
            ),
            250,
            500,
        )
    )


@pytest.mark.parametrize("celsius", VACUUM_LOSS)
def test_an_evacuated_receiver_loses_what_forristalls_model_says(celsius: int) -> None:
    for wind, expected in zip((0.0, 3.0), VACUUM_LOSS[celsius], strict=True):
        assert steady_loss(celsius, wind) == pytest.approx(expected, abs=1 + 0.01 * expected)


def test_the_fluid_pays_that_loss() -> None:
    loop = rig([EVACUATED], constant_liquid())
    row = loop.rows(20.0, ZERO_CELSIUS + 350, 20e5, t_air=T_AIR, wind=3.0)[0]
    assert loop.model.start(row)
    cooling = ZERO_CELSIUS + 350 - loop.model.step(1.0, row)[T_OUT]
    assert 20 * HEAT_CAPACITY * cooling / EVACUATED.length == pytest.approx(153, abs=2.5)


def test_a_pipe_cools_its_flow_exponentially() -> None:
    """Analytical. The film and the wall add 0.2 % to the insulation's resistance."""
    loop = rig([pipe(length=2000.0, cells=40, loss=0.5)], constant_liquid())
    row = loop.rows(3.0, 600.0, 20e5, t_air=300.0)[0]
    assert loop.model.start(row)
    expected = 300 * (1 - np.exp(-0.5 * 2000 / (3 * HEAT_CAPACITY)))
    assert 600 - loop.model.step(1.0, row)[T_OUT] == pytest.approx(expected, rel=0.005)
