"""Expected values are those published by Vahidinia, Khorasanizadeh and Aghaei (2022): hybrid first, then mono."""

import pytest

from tests.support.command import twin
from tests.support.needs import ROOT
from tests.support.plants import write_plant

EXAMPLE = ROOT / "config" / "ls2-nanofluid.toml"


def study(kelvin, reynolds, *options, plant=EXAMPLE):
    point = "--set", f"t_in_c={kelvin - 273.15}", "--set", f"wanted_reynolds={reynolds}"
    return twin("steady", plant, "--sweep", "particles=mwcnt:0.26+fe3o4:0.74,fe3o4", *point, *options).table()


def test_efficiency_gains_within_a_tenth_of_a_point():
    found = study(600, 10_000)
    assert list(found.reynolds) == pytest.approx([10_000, 10_000], rel=1e-4)
    assert list(100 * found.efficiency_gain) == pytest.approx([2.17, 2.22], abs=0.1)
    assert list(found.friction_ratio) == pytest.approx([1.03, 1.10], abs=0.005)


def test_pec_and_nusselt_ratio_within_a_hundredth():
    assert list(study(500, 15_000).pec) == pytest.approx([1.108, 1.089], abs=0.01)
    assert list(study(550, 15_000).nusselt_ratio) == pytest.approx([1.108, 1.113], abs=0.01)


def test_the_particles_alone_give_little_of_the_gain(tmp_path):
    fluid = {"name": "therminol-vp1", "volume_fraction": 0.003, "particles": [{"type": "cu"}], "correlations": "base"}
    found = study(600, 10_000, plant=write_plant(tmp_path, {"fluid": fluid}, like=EXAMPLE))
    assert (100 * found.efficiency_gain.abs() < 2.17 / 10).all()


def test_cases_outside_the_fits_are_flagged():
    finished = twin("steady", EXAMPLE, "--set", "t_in_c=280", "--sweep", "wanted_reynolds=15000,1e5")
    assert list(finished.table().outside_fits) == [0, 1]
    assert "wanted_reynolds=100000: Re or Pr is outside" in finished.err
    assert "not reducing to the base fluid's" in finished.err
