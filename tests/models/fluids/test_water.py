"""The table of water and steam against CoolProp (IAPWS-95), from 1 to 180 bar."""

import CoolProp
import numpy as np
import pytest

from models.fluids import table
from models.fluids.table import LIQUID, VAPOUR
from models.jit import Array
from tests.support.loops import fluid

PRESSURES = np.linspace(1e5**0.25, 180e5**0.25, 67) ** 4
FROM_SATURATION = np.concatenate([[0.0], np.geomspace(1e-5, 0.05, 25), np.linspace(0.06, 1, 35)])
FAR_ENDS = {LIQUID: 274.0, VAPOUR: 1073.0}
both_phases = pytest.mark.parametrize("phase", [LIQUID, VAPOUR], ids=["liquid", "vapour"])


def saturated_state(p: float, phase: int) -> CoolProp.AbstractState:
    state = CoolProp.AbstractState("HEOS", "Water")
    state.update(CoolProp.PQ_INPUTS, p, phase)
    return state


def compared(phase: int) -> tuple[Array, Array]:
    """The table's properties and CoolProp's at the same (p, h), from the saturation line outwards."""
    water, found, expected = fluid("water"), [], []
    for p in PRESSURES:
        state = saturated_state(p, phase)
        boiling = state.T()
        state.specify_phase(CoolProp.iphase_liquid if phase == LIQUID else CoolProp.iphase_gas)
        for t in boiling + FROM_SATURATION * (FAR_ENDS[phase] - boiling):
            state.update(CoolProp.PT_INPUTS, p, t)
            properties = table.single_phase(water, table.locate(water, p), phase, state.hmass())
            found.append((table.temperature(water, p, state.hmass()), *properties[1:]))
            expected.append((t, state.rhomass(), state.cpmass(), state.viscosity(), state.conductivity()))
    return np.array(found), np.array(expected)


@both_phases
def test_one_phase_agrees_right_up_to_the_saturation_line(phase: int) -> None:
    found, expected = compared(phase)
    assert found[:, 0] == pytest.approx(expected[:, 0], abs=0.05)
    assert found[:, 1] == pytest.approx(expected[:, 1], rel=0.002)
    assert found[:, 2:] == pytest.approx(expected[:, 2:], rel=0.01)


@both_phases
def test_the_saturation_lines_agree(phase: int) -> None:
    water = fluid("water")
    for p in PRESSURES:
        state, place = saturated_state(p, phase), table.locate(water, p)
        assert table.saturated(water, place, phase).temperature == pytest.approx(state.T(), abs=0.05)
        assert table.saturated(water, place, phase).density == pytest.approx(state.rhomass(), rel=0.002)
        assert table.quality(water, place, state.hmass()) == pytest.approx(phase, abs=2e-4)
        assert table.surface_tension(water, place) == pytest.approx(state.surface_tension(), rel=0.002)


def test_a_boiling_mixture_is_at_the_saturation_temperature() -> None:
    for p in PRESSURES:
        liquid, vapour = saturated_state(p, LIQUID), saturated_state(p, VAPOUR)
        for h in np.linspace(liquid.hmass(), vapour.hmass(), 5):
            assert table.temperature(fluid("water"), p, h) == pytest.approx(liquid.T(), abs=0.05)


def test_enthalpy_inverts_temperature_on_both_sides_of_boiling() -> None:
    water = fluid("water")
    for p in PRESSURES:
        boiling = saturated_state(p, LIQUID).T()
        for t in (275.0, boiling - 30, boiling - 0.1, boiling + 0.1, boiling + 30, 1000.0):
            assert table.temperature(water, p, table.enthalpy(water, p, t)) == pytest.approx(t, abs=1e-3)


@pytest.mark.parametrize(("phase", "h"), [(LIQUID, 3.1e5), (VAPOUR, 3.11e6)])
@pytest.mark.parametrize("p", [2e5, 60e5, 170e5])
def test_slopes_are_the_derivatives_of_the_values(p: float, phase: int, h: float) -> None:
    def slopes(p: float, h: float) -> Array:
        return np.reshape(table.single_phase_slopes(fluid("water"), table.locate(fluid("water"), p), phase, h), (2, 3))

    assert slopes(p, h)[:, 1] == pytest.approx((slopes(p, h + 1) - slopes(p, h - 1))[:, 0] / 2, rel=1e-4)
    assert slopes(p, h)[:, 2] == pytest.approx((slopes(p + 1, h) - slopes(p - 1, h))[:, 0] / 2, rel=1e-4)
