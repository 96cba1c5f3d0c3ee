"""Against the `ht` and `fluids` libraries, which implement the same publications."""

import math

import fluids
import ht
import numpy as np
import pytest

from models.correlations.single_phase import churchill, gnielinski, nusselt


@pytest.mark.parametrize("prandtl", [0.7, 5.0, 200.0])
def test_gnielinski_agrees_with_ht(prandtl: float) -> None:
    for reynolds in np.geomspace(2300, 5e6, 20):
        filonenko = (1.82 * math.log10(reynolds) - 1.64) ** -2
        expected = ht.turbulent_Gnielinski(reynolds, prandtl, filonenko)
        assert gnielinski(reynolds, prandtl) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("roughness", [0.0, 1e-4, 1e-3, 0.05])
def test_churchill_agrees_with_fluids_in_every_regime(roughness: float) -> None:
    for reynolds in [*np.geomspace(1e-3, 1e8, 200), 499.9, 500.0, 1.5e4, 15000.1]:
        assert churchill(reynolds, roughness) == pytest.approx(fluids.Churchill_1977(reynolds, roughness), rel=1e-8)


def test_laminar_flow_and_standstill_have_the_nusselt_number_of_uniform_heating() -> None:
    for reynolds in (0.0, 100.0, 2300.0):
        assert nusselt(reynolds, 5.0) == pytest.approx(ht.laminar_Q_const(), rel=1e-3)


def test_nusselt_rises_to_gnielinskis_without_a_jump() -> None:
    values = np.array([nusselt(reynolds, 5.0) for reynolds in np.arange(2000.0, 5001.0)])
    assert np.diff(values).min() >= 0
    assert np.diff(values).max() < 0.02
    assert values[-1] == gnielinski(5000.0, 5.0)
