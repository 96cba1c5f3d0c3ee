import numpy as np
import pytest

from adapters.errors import InputError
from adapters.logs.cases import read_cases


def cases_of(tmp_path, text):
    path = tmp_path / "cases.csv"
    path.write_bytes(text.encode("cp1252"))
    return read_cases(path)


def test_a_table_saved_by_a_spreadsheet(tmp_path):
    cases = cases_of(
        tmp_path,
        "Test series;;\r\nFluid;t_in_c;DNI\r\n-;°C;-\r\nwater ;18,5;900\r\n\r\nóleo;;850\r\nTotal;18,5;1750\r\n",
    )
    assert (cases.names, cases.lines) == (["Fluid", "t_in_c", "DNI"], [4, 6])
    assert cases.has("fluid") and not cases.has("wind")
    assert cases.text("fluid") == cases.cells("fluid") == ["water", "óleo"]
    np.testing.assert_array_equal(cases.numbers("t_in_c"), [18.5, np.nan])
    assert cases.cells("t_in_c") == [18.5, ""]


def test_one_column(tmp_path):
    assert cases_of(tmp_path, "inlet temperature\n1.25\n2\n").numbers("inlet temperature").tolist() == [1.25, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("flow,dni\n1,2\nhigh,2\n", "line 3: 'high' in column 'flow'"),
        ("flow,dni\n#N/A,2\n", "line 2: '#N/A' in column 'flow'"),
        ("flow,dni\n1,2\n1\n3,4\n", "line 3: the row has 1 cell"),
        ("flows,dni\n1,2\n", "nearest name is 'flows'"),
        ("flow,dni\n", "no rows"),
    ],
)
def test_a_faulty_case_is_refused_and_never_dropped(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        cases_of(tmp_path, text).numbers("flow")
