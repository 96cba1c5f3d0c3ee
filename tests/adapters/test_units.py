import subprocess
import sys

import numpy as np
import pytest

from adapters.units import converter


# Expected values follow from the units' definitions (1 psi = 6894.757293 Pa, 1 US gallon = 3.785411784 L).
@pytest.mark.parametrize(
    ("unit", "to", "value", "expected"),
    [
        ("K", "degC", 373.15, 100),
        ("°F", "degC", 212, 100),
        ("deg F", "degC", -40, -40),
        ("ºC", "degC", 21, 21),
        ("℃", "degC", 21, 21),
        ("barg", "bar", 10, 11.01325),
        ("bar(g)", "bar", 0, 1.01325),
        ("MPa", "bar", 1.5, 15),
        ("kPa", "bar", 250, 2.5),
        ("Pa", "bar", 1e5, 1),
        ("psi", "bar", 100, 6.894757293),
        ("PSIG", "bar", 100, 7.908007293),
        ("kg/hr", "kg/s", 7200, 2),
        ("t/h", "kg/s", 3.6, 1),
        ("l/min", "m3/s", 60, 1e-3),
        ("m³/h", "m3/s", 36, 0.01),
        ("m^3/h", "m3/s", 36, 0.01),
        ("gpm", "m3/s", 60, 3.785411784e-3),
        ("km/h", "m/s", 36, 10),
        ("kW/m²", "W/m2", 0.9, 900),
        ("%", "1", 50, 0.5),
    ],
)
def test_converts_and_leaves_its_input_alone(unit, to, value, expected):
    values = np.array([value, np.nan])
    np.testing.assert_allclose(converter(unit, to)(values), [expected, np.nan], rtol=1e-9)
    assert values[0] == value


@pytest.mark.parametrize("to", ["degC", "bar", "kg/s", "m3/s", "m/s", "W/m2", "1"])
def test_every_unit_that_a_refusal_lists_converts(to):
    with pytest.raises(ValueError, match="'furlong' is not a unit") as refusal:
        converter("furlong", to)
    for unit in str(refusal.value).split("one of: ")[1].split(", "):
        low, high = converter(unit, to)(np.array([1.0, 2.0]))
        assert low < high


def test_a_volume_flow_is_not_a_mass_flow():
    with pytest.raises(ValueError, match="kg/h"):
        converter("L/min", "kg/s")


def test_no_heavy_import_without_a_real_conversion():
    script = (
        "import sys, adapters.files, adapters.logs.reader, adapters.units;"
        "adapters.units.converter('°C', 'degC')(1.0);"
        "sys.exit(bool({'pint', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
