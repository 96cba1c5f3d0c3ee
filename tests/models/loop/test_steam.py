import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from models.components import Extraction, Injector
from tests.models.loop import days
from tests.models.loop.balances import run_balanced
from tests.support.loops import GLASS_SUN_SHARE, M_OUT, P_IN, P_OUT, STEAM_MODES, T_OUT, steam_rig

pytestmark = pytest.mark.parametrize("at_inlet", [False, True], ids=["outlet pressure", "inlet pressure"])


def integral(values: np.ndarray) -> float:
    return float(np.trapezoid(values, dx=days.PERIOD))


@pytest.mark.parametrize("mode", STEAM_MODES)
def test_mass_and_energy_close_over_a_day(mode: str, at_inlet: bool) -> None:
    loop = steam_rig(mode, at_inlet)
    rows = days.steam_day(loop)
    loop.model.start(rows[0])
    shown, imbalance = run_balanced(loop, days.PERIOD, rows)
    total = loop.model.totals
    assert max(imbalance) < 2e-3
    assert total["steps_unconverged"] == 0

    fed = days.FLOW + loop.count(Injector) * days.INJECTED
    enthalpy = PropsSI("H", "T", days.T_IN[::20], "P", shown[::20, P_IN], "Water")
    assert total["mass_in"] == pytest.approx(integral(fed), rel=2e-4)
    assert total["energy_in"] == pytest.approx(20 * integral(fed[::20] * enthalpy), rel=2e-3)
    assert total["heat_absorbed"] == pytest.approx(500 * (1 + GLASS_SUN_SHARE) * integral(days.SUN), rel=2e-4)
    if mode != "recirculation":
        assert total["mass_lost"] == pytest.approx(loop.count(Extraction) * integral(days.EXTRACTED), rel=2e-4)

    superheat = shown[:, T_OUT] - PropsSI("T", "P", 60e5, "Q", 1, "Water")
    assert superheat[np.searchsorted(days.HOURS, 10.9)] > 10, "the day never made dry steam"
    assert shown[(days.HOURS > 11) & (days.HOURS < 11.4), M_OUT].min() < 0.1, "the cloud did not collapse the steam"


@pytest.mark.parametrize("mode", ["once-through", "injection"])
def test_steady_steam_leaves_with_the_enthalpy_of_a_heat_balance(mode: str, at_inlet: bool) -> None:
    """The first law, with CoolProp's enthalpies at the sensors' readings."""
    loop = steam_rig(mode, at_inlet)
    row = loop.rows(0.6, 480.0, 60e5, 2900.0, injected=0.02)[0]
    assert loop.model.start(row)
    shown, total = loop.model.step(100.0, row), loop.model.totals
    flow = 0.6 + 0.02 * loop.count(Injector)
    gain = PropsSI("H", "T", shown[T_OUT], "P", shown[P_OUT], "Water") - PropsSI(
        "H", "T", 480, "P", shown[P_IN], "Water"
    )
    assert shown[M_OUT] == pytest.approx(flow, rel=1e-4)
    assert flow * gain == pytest.approx((total["heat_absorbed"] - total["heat_lost"]) / 100, rel=2e-4)


def test_a_separator_passes_the_steam_and_spills_the_rest(at_inlet: bool) -> None:
    """The quality at the separator is CoolProp's."""
    loop = steam_rig("recirculation", at_inlet)
    row = loop.rows(0.7, 480.0, 60e5, 2900.0, recirculated=0.3)[0]
    assert loop.model.start(row)
    steam = loop.model.step(100.0, row)[M_OUT]
    wet = loop.model.state.cells[loop.mesh.cells["separates"] == 1][0]
    assert steam == pytest.approx((0.7 + 0.3) * PropsSI("Q", "P", wet["p"], "H", wet["h"], "Water"), rel=1e-3)
    assert loop.model.totals["mass_lost"] / 100 == pytest.approx(0.7 - steam, rel=1e-3)
