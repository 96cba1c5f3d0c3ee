import pytest

from tests.support.bench import SCENARIOS
from tests.support.simulation import example
from twin.bench.actuators import Actuators
from twin.bench.remote import Remote
from twin.bench.scenario import load_scenario
from twin.bench.simulated_plant import SimulatedPlant
from twin.plant.bench_settings import ActuatorSettings


def test_an_actuator_keeps_to_its_rate_lag_and_range():
    pump = Actuators({"m": ActuatorSettings(range=(0, 10), lag_s=9, rate_per_s=0.2)}, {"m": 5})
    pump.command({"m": 50})
    pump.move(1)
    assert (pump.commands["m"], pump.positions["m"]) == (10, pytest.approx(5.2))
    pump.command({"m": 5.7})
    pump.move(1)
    assert pump.positions["m"] == pytest.approx(5.25)


def test_the_watchdog_defocuses_until_the_controller_refocuses():
    plant = example()
    simulated = SimulatedPlant(plant, load_scenario(SCENARIOS / "cloud.toml", plant), controlled=False)
    remote, focus = Remote(plant, simulated), []
    for tick in range(30):
        if tick >= 20:
            remote.controls.on_write({"set_focus": 1.0})
        remote.watch()
        simulated.step()
        focus.append(simulated.readings["focus_2"])
    assert (focus[6], focus[19], focus[29]) == pytest.approx((1, 0, 1), abs=1e-3)
    assert remote.watchdog_trips == 1
