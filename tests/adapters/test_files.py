import gzip

import pytest

from adapters.errors import InputError
from adapters.files import read_text, read_toml, replacing

TEXT = 'name = "Almería"\nunit = "°C"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    path = tmp_path / "plant.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT
    assert read_toml(path) == {"name": "Almería", "unit": "°C"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bytes(range(256)), "binary data"),
        (b"PK\x03\x04 and so on", "workbook"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-12], "cut off"),
        ('a = 1\nname = "Солнце"'.encode("cp1251"), "line 2: .* code page"),
        (b"a = 1\nb = 1,5\n", "(?s)line 2: .*decimal point"),
        ("a = “x”\n".encode(), "(?s)line 1: .*curly"),
        (b"a = water\n", "double quotes"),
        (b"a = True\n", "lower case"),
        (b"a = 1\na = 2\n", "(?s)line 2: .*already given"),
        (b"a = 1\nb = [1,\n", "(?s)line 2: .*close every"),
        (b'a = "C:\\Users\\x"\n', "forward slashes"),
        (b'\na = "C:\\temp\\new"\n', "(?s)line 2: .*forward slashes"),
    ],
)
def test_refusals_name_the_file_and_the_fix(tmp_path, content, message):
    path = tmp_path / "plant.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        read_toml(path)
    assert str(path) in str(refusal.value)


def test_absent_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_replacing_changes_the_file_only_on_success(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(path) as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert path.read_text() == "old"
    with replacing(path) as draft:
        draft.write_text("new")
    assert path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("place", ["absent/out.csv", "."])
def test_replacing_refuses_before_any_work(tmp_path, place):
    with pytest.raises(InputError, match="cannot be written"), replacing(tmp_path / place):
        pytest.fail("the block ran")
