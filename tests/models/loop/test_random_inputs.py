"""Steps in sun, flow and pressure, and flow stops, leave the state finite and physical."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import event, given, seed, settings
from hypothesis import strategies as st

from models.components import Separator
from models.fluids.table import LIQUID, locate, saturated, temperature
from models.jit import Array
from tests.models.loop.balances import contents
from tests.support.loops import STEAM_MODES, Rig, oil_rig, steam_rig

T_AIR = 293.15
DEFOCUS_K, HOTTEST_K = 800.0, 1173.0


class Spell(NamedTuple):
    """Inputs that hold for a while. Flow, sun and inlet temperature are shares of their ranges."""

    flow: float
    sun: float
    warmth: float
    bar: float
    samples: int


shares = st.floats(0, 1)
spells = st.builds(Spell, st.just(0.0) | shares, st.just(0.0) | shares, shares, st.floats(1, 180), st.integers(1, 40))


def inputs_of(loop: Rig, spell: Spell) -> Array:
    """The feed is liquid, and the side streams follow it."""
    fluid, p = loop.model.loop.fluid, spell.bar * 1e5
    if not fluid.boils:
        return loop.rows(10 * spell.flow, 300 + 300 * spell.warmth, p, 3500 * spell.sun)[0]
    boiling = saturated(fluid, locate(fluid, p), LIQUID).temperature
    flow, t_in = 1.2 * spell.flow, T_AIR + spell.warmth * (boiling - 5 - T_AIR)
    returned = 0.5 * flow * loop.count(Separator)
    return loop.rows(flow, t_in, p, 3500 * spell.sun, recirculated=returned, injected=flow / 20, extracted=flow / 20)[0]


def assert_physical(loop: Rig) -> None:
    model, cells = loop.model, loop.model.state.cells
    assert np.isfinite(model.state.values).all()
    assert cells["mass"].min() > 0
    assert 0 <= model.state.loop["drum_mass"][0] <= model.loop.drum_capacity
    fluid = np.array([temperature(model.loop.fluid, p, h) for p, h in cells[["p", "h"]]])
    for temperatures in (fluid, cells["wall"], cells["glass"]):
        assert 270 < temperatures.min() <= temperatures.max() < HOTTEST_K
    assert contents(model)[0] == pytest.approx(model.mass, rel=2e-3)


def drive(loop: Rig, period: float, sequence: list[Spell]) -> None:
    """As in a plant, the mirrors leave the focus while a wall is too hot."""
    loop.model.start(inputs_of(loop, sequence[0]._replace(sun=0.0)))
    for spell in sequence:
        focused, defocused = inputs_of(loop, spell), inputs_of(loop, spell._replace(sun=0.0))
        for _ in range(spell.samples):
            too_hot = loop.model.state.cells["wall"].max() > DEFOCUS_K
            assert np.isfinite(loop.model.step(period, defocused if too_hot else focused)).all()
        assert_physical(loop)


@pytest.mark.parametrize("kind", ["oil", *STEAM_MODES])
@seed(1)
@settings(max_examples=40, deadline=None, database=None)
@given(st.booleans(), st.sampled_from([0.1, 1.0, 5.0, 30.0, 60.0]), st.lists(spells, min_size=2, max_size=6))
def test_the_state_stays_finite_and_physical(kind: str, at_inlet: bool, period: float, sequence: list[Spell]) -> None:
    loop = oil_rig(at_inlet) if kind == "oil" else steam_rig(kind, at_inlet)
    drive(loop, period, sequence)
    event(f"a step did not converge: {loop.model.totals['steps_unconverged'] > 0}")
