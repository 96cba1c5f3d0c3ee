"""A loop whose model fails stops no other, also when its state is saved and taken up again."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from adapters.storage.journal import Journal
from tests.support.field import field_log, write_field
from tests.support.plants import write_table
from twin.field.workers import Workers
from twin.offline.replay import replay
from twin.pipeline.monitor import Monitor
from twin.pipeline.samples import Samples
from twin.plant.field import load_field
from twin.service.sources import Snapshot
from twin.service.watch import Watch

FAILING = "north-02"


@pytest.fixture
def field(tmp_path, monkeypatch):
    process = Monitor.process

    def failing(monitor, samples, problems=None):
        if monitor.loop == FAILING and samples.values:
            raise FloatingPointError("overflow")
        return process(monitor, samples, problems)

    monkeypatch.setattr(Monitor, "process", failing)
    return load_field(write_field(tmp_path, north=2))


def test_workers_give_the_same_alert(field, tmp_path):
    log = write_table(field_log(field, 0.2), tmp_path / "log.csv")
    replay(field, [log], tmp_path / "here")
    with ThreadPoolExecutor(1) as pool:
        replay(field, [log], tmp_path / "far", workers=Workers(pool))
    here, far = (json.loads((tmp_path / name / "alerts.json").read_text()) for name in ("here", "far"))
    assert [(alert["loop"], alert["cleared"]) for alert in far] == [(FAILING, None)]
    assert far == here


@pytest.mark.parametrize("count", [1, 3])
def test_the_monitor_starts_again_after_a_crash_and_the_alert_stands(field, tmp_path, count):
    """Only the first failure is saved, so any later ones are met again while catching up."""
    with Journal(tmp_path / "journal.sqlite", field.first.name) as journal:
        watch = Watch(field, journal)
        for time_ms in range(1000, 1000 * count + 1, 1000):
            snapshot = Snapshot(Samples(np.array([time_ms]), {"t_in_c": np.array([290.0])}), {}, {})
            sample = watch.process(time_ms, dict.fromkeys(field.by_name, snapshot))
            journal.append(sample.rows, [alert.record() for alert in sample.alerts], watch.checkpoints())
        (failure,) = [alert for alert in watch.standing() if alert.loop == FAILING]
        again = Watch(field, journal)
    assert [alert for alert in again.standing() if alert.loop == FAILING] == [failure]
    assert FAILING not in [alert.loop for alert in again.missed]
