import pandas as pd
import pytest

from tests.support.command import refusal, twin
from tests.support.plants import LS2, LS2_CASES, write_plant, write_table

CASES = pd.read_csv(LS2_CASES)
ONE_CASE = CASES[1:2]


def solved(folder, **columns):
    return twin("steady", LS2, write_table(ONE_CASE.assign(**columns), folder / "cases.csv")).table().iloc[0]


def test_ls2_matches_the_sandia_tests():
    """The measurements and their uncertainty are from Dudley et al. (1994)."""
    results = twin("steady", LS2, LS2_CASES).table()
    pd.testing.assert_frame_equal(results[CASES.columns], CASES)
    assert len(results) == 9
    assert ((results.efficiency - results.measured_efficiency).abs() <= results.efficiency_uncertainty).all()
    assert (results.t_out_c - results.measured_t_out_c).abs().mean() <= 0.25


def test_a_column_that_is_nearly_an_input_gets_a_note(tmp_path):
    noted = twin("steady", LS2, write_table(ONE_CASE.assign(incidence=45, remark="x"), tmp_path / "cases.csv")).err
    assert noted == "The column incidence is not an input, and is only copied; did you mean incidence_deg?\n"


def test_a_loop_with_mixed_receivers_settles_in_the_dark(tmp_path):
    def heat_loss(share):
        plant = write_plant(tmp_path, {"collector.receiver": {"conditions": {"hydrogen": share}}})
        dark = "dni_w_m2=0", "t_amb_c=25", "t_in_c=293", "m_in_kg_s=8", "p_in_bar=25", "wind_m_s=2"
        return twin("steady", plant, *(f"--set={each}" for each in dark)).table().heat_loss_kw[0]

    none, half, whole = map(heat_loss, (0, 0.5, 1))
    assert half == pytest.approx((none + whole) / 2, rel=0.02)


def test_8_cells_agree_with_1024(tmp_path):
    coarse, fine = (
        twin("steady", write_plant(tmp_path, {"collector.cells": cells}, like=LS2), LS2_CASES).table()
        for cells in (8, 1024)
    )
    assert 0 < (coarse.t_out_c - fine.t_out_c).abs().max() <= 0.05


@pytest.mark.parametrize("flow_l_min", [50, 0.01])
def test_useful_heat_and_loss_add_up_to_the_sunlight_taken_up(tmp_path, flow_l_min):
    """39 m² at the optical efficiency of 0.736; the glass takes up 0.02 / (0.95 * 0.905) of that besides."""
    case = solved(tmp_path, flow_l_min=flow_l_min)
    absorbed_kw = case.dni_w_m2 * 39 * 0.736 * (1 + 0.02 / (0.95 * 0.905)) / 1e3
    assert case.heat_kw + case.heat_loss_kw == pytest.approx(absorbed_kw, rel=0.005)


@pytest.mark.parametrize("columns", [{"focus": 0}, {"focus": False}, {"incidence_deg": 90}, {"dni_w_m2": 0}])
def test_without_sun_the_fluid_cools(tmp_path, columns):
    case = solved(tmp_path, **columns)
    assert case.t_in_c - 1 < case.t_out_c < case.t_in_c


def test_column_with_a_results_name_is_kept_apart(tmp_path):
    case = solved(tmp_path, t_out_c=1.0)
    assert (case.input_t_out_c, case.t_out_c) == (1.0, solved(tmp_path).t_out_c)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"flow_l_min": 0}, "needs a flow above zero"),
        ({"flow_l_min": None}, "fill in the column flow_l_min or m_in_kg_s"),
        ({"flow_l_min": 5000, "p_in_bar": 1}, "lower the flow, or raise p_in_bar"),
        ({"t_amb_c": 294}, "t_amb_c is 294, outside -60 to 65; check its unit"),
        ({"t_in_c": "hot"}, "Write a bare number"),
        ({"dni_w_m2": "True"}, "dni_w_m2 is 'True'; write a number"),
        ({"incidence_deg": 100}, "outside 0 to 90"),
        ({"fluid": "oil"}, "use one of water"),
    ],
)
def test_wrong_case_is_refused_by_its_line(tmp_path, columns, expected):
    cases = write_table(pd.concat([ONE_CASE, ONE_CASE.assign(**columns)]), tmp_path / "cases.csv")
    message = refusal(tmp_path, "steady", LS2, cases)
    assert f"{cases}, line 3" in message
    assert expected in message
