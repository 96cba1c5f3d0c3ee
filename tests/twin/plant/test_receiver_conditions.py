"""A PTR70 in the dark with each state of its annulus, with air at 16 °C."""

import numpy as np
import pytest

from models.loop import layout
from tests.support.command import refusal
from tests.support.plants import write_plant
from twin.plant.assembly import Assembly
from twin.plant.field import load_plant

ABSORBER_C = (100, 200, 300, 350, 400)


def receiver(folder, t_c, wind, dni=0.0, **conditions):
    """Loss and absorbed light in W/m, with the absorber's surface held at t_c."""
    changes = {"collector.receiver": {"conditions": conditions, "bracket_loss_w_m_k": 0}, "collector.length_m": 4}
    changes |= {"loop.elements": [{"kind": "collector"}], "fluid.name": "syltherm-800"}
    assembly = Assembly(load_plant(write_plant(folder, changes)))
    model, t_in = assembly.new_model(), float(t_c)
    for _ in range(4):
        values = {"dni_w_m2": dni, "t_amb_c": 16, "wind_m_s": wind, "m_in_kg_s": 15, "p_in_bar": 30, "t_in_c": t_in}
        inputs = assembly.inputs_at_angle(np.zeros(1), {name: np.array([float(v)]) for name, v in values.items()})[0]
        assert model.start(inputs)
        assert inputs[layout.T_AIR] == pytest.approx(289.15)
        surface = model.state.cells["wall"] + model.state.cells["heat"] * model.loop.cells["wall_resistance"]
        t_in += t_c + 273.15 - np.average(surface, weights=model.loop.cells["length"])
    return model.state.loop["losing"][0] / 4, model.state.loop["absorbing"][0] / 4


@pytest.mark.parametrize(
    ("conditions", "wind", "expected"),
    [
        ({}, 0, (10, 37, 98, 150, 224)),
        ({}, 3, (10, 38, 100, 153, 228)),
        ({"hydrogen": 1}, 3, (158, 356, 582, 713, 863)),
        ({"broken_glass": 1}, 0, (138, 365, 640, 802, 987)),
        ({"broken_glass": 1}, 3, (492, 1093, 1727, 2066, 2427)),
    ],
)
def test_losses_agree_with_forristalls_network(tmp_path, conditions, wind, expected):
    """Solved separately with CoolProp's air and a sky at 8 °C, and rounded to 1 W/m."""
    found = np.array([receiver(tmp_path, t_c, wind, **conditions)[0] for t_c in ABSORBER_C])
    assert (np.abs(found - expected) <= 0.02 * np.array(expected) + 1).all()


def test_lost_vacuum_agrees_with_raithby_and_hollands(tmp_path):
    """The heat that leaves the glass must cross the gap, by radiation and by their correlation with CoolProp's air."""
    from CoolProp.CoolProp import PropsSI
    from scipy.optimize import brentq

    def crossing(glass):
        film = (623.15 + glass) / 2
        k, mu, rho, pr = (PropsSI(name, "T", film, "P", 101325, "Air") for name in ("L", "V", "D", "Prandtl"))
        rayleigh = 9.81 * (623.15 - glass) * 0.07**3 * pr / (film * (mu / rho) ** 2)
        gas = 2.425 * k * (623.15 - glass) * (pr * rayleigh / (0.861 + pr)) ** 0.25 / (1 + (70 / 115) ** 0.6) ** 1.25
        return gas + 5.67e-8 * np.pi * 0.07 * (623.15**4 - glass**4) / (1 / 0.0865 + 0.14 / 0.86 * 70 / 115)

    def leaving(glass):
        """Zukauskas gives 21 W/(m² K) at 3 m/s."""
        return np.pi * 0.12 * (21 * (glass - 289.15) + 0.86 * 5.67e-8 * (glass**4 - 281.15**4))

    expected = leaving(brentq(lambda glass: crossing(glass) - leaving(glass), 290, 600))
    assert receiver(tmp_path, 350, 3, lost_vacuum=1)[0] == pytest.approx(expected, rel=0.03)


def test_conditions_mix_by_share_and_broken_glass_lets_more_light_in(tmp_path):
    shares = {"hydrogen": 0.3, "lost_vacuum": 0.05, "broken_glass": 0.004}
    intact = np.array(receiver(tmp_path, 350, 3, 200))
    alone = {name: np.array(receiver(tmp_path, 350, 3, 200, **{name: 1})) for name in shares}
    expected = intact + sum(share * (alone[name] - intact) for name, share in shares.items())
    assert receiver(tmp_path, 350, 3, 200, **shares) == pytest.approx(expected, rel=0.003)
    assert alone["broken_glass"][1] == pytest.approx(200 * 5.505 * 0.78 / 0.964)


def test_shares_above_one_are_refused(tmp_path):
    plant = write_plant(tmp_path, {"collector.receiver.conditions": {"hydrogen": 0.7, "lost_vacuum": 0.7}})
    assert "collector.receiver.conditions: the shares add up" in refusal(tmp_path, "check", plant, "--offline")
