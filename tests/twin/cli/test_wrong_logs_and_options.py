import pytest

from tests.support.command import refusal, twin
from tests.support.plants import small_log, write_plant, write_table

LOG = small_log()


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_plant(tmp_path)
    write_table(LOG, "log.csv")


@pytest.mark.parametrize("command", ["replay", "simulate", "calibrate"])
@pytest.mark.parametrize(
    ("log", "expected"),
    [
        (LOG[:0], "no rows below the header"),
        (LOG.drop(columns="dni_w_m2"), "no column for dni_w_m2"),
        (LOG.assign(p_in_bar=2e6), "no plausible reading of p_in_bar (0.05 to 250); check `column` and `unit`"),
        (LOG.assign(time=LOG.time.str.removesuffix("Z")), "time_zone"),
        (LOG.assign(time=LOG.time.str.replace("2025", "1925")), "line 2"),
    ],
    ids=["empty", "column absent", "pascals", "no time zone", "wrong century"],
)
def test_wrong_log(tmp_path, command, log, expected):
    message = refusal(tmp_path, command, "plant.toml", write_table(log, "wrong.csv"), "--out", "out")
    assert "wrong.csv" in message
    assert expected in message


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("replay absent.toml log.csv --out out", "absent.toml: there is no such file"),
        ("replay plant.toml log.csv absent.csv --out out", "absent.csv: there is no such file"),
        ("replay log.csv plant.toml --out out", "log.csv, line 1: not valid TOML"),
        ("replay plant.toml log.csv", "--out"),
        ("replay plant.toml log.csv --out log.csv", "choose another --out"),
        ("simulate plant.toml log.csv --out log.csv", "would be overwritten"),
        ("simulate plant.toml log.csv --out absent/out.csv", "Create it first"),
        ("calibrate plant.toml log.csv --out plant.toml", "would be overwritten"),
        ("calibrate plant.toml log.csv --out fit.toml --start 2025-06-21", "--start 2025-06-21: write the time with"),
        ("calibrate plant.toml log.csv --out fit.toml --start 2026-01-01T00:00Z", "rows run from 2025-06-21T10:00"),
        ("run plant.toml", "plant.toml: sensors: no `source` is given"),
        ("run plant.toml --duration 0", "--duration"),
        ("demo --influxdb localhost", "--influxdb: expected an address such as"),
        ("demo --out log.csv", "choose another --out"),
        ("init oil", "oil-loop"),
    ],
)
def test_wrong_command_line(tmp_path, line, expected):
    assert expected in refusal(tmp_path, *line.split())


def test_refused_replay_keeps_the_earlier_results(tmp_path):
    twin("replay", "plant.toml", "log.csv", "--out", "out")
    wrong = write_table(LOG.assign(t_amb_c=298), "wrong.csv")
    assert "t_amb_c" in refusal(tmp_path, "replay", "plant.toml", wrong, "--out", "out")


def test_replay_says_what_it_left_out_and_extrapolated():
    log = write_table(LOG.assign(t_in_c=420), "hot.csv")
    finished = twin("replay", "plant.toml", log, log, "--out", "out")
    assert "60 of 120 samples used" in finished.out
    assert "60 rows left out" in finished.err
    assert "extrapolated" in finished.err
