import pytest

from tests.support.loops import steam_rig


@pytest.mark.parametrize("mode", ["once-through", "recirculation"])
@pytest.mark.parametrize("bar", [1.0, 2.0])
def test_boiling_up_at_low_pressure_never_stalls_the_model(mode: str, bar: float) -> None:
    """The first steam comes in bursts. A step may fail on them, but the next ones must get on."""
    loop = steam_rig(mode)
    loop.model.start(loop.rows(0.6, 350.0, bar * 1e5)[0])
    loop.hold(1.0, 600, loop.rows(0.6, 350.0, bar * 1e5, sun=3000.0)[0])
    assert loop.model.totals["steps_unconverged"] < 10
