from functools import cache

import numpy as np
import pytest

from models.correlations.outdoors import swinbank
from models.jit import Array
from tests.support.loops import M_OUT, T_OUT, running

PERIODS = [0.1, 1.0, 7.0, 60.0, 300.0]


@cache
def outlet_in_haze(kind: str, period: float) -> Array:
    loop, inputs = running(kind)
    return loop.hold(period, int(900 / period), loop.rows(**inputs | {"sun": 2700.0})[0])[:, T_OUT]


@pytest.mark.parametrize("period", [0.1, 0.25, 0.5, *PERIODS[1:]])
def test_a_steady_oil_loop_stays_steady(period: float) -> None:
    loop, inputs = running("oil")
    assert np.abs(loop.hold(period, 200, loop.rows(**inputs)[0])[:, M_OUT] - inputs["flow"]).max() < 1e-3


@pytest.mark.parametrize(("kind", "kelvin"), [("oil", 0.5), ("once-through", 3.0)])
@pytest.mark.parametrize("period", PERIODS[1:])
def test_the_response_to_haze_does_not_depend_on_the_sample_period(kind: str, kelvin: float, period: float) -> None:
    """Against the model at 0.1 s. The tolerances are below half of those asked of a calibrated plant."""
    found, stride = outlet_in_haze(kind, period), round(period / 0.1)
    assert found == pytest.approx(outlet_in_haze(kind, 0.1)[stride - 1 :: stride], abs=kelvin)


@pytest.mark.parametrize("kind", ["oil", "once-through"])
@pytest.mark.parametrize("period", PERIODS)
def test_a_loop_that_stops_at_night_only_cools(kind: str, period: float) -> None:
    """The second law: nothing gets warmer than the warmest wall was, or colder than the sky."""
    loop, inputs = running(kind)
    hottest, energy = loop.model.state.cells["wall"].max(), loop.model.energy
    shown = loop.hold(period, 1000, loop.rows(**inputs | {"flow": 0.0, "sun": 0.0})[0])
    assert swinbank(293.15) < shown[:, T_OUT].min() <= shown[:, T_OUT].max() < hottest
    assert loop.model.energy + loop.model.totals["energy_out"] < energy  # condensing steam draws more in
    assert loop.model.totals["steps_unconverged"] == 0
