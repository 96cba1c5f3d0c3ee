"""The four files of a run's folder, which appear together or not at all."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from adapters.errors import InputError
from adapters.files import replacing
from adapters.logs.report import LogReport
from adapters.logs.writer import Column, CsvWriter
from models.correlations.flow_map import PATTERNS
from twin.alarms.alert import Alert
from twin.pipeline.monitor import STATUSES, Monitor, Results
from twin.plant.signals import RESULT_SIGNALS
from twin.report.html import Report
from twin.report.summary import Summary

_FILES = "results.csv", "alerts.json", "summary.json", "report.html"


@dataclass(frozen=True)
class Outcome:
    """What `alerts.json` and `summary.json` hold."""

    alerts: list[Alert]
    summary: dict[str, Any]


def result_columns(results: Results) -> dict[str, Column]:
    """The signals that every plant has come first. Readings keep all their digits, so the file can be replayed."""
    columns: dict[str, Column] = {"time": results.time_ms.astype("datetime64[ms]"), "loop": results.loop}
    for signal in RESULT_SIGNALS:
        columns[signal] = results.measurements.get(signal, np.full(len(results.time_ms), np.nan))
        columns |= {name: results.predictions[name] for name in (f"model_{signal}", f"predicted_{signal}")}
    status = np.array(STATUSES)[results.status.astype(int)]
    columns |= {**results.health, "status": status, **results.measurements, **results.predictions}
    for name in (name for name in results.predictions if name.startswith("pattern_")):
        columns[name] = np.array([*PATTERNS, ""])[np.nan_to_num(results.predictions[name], nan=-1).astype(int)]
    return columns


class Outputs:
    def __init__(self, monitor: Monitor, streams: dict[str, TextIO], simulated: bool) -> None:
        self._monitor, self._streams = monitor, streams
        self._writer = CsvWriter(streams["results.csv"], exact=monitor.plant.measured)
        self._summary, self._report = Summary(monitor, simulated), Report(monitor)
        self._alerts: dict[str, Alert] = {}

    def add(self, results: Results) -> None:
        self._writer.write(result_columns(results))
        self._summary.add(results)
        self._report.add(results)
        self._alerts |= {alert.id: alert for alert in results.alerts}

    def _latest_alerts(self) -> list[Alert]:
        latest = self._alerts | {alert.id: alert for alert in self._monitor.book.standing.values()}
        return sorted(latest.values(), key=lambda alert: (alert.raised, alert.id))

    def finish(self, log: LogReport | None = None, bench: dict[str, Any] | None = None) -> Outcome:
        alerts = self._latest_alerts()
        summary = self._summary.document(alerts, log) | ({"bench": bench} if bench and bench["criteria"] else {})
        for name, document in ("alerts.json", [alert.record() for alert in alerts]), ("summary.json", summary):
            self._streams[name].write(json.dumps(document, indent=2, allow_nan=False) + "\n")
        self._streams["report.html"].write(self._report.render(summary, alerts))
        return Outcome(alerts, summary)


@contextmanager
def new_folder(folder: Path) -> Iterator[None]:
    """Create it if need be, and take it away again if the block fails and leaves it empty."""
    created = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error.strerror}); choose another --out") from None
    try:
        yield
    except BaseException:
        with suppress(OSError):
            for each in created:
                each.rmdir()
        raise


@contextmanager
def open_outputs(folder: Path, monitor: Monitor, *, simulated: bool = False) -> Iterator[Outputs]:
    """Call `finish` before leaving the block."""
    with new_folder(folder), ExitStack() as stack:
        drafts = {name: stack.enter_context(replacing(folder / name)) for name in _FILES}
        streams: dict[str, TextIO] = {
            name: stack.enter_context(draft.open("w", encoding="utf-8", newline="")) for name, draft in drafts.items()
        }
        yield Outputs(monitor, streams, simulated)
        for stream in streams.values():
            stream.flush()
