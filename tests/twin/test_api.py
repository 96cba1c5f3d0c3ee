"""`import twin`."""

import re
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import twin
from adapters.files import read_toml
from tests.support import command
from tests.support.needs import ROOT
from tests.support.plants import small_log, write_plant, write_table
from tests.support.simulation import example, simulated_log, write_log

PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.fixture
def plant(tmp_path):
    return twin.load_plant(write_plant(tmp_path))


@pytest.fixture
def log():
    return small_log().assign(time=lambda table: pd.to_datetime(table.time)).set_index("time")


def test_the_documented_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command.twin("init", "oil-loop")
    Path("out/demo").mkdir(parents=True)
    faults = read_toml(ROOT / "config" / "scenarios" / "demo-oil.toml")["faults"]
    write_log(simulated_log(example(), 5, faults, start=pd.Timestamp("2025-06-21T08:00Z")), "out/demo/results.csv")
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    found = r"\['optical_loss', 'leak'\]"
    assert re.fullmatch(
        rf"The outlet would start at 37\d °C.\n{found}\nOptical factor 0.9[345]; {found}\n", capsys.readouterr().out
    )


def test_every_name_is_documented_and_importing_is_light():
    assert [name for name in dir(twin) if f"`{name}" not in PAGE or not getattr(twin, name).__doc__] == []
    probe = "import sys, twin.cli.app; print(sorted({'numba', 'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_a_table_a_log_and_the_steps_of_a_restored_observer_agree(plant, log, tmp_path):
    path = write_table(small_log(), tmp_path / "log.csv")
    twin.replay(plant, path, tmp_path)
    results = pd.read_csv(tmp_path / "results.csv")
    pd.testing.assert_frame_equal(twin.simulate(plant, log), twin.simulate(plant, path))
    assert twin.simulate(plant, log).model_t_out_c.tolist() == pytest.approx(results.model_t_out_c, rel=1e-6)
    state, predicted = None, []
    for time, readings in log.iterrows():
        observer = twin.Observer(plant, state)
        predicted.append(observer.step(time, readings.to_dict()).values["predicted_t_out_c"])
        state = observer.save()
    assert predicted == pytest.approx(results.predicted_t_out_c, rel=1e-6)


def test_no_reading_is_invented(plant, log):
    estimate = twin.Observer(plant).step(log.index[0], {"t_in_c": 290, "t_out_c": None})
    assert (estimate.status, estimate.values["t_in_c"]) == ("suspended", 290)
    assert np.isnan([estimate.values["t_out_c"], estimate.values["predicted_t_out_c"]]).all()


def test_mistakes_are_named(plant, log):
    observer = twin.Observer(plant)
    observer.step(log.index[1], {})
    for words, mistake in {
        "not after the last sample": lambda: observer.step(log.index[1], {}),
        "has no zone": lambda: observer.step(datetime(2030, 1, 1), {}),
        "did you mean t_out_c": lambda: observer.step(log.index[2], {"t_out": 300}),
        "must be a number": lambda: observer.step(log.index[2], {"t_out_c": "hot"}),
        "not from Observer.save": lambda: twin.Observer(plant, b"nonsense"),
        "times with a zone": lambda: twin.simulate(plant, log.tz_localize(None)),
        "must rise": lambda: twin.simulate(plant, log[::-1]),
        "no column for t_in_c": lambda: twin.simulate(plant, log.drop(columns="t_in_c")),
        "no plausible reading of t_in_c": lambda: twin.simulate(plant, log.assign(t_in_c=9000)),
        "give 1 or more": lambda: twin.replay(plant, "log.csv", plant.path.parent, jobs=-1),
        "these must be files": lambda: twin.replay(plant, log, plant.path.parent),
        "one loop, not a field": lambda: twin.Observer(twin.load_field(plant.path)),
        "also an input": lambda: twin.calibrate(plant, "log.csv", plant.path),
        "there is no file": lambda: twin.load_plant(plant.path, calibration=plant.path.with_name("absent.toml")),
    }.items():
        with pytest.raises(twin.InputError, match=words):
            mistake()
