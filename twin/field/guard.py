"""Keeps a loop whose model fails from stopping the others."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from adapters.storage.records import epoch_ms
from twin.pipeline.monitor import Monitor, Results
from twin.pipeline.samples import Samples
from twin.pipeline.saved_state import FAILURE_KEY

_log = logging.getLogger(__name__)

_CLEARED_AFTER_MS = 600_000


def process_guarded(monitor: Monitor, samples: Samples, problems: Mapping[str, str]) -> tuple[Monitor, Results]:
    """Returns the monitor to go on with. After a failure that is a new one, and the readings are still returned."""
    try:
        results = monitor.process(samples, problems)
    except Exception as error:
        if monitor.plant.subfield is None:
            raise
        return _start_afresh(monitor, samples, error)
    if failure := monitor.book.standing.get(FAILURE_KEY):
        due = samples.time_ms >= epoch_ms(failure.updated) + _CLEARED_AFTER_MS
        if due.any():
            monitor.book.clear(FAILURE_KEY, samples.time_ms[due][0] / 1e3)
            results = replace(results, alerts=results.alerts + monitor.book.collect())
    return monitor, results


def _start_afresh(old: Monitor, samples: Samples, error: Exception) -> tuple[Monitor, Results]:
    time, monitor = samples.time_ms[-1] / 1e3, Monitor(old.plant)
    for key in old.book.standing.keys() - {FAILURE_KEY}:
        old.book.clear(key, time)
    if not old.book.standing:
        _log.exception("Loop %s: its twin failed, and starts afresh.", old.loop)
    monitor.book.standing.update(old.book.standing)
    message = (
        f"The twin of this loop failed ({type(error).__name__}: {error}) and starts afresh. Its readings are kept, "
        "and the other loops are not affected. Check its readings and its part of the plant file, and report this."
    )
    monitor.book.report(FAILURE_KEY, time, quietly=True, kind="data", message=message)
    blank = Monitor(old.plant).process(Samples(samples.time_ms, {}))
    readings = {name: np.asarray(samples.values.get(name, each), float) for name, each in blank.measurements.items()}
    return monitor, replace(blank, measurements=readings, alerts=old.book.collect() + monitor.book.collect())
