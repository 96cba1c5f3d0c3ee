"""Keeps a loop whose model fails from stopping the others."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np

from twin.pipeline.monitor import Monitor, Results
from twin.pipeline.samples import Samples

_log = logging.getLogger(__name__)

_KEY, _CLEARED_AFTER_S = "failure", 600.0


def process_guarded(monitor: Monitor, samples: Samples, problems: Mapping[str, str]) -> tuple[Monitor, Results]:
    """Returns the monitor to go on with. After a failure that is a new one, and the readings are still returned."""
    try:
        results = monitor.process(samples, problems)
    except Exception as error:
        if monitor.plant.subfield is None:
            raise
        return _start_afresh(monitor, samples, error)
    if failure := monitor.book.standing.get(_KEY):
        due = samples.time_ms / 1e3 >= datetime.fromisoformat(failure.updated).timestamp() + _CLEARED_AFTER_S
        if due.any():
            monitor.book.clear(_KEY, samples.time_ms[due][0] / 1e3)
            results = replace(results, alerts=results.alerts + monitor.book.collect())
    return monitor, results


def _start_afresh(old: Monitor, samples: Samples, error: Exception) -> tuple[Monitor, Results]:
    time, monitor = samples.time_ms[-1] / 1e3, Monitor(old.plant)
    for key in old.book.standing.keys() - {_KEY}:
        old.book.clear(key, time)
    if not old.book.standing:
        _log.exception("Loop %s: its twin failed, and starts afresh.", old.loop)
    monitor.book.standing.update(old.book.standing)
    message = (
        f"The twin of this loop failed ({type(error).__name__}: {error}) and starts afresh. Its readings are kept, "
        "and the other loops are not affected. Check its readings and its part of the plant file, and report this."
    )
    monitor.book.report(_KEY, time, quietly=True, kind="data", message=message)
    blank = Monitor(old.plant).process(Samples(samples.time_ms, {}))
    readings = {name: np.asarray(samples.values.get(name, each), float) for name, each in blank.measurements.items()}
    return monitor, replace(blank, measurements=readings, alerts=old.book.collect() + monitor.book.collect())
