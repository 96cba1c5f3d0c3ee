"""Running totals over a run's results."""

from collections import Counter
from typing import Any

import numpy as np

from adapters.logs.report import LogReport
from models.estimation.screening import GOOD, QUALITIES
from models.jit import Array
from twin.alarms.alert import Alert
from twin.performance.energy import Energy
from twin.performance.power_check import PowerCheck
from twin.pipeline.monitor import BRIDGED, STATUSES, SUSPENDED, Monitor, Results
from twin.pipeline.samples import iso_time
from twin.report.layout import layout_of

SUMMARY_VERSION = 1
_J_PER_KWH = 3.6e6


def _counts(codes: Array, names: tuple[str, ...]) -> dict[str, int]:
    return {name: count for name, count in zip(names, np.bincount(codes.astype(int)).tolist(), strict=False) if count}


class Summary:
    def __init__(self, monitor: Monitor, simulated: bool) -> None:
        self._monitor, self._simulated = monitor, simulated
        self._errors = {
            (signal, against): np.zeros(4) for signal in monitor.assembly.observed for against in ("model", "predicted")
        }
        self._status: Counter[str] = Counter()
        self._quality: dict[str, Counter[str]] = {signal: Counter() for signal in monitor.plant.measured}
        self._first_ms = self._last_ms = 0
        self._energy, self._power_check = Energy(monitor.plant), PowerCheck(monitor.plant)

    def add(self, results: Results) -> None:
        """Errors count good readings while the twin is watching; a loop that stands still says nothing about it."""
        if not self._status:
            self._first_ms = int(results.time_ms[0])
        self._last_ms = int(results.time_ms[-1])
        self._status.update(_counts(results.status, STATUSES))
        for signal, quality in results.quality.items():
            self._quality[signal].update(_counts(quality, QUALITIES))
        for (signal, against), sums in self._errors.items():
            scored = (results.status <= BRIDGED) & (results.quality[signal] == GOOD)
            errors = (results.predictions[f"{against}_{signal}"] - results.measurements[signal])[scored]
            sums[:3] += len(errors), errors.sum(), errors @ errors
            sums[3] = np.abs(errors).max(initial=sums[3])
        self._energy.add(results)
        self._power_check.add(results)

    def document(self, alerts: list[Alert], log: LogReport | None) -> dict[str, Any]:
        errors: dict[str, dict[str, Any]] = {}
        for (signal, against), (count, total, squares, largest) in self._errors.items():
            if count:
                figures = {"rmse": np.sqrt(squares / count), "bias": total / count, "largest": largest}
                errors.setdefault(signal, {"samples": int(count)})[against] = {
                    k: float(f"{v:.4g}") for k, v in figures.items()
                }
        totals, samples = self._monitor.open_loop.model.totals, sum(self._status.values())
        kwh = self._energy.totals()
        energy = {
            "model_absorbed_kwh": totals["heat_absorbed"] / _J_PER_KWH,
            "model_heat_loss_kwh": totals["heat_lost"] / _J_PER_KWH,
            "model_heat_kwh": kwh["model_heat"],
            "predicted_heat_kwh": kwh["heat"],
            "predicted_exergy_kwh": kwh["exergy"],
            "lost_heat_kwh": sum(alert.lost_heat_kwh or 0.0 for alert in alerts),
        }
        suspended = self._status[STATUSES[SUSPENDED]]
        rejected = (log.dropped if log else {}) | ({"an input is lost": suspended} if suspended else {})
        return {
            "version": SUMMARY_VERSION,
            "plant": self._monitor.plant.name,
            "simulated": self._simulated,
            "first_sample": iso_time(self._first_ms / 1e3) if samples else None,
            "last_sample": iso_time(self._last_ms / 1e3) if samples else None,
            "samples": {
                "read": log.rows_read if log else samples,
                "used": samples - suspended,
                "rejected": rejected,
                "status": dict(self._status),
            },
            "readings": {signal: dict(counts) for signal, counts in self._quality.items()},
            "missing_in_log": log.missing if log else {},
            "errors": errors,
            "energy": {name: round(value, 1) for name, value in energy.items()},
            "alerts": dict(Counter(alert.kind for alert in alerts)),
            "solver": {name: round(value) for name, value in totals.items() if name.startswith(("steps", "seconds"))},
            "notes": log.notes if log else [],
            "waterfall": self._energy.waterfall(),
            "days": self._energy.days(),
            "power_check": self._power_check.document(),
            "loops": {self._monitor.loop: layout_of(self._monitor).model_dump()},
        }
