import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import cumulative_trapezoid

from tests.models.loop.balances import run_balanced
from tests.support.loops import GLASS_SUN_SHARE, M_OUT, T_OUT, oil_rig

PERIOD = 10.0
HOURS = np.arange(0, 86400, PERIOD) / 3600
CLOUDS = np.repeat(np.random.default_rng(1).choice([1.0, 1.0, 0.4, 0.0], len(HOURS) // 30), 30)
SUN = 3300 * np.sqrt(np.maximum(np.sin(np.pi * (HOURS - 6) / 12), 0)) * CLOUDS
FLOW = np.interp(HOURS, [5.5, 5.6, 9, 15, 19, 19.1], [0, 4, 8, 8, 3, 0])
T_IN = np.interp(HOURS, [5.5, 8, 17, 19], [370, 566, 566, 450])


def oil_enthalpy(t: np.ndarray) -> np.ndarray:
    """CoolProp's heat capacity, integrated from the day's first inlet temperature."""
    grid = np.linspace(286, 670, 400)
    capacity = PropsSI("C", "T", grid, "P", 30e5, "INCOMP::TVP1")
    h = cumulative_trapezoid(capacity, grid, initial=0)
    return np.interp(t, grid, h - np.interp(T_IN[0], grid, h))


@pytest.mark.parametrize("at_inlet", [False, True])
@pytest.mark.parametrize("leak", [0.0, 0.05])
def test_mass_and_energy_close_over_a_cloudy_day(leak: float, at_inlet: bool) -> None:
    loop = oil_rig(at_inlet)
    loop.model.condition["leak"][10] = leak
    rows = loop.rows(FLOW, T_IN, 25e5, SUN)
    loop.model.start(rows[0])
    _, imbalance = run_balanced(loop, PERIOD, rows[1:])
    total, fed = loop.model.totals, np.trapezoid(FLOW, dx=PERIOD)
    assert max(imbalance) < 1e-3
    assert total["mass_in"] == pytest.approx(fed, rel=1e-4)
    assert total["mass_lost"] == pytest.approx(leak * fed, rel=1e-4)
    assert total["heat_absorbed"] == pytest.approx(594 * (1 + GLASS_SUN_SHARE) * np.trapezoid(SUN, dx=PERIOD), rel=1e-4)
    assert total["steps_unconverged"] == 0


def test_the_sensors_see_the_mass_and_heat_that_the_totals_count() -> None:
    """Heat is worked out from the readings with CoolProp. `zero` moves both to the same origin of enthalpy."""
    loop = oil_rig()
    rows = loop.rows(FLOW, T_IN, 25e5, SUN)
    loop.model.start(rows[0])
    zero = loop.model.state.loop["feed_enthalpy"][0]
    shown, total = loop.run(PERIOD, rows), loop.model.totals
    assert shown[:, M_OUT].sum() * PERIOD == pytest.approx(total["mass_out"], rel=1e-3)
    for flow, t, end in ((FLOW, T_IN, "in"), (shown[:, M_OUT], shown[:, T_OUT], "out")):
        expected = total[f"energy_{end}"] - zero * total[f"mass_{end}"]
        h = oil_enthalpy(t)
        carried = flow[1:] @ (h[1:] + h[:-1]) / 2 * PERIOD  # a step's flow is its last, its enthalpy the mean
        assert carried == pytest.approx(expected, abs=1e-3 * total["heat_absorbed"])
