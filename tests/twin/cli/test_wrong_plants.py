"""Each mistake in a plant or calibration file is refused with its file, its key and the way out."""

import pytest

from tests.support.command import refusal, twin
from tests.support.plants import small_log, write_plant, write_table

COLLECTOR, PIPE = {"kind": "collector"}, {"kind": "pipe", "length_m": 5}
IN_DEGREES = {"includes_cosine": True, "angle_unit": "deg"}


def refused(plant):
    folder = plant.parent
    return refusal(folder, "replay", plant, write_table(small_log(), folder / "log.csv"), "--out", folder / "out")


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("version", None, "put `version = 1`"),
        ("version", 2, "upgrade"),
        ("version", True, "should be 1"),
        ("site", None, "add it"),
        ("site.latitude", 37, "did you mean latitude_deg?"),
        ("site.latitude_deg", True, "should be a number, not true"),
        ("site.latitude_deg", "37N", "should be a valid number, not '37N'"),
        ("site.latitude_deg", float("nan"), "finite"),
        ("fluid", "water", "should be a table"),
        ("fluid.name", "Therminol VP-1", "therminol-vp1"),
        ("collector.type", "ET150", "did you mean et150?"),
        ("collector.tracking", "NS", "north-south"),
        ("collector.cells", True, "should be a number"),
        ("collector.optical_efficiency", 78, "check its unit"),
        ("collector.focal_length_m", 1710, "check its unit"),
        ("collector.row_pitch_m", 1, "axis to axis"),
        ("collector.modifier", IN_DEGREES | {"coefficients": [-0.03, -0.1]}, "check angle_unit"),
        ("collector.modifier", IN_DEGREES | {"coefficients": [1, -5e-4]}, "first power"),
        ("collector.receiver.type", "ptr-70", "did you mean ptr70?"),
        ("collector.receiver.emittance", 0.1, "square brackets"),
        ("collector.receiver.emittance", [], "at least 1"),
        ("collector.receiver.emittance", [10], "from 0 to 1"),
        ("collector.receiver.emittance", [-0.066, 3.27e-4], "in °C"),
        ("collector.receiver.inner_diameter_m", 66, "check its unit"),
        ("collector.receiver.density_kg_m3", 7.9, "check its unit"),
        ("collector.receiver.heat_capacity_j_kg_k", 0.5, "check its unit"),
        ("loop.elements", [PIPE], "add { kind"),
        ("loop.elements", [COLLECTOR, {"kind": "separator"}, PIPE], "needs water"),
        ("sensors.t_out", {}, "did you mean t_out_c?"),
        ("sensors.t_c2_c", {}, "only 1 collectors"),
        ("sensors.t_middle_c", {}, "add position_m"),
        ("sensors.t_out_c.position_m", 200, "end at 153.5 m"),
        ("sensors.t_out_c.unit", "bar", "°F"),
        ("sensors.t_out_c.range", [1], "add item 2"),
        ("sensors.t_out_c.range", [1, 2, 3], "at most 2"),
        ("sensors.t_out_c.range", [400, 0], "lowest value first"),
        ("sensors.t_out_c.noise", 1e300, "one standard deviation"),
        ("sensors.t_out_c.lag_s", 5000, "in seconds"),
        ("sensors.t_out_c.value", 300, "remove the key"),
        ("sensors.t_out_c.source", "plc", "[sources.plc]"),
        ("sensors.p_in_bar.range", [-10, 10], "absolute pressure"),
        ("sensors.p_in_bar.value", 2e6, "to 250 bar"),
        ("log.start", 5, "a time such as"),
        ("calibration.file", "absent.toml", "twin calibrate"),
    ],
)
def test_wrong_value(tmp_path, key, value, fix):
    plant = write_plant(tmp_path, {key: value})
    message = refused(plant)
    assert f"{plant}: {key}: " in message
    assert fix in message


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"collector.tracking": None}, "collector: tracking not given; add it, as one of east-west"),
        ({"collector.type": None}, "pick a collector with type"),
        ({"collector.receiver.inner_diameter_m": 0.08}, "collector.receiver: inner_diameter_m (0.08) must be less"),
        ({"loop.elements": [{"kind": "colector"}]}, "loop.elements[1]: 'kind' is 'colector'; use one of"),
        ({"loop.elements": [COLLECTOR, PIPE | {"rise": 1}]}, "loop.elements[2].rise: unknown key; did you mean rise_m"),
        ({"loop.elements": [COLLECTOR, PIPE | {"rise_m": 9}]}, "loop.elements[2].rise_m: is more than the length"),
        ({"loop.elements": [COLLECTOR, PIPE | {"length_m": True}]}, "loop.elements[2].length_m: should be a number"),
        ({"loop.elements": [COLLECTOR, {"kind": "injector"}]}, "loop.elements[2]: a loop's injector must stand"),
        ({"sensors.t_in_c": None}, "add [sensors.t_in_c]"),
        ({"sources.plc": {"protocol": "modbus-tcp", "port": True}}, "sources.plc.port: should be a number"),
        ({"calibration.file": "~no-such-user/fit.toml"}, "write the path in full"),
    ],
)
def test_keys_that_do_not_fit_together(tmp_path, changes, expected):
    plant = write_plant(tmp_path, changes)
    message = refused(plant)
    assert str(plant) in message
    assert expected in message


def test_broken_toml_names_its_line(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text("version = 1\n[site]\nlatitude_deg = 37,1\n")
    message = refused(plant)
    assert f"{plant}, line 3" in message
    assert "decimal point" in message


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("parameters.optical", "{ value = 1 }", "did you mean optical_scale?"),
        ("parameters.optical_scale", "0.9", "should be a table"),
        ("parameters.optical_scale.value", "96", "from 0.2 to 1.5"),
        ("parameters.optical_scale.value", "true", "should be a number"),
        ("sensors.t_out", "{}", "did you mean t_out_c?"),
        ("sensors.m_out_kg_s.error.value", "-1", "twin calibrate"),
        ("sensors.t_out_c.noise", "1e200", "twin calibrate"),
        ("sensors.t_out_c.model_error", "1e200", "twin calibrate"),
        ("wander.optical", "1e200", "twin calibrate"),
    ],
)
def test_wrong_calibration(tmp_path, key, value, fix):
    (tmp_path / "fit.toml").write_text(f"version = 1\n{key} = {value}\n")
    message = refused(write_plant(tmp_path, {"calibration.file": "fit.toml"}))
    assert f"{tmp_path / 'fit.toml'}: {key}: " in message
    assert fix in message


def test_calibration_of_another_plant_is_pointed_out(tmp_path):
    (tmp_path / "fit.toml").write_text('version = 1\nplant = "other"\n')
    plant, log = write_plant(tmp_path, {"calibration.file": "fit.toml"}), write_table(small_log(), tmp_path / "log.csv")
    assert "fitted to 'other', not 'small'" in twin("simulate", plant, log, "--out", tmp_path / "out.csv").err
