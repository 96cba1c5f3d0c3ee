"""Steps in the inlet temperature of a liquid with constant properties, against analytical solutions."""

import math
from dataclasses import replace

import ht
import numpy as np
import pytest
from scipy.signal import lsim
from scipy.stats import ncx2

from models.components import Tube
from models.jit import Array
from tests.support import loops
from tests.support.loops import CONDUCTIVITY, DENSITY, HEAT_CAPACITY, OIL_TUBE, T_OUT, T_OUT_LAGGED, VISCOSITY

LENGTH, FLOW, COLD, RISE = 200.0, 2.0, 450.0, 50.0
BORE, OUTSIDE = OIL_TUBE.inner_diameter, OIL_TUBE.outer_diameter
TRANSIT = DENSITY * math.pi / 4 * BORE**2 * LENGTH / FLOW
NO_WALL = replace(OIL_TUBE, density=1e-6)


def response(tube: Tube, cells: int, period: float) -> tuple[Array, Array]:
    """Times, and each probe's rise as a share of the step."""
    loop = loops.rig([loops.pipe(tube, LENGTH, cells, loss=0.0)], loops.constant_liquid())
    assert loop.model.start(loop.rows(FLOW, COLD, 20e5)[0])
    times = period * np.arange(1, round(3 * TRANSIT / period))
    return times, (loop.hold(period, len(times), loop.rows(FLOW, COLD + RISE, 20e5)[0]) - COLD) / RISE


def wall_capacity() -> float:
    return OIL_TUBE.density * OIL_TUBE.heat_capacity * math.pi / 4 * (OUTSIDE**2 - BORE**2)


def schumann(times: Array) -> Array:
    """Anzelius (1926) and Schumann (1929). Their integral is the tail of a non-central chi-square distribution."""
    reynolds, prandtl = 4 * FLOW / (math.pi * BORE * VISCOSITY), HEAT_CAPACITY * VISCOSITY / CONDUCTIVITY
    nusselt = ht.turbulent_Gnielinski(reynolds, prandtl, (1.82 * math.log10(reynolds) - 1.64) ** -2)
    half_wall = math.log(OUTSIDE / BORE) / (4 * math.pi * OIL_TUBE.conductivity)
    conductance = 1 / (1 / (math.pi * nusselt * CONDUCTIVITY) + half_wall)
    distance = conductance * LENGTH / (FLOW * HEAT_CAPACITY)
    elapsed = conductance * np.maximum(times - TRANSIT, 0) / wall_capacity()
    return np.where(times > TRANSIT, ncx2.sf(2 * distance, 2, 2 * elapsed), 0.0)


def step_error(cells: int, period: float) -> float:
    times, shown = response(OIL_TUBE, cells, period)
    return float(np.abs(shown[:, T_OUT] - schumann(times)).max())


def test_a_step_through_a_steel_pipe_arrives_as_schumann_says() -> None:
    assert step_error(400, 0.1) < 0.01


def test_the_front_converges_on_schumanns() -> None:
    errors = [step_error(cells, period) for cells, period in ((25, 4.0), (50, 2.0), (100, 1.0), (200, 0.5))]
    assert (np.diff(np.log(errors)) < math.log(0.6)).all()


@pytest.mark.parametrize(("cells", "period"), [(8, 10.0), (24, 5.0), (200, 1.0), (200, 10.0)])
def test_the_mean_delay_is_heat_capacity_over_flow_on_any_grid(cells: int, period: float) -> None:
    times, shown = response(OIL_TUBE, cells, period)
    delay = np.trapezoid(1 - np.append(0, shown[:, T_OUT]), np.append(0, times))
    assert delay == pytest.approx(TRANSIT + wall_capacity() * LENGTH / (FLOW * HEAT_CAPACITY), rel=0.02)


def test_without_a_wall_the_step_arrives_as_a_plug() -> None:
    times, shown = response(NO_WALL, 200, 0.25)
    outlet = shown[:, T_OUT]
    assert times[np.argmax(outlet > 0.5)] == pytest.approx(TRANSIT, rel=0.005)
    assert outlet[times < 0.95 * TRANSIT].max() < 0.01
    assert outlet[times > 1.05 * TRANSIT].min() > 0.99


@pytest.mark.parametrize("period", [0.5, 5.0, 10.0])
@pytest.mark.parametrize("cells", [8, 24, 50, 200])
def test_a_front_does_not_overshoot(cells: int, period: float) -> None:
    """An overshoot would look like a fault. 0.1 % of this step is 0.05 K, below any sensor's noise."""
    _, shown = response(OIL_TUBE, cells, period)
    assert shown[:, T_OUT].min() > -1e-3
    assert shown[:, T_OUT].max() < 1 + 1e-3


def test_a_sensor_lags_as_a_first_order_system() -> None:
    """Against SciPy's simulation of 1/(τs + 1)."""
    times, shown = response(OIL_TUBE, 24, 5.0)
    _, expected, _ = lsim(([1], [loops.SENSOR_LAG_S, 1]), shown[:, T_OUT], times - times[0])
    assert shown[:, T_OUT_LAGGED] == pytest.approx(expected, abs=1e-6)
    assert np.abs(expected - shown[:, T_OUT]).max() > 0.05
