"""Steady pressure drops against the `fluids` library, and the inertia of a liquid column."""

import math
from dataclasses import replace

import fluids
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.support import loops
from tests.support.loops import DENSITY, P_IN, P_OUT, ROUGHNESS, STEAM_TUBE, VISCOSITY

BORE = loops.OIL_TUBE.inner_diameter


def steady(loop: loops.Rig, row: np.ndarray) -> np.ndarray:
    loop.model.start(row)
    assert loop.model.settle()
    return loop.model.step(1.0, row)


@pytest.mark.parametrize("at_inlet", [False, True])
@pytest.mark.parametrize("rise", [0.0, 15.0, -15.0])
@pytest.mark.parametrize("flow", [0.0, 0.03, 8.0])
def test_a_liquid_loses_friction_and_static_head(flow: float, rise: float, at_inlet: bool) -> None:
    """1 % of the friction allows for Churchill's factor against Colebrook's."""
    loop = loops.rig([loops.pipe(length=100.0, cells=5, loss=0.0, rise=rise)], loops.constant_liquid(), at_inlet)
    shown = steady(loop, loop.rows(flow, 450.0, 20e5)[0])
    friction = fluids.one_phase_dP(flow, DENSITY, VISCOSITY, BORE, ROUGHNESS, 100.0) if flow else 0.0
    drop = shown[P_IN] - shown[P_OUT]
    assert drop - fluids.P_from_head(rise, DENSITY) == pytest.approx(friction, rel=0.01, abs=0.01)
    assert shown[P_IN if at_inlet else P_OUT] == pytest.approx(20e5)


def test_speeding_a_liquid_up_takes_newtons_force() -> None:
    loop = loops.rig([loops.pipe(length=100.0, cells=5, loss=0.0)], loops.constant_liquid())
    loop.model.start(loop.rows(2.0, 450.0, 20e5)[0])
    shown = loop.run(0.1, loop.rows(np.linspace(2.1, 3.0, 10), 450.0, 20e5))[-1]
    friction = fluids.one_phase_dP(3.0, DENSITY, VISCOSITY, BORE, ROUGHNESS, 100.0)
    assert shown[P_IN] - shown[P_OUT] - friction == pytest.approx(100 / (math.pi / 4 * BORE**2), rel=0.01)


def test_an_evaporator_loses_friction_acceleration_and_head() -> None:
    """The sum of `fluids`' gradients, at the model's pressures and enthalpies and with CoolProp's properties."""
    flow, bore, cells, length, rise = 0.8, STEAM_TUBE.inner_diameter, 100, 100.0, 5.0
    trough = replace(loops.collector(STEAM_TUBE, length, cells), rise=rise)
    loop = loops.rig([trough], loops.fluid("water"))
    steady(loop, loop.rows(flow, 505.0, 30e5, sun=9000.0)[0])
    boiling = loop.model.state.cells[10:]
    drop, ends = 0.0, []
    for p, h in boiling[["p", "h"]][:-1]:
        x, tension = PropsSI("Q", "P", p, "H", h, "Water"), PropsSI("I", "P", p, "Q", 0, "Water")
        rho, mu = ([PropsSI(name, "P", p, "Q", phase, "Water") for phase in (0, 1)] for name in "DV")
        void = fluids.Steiner(x, *rho, tension, flow, bore)
        drop += fluids.Friedel(flow, x, *rho, *mu, tension, bore, ROUGHNESS, length / cells)
        drop += fluids.two_phase_dP_gravitational(math.degrees(math.asin(rise / length)), length / cells, void, *rho)
        ends.append((x, void, *rho))
    (x_in, void_in, *rho_in), (x_out, void_out, *rho_out) = ends[0], ends[-1]
    drop += fluids.two_phase_dP_acceleration(flow, bore, x_in, x_out, void_in, void_out, *rho_in, *rho_out)
    assert boiling["p"][0] - boiling["p"][-1] == pytest.approx(drop, rel=0.01)
