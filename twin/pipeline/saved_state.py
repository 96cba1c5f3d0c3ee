"""A monitor's whole memory as bytes, from which it carries on exactly."""

import hashlib
import io
from functools import lru_cache
from typing import TYPE_CHECKING
from zipfile import BadZipFile

import numpy as np
from pydantic import BaseModel

from adapters.errors import InputError
from twin.alarms.alert import Alert
from twin.alarms.latch import Latch
from twin.diagnosis.diagnosis import Memory
from twin.plant.plant import Plant

if TYPE_CHECKING:
    from twin.pipeline.monitor import Monitor

STATE_VERSION = 1
FAILURE_KEY = "failure"
"""Of the alert that a failed monitor hands to its successor. No part of a monitor watches it, and it stays."""
DAMAGED = BadZipFile, EOFError, KeyError, ValueError
"""What restoring raises if the bytes are no saved state."""
_DOCUMENT, _CLOCK = "document", "screen.clock"


class _Document(BaseModel):
    model: str
    layout: str = ""
    standing: dict[str, Alert]
    latches: dict[str, Latch]
    diagnosis: Memory


@lru_cache(maxsize=4096)
def _model_digest(plant: Plant) -> str:
    """Of everything that the arrays' meaning depends on."""
    sensors = [(name, each.position_m, each.settings.value is None) for name, each in plant.sensors.items()]
    parts = plant.elements, sensors, plant.settings.fluid, plant.calibration, plant.settings.alerts.smallest
    own_table = plant.fluid.nodes.tobytes() if plant.settings.fluid.table else b""
    return hashlib.sha256(repr(parts).encode() + own_table).hexdigest()


def _arrays(monitor: "Monitor") -> dict[str, np.ndarray]:
    soiling, model = monitor.diagnosis.soiling, monitor.open_loop.model
    parts = {
        "screen": {"history": monitor.screen.history, "clock": monitor.screen.clock},
        "model": {"state": model.state.values, "inputs": model.inputs},
        "observer": monitor.observer.memory(),
        "interior": {"figures": monitor.interior.figures, "at_full_load": monitor.interior.at_full_load},
        "evidence": monitor.diagnosis.evidence.memory(),
        "soiling": {"sums": soiling.sums, "heat": soiling.heat, "clock": soiling.clock},
        "data": {
            "clock": monitor.data_watch.clock,
            "absent": monitor.data_watch.absent,
            "named": monitor.data_watch.named,
        },
        "limits": {"clock": monitor.limit_watch.clock},
    }
    return {f"{part}.{name}": array for part, arrays in parts.items() for name, array in arrays.items()}


def _layout_digest(arrays: dict[str, np.ndarray]) -> str:
    layout = [(name, array.shape, array.dtype.names, array.itemsize) for name, array in arrays.items()]
    return hashlib.sha256(repr(layout).encode()).hexdigest()


def _unpack(packed: np.ndarray, arrays: dict[str, np.ndarray]) -> None:
    start = 0
    for array in arrays.values():
        array[...] = np.frombuffer(packed, array.dtype, array.size, start).reshape(array.shape)
        start += array.nbytes


def _latches(monitor: "Monitor") -> dict[str, Latch]:
    return monitor.data_watch.latches | monitor.limit_watch.latches


def save_state(monitor: "Monitor") -> bytes:
    arrays = _arrays(monitor)
    document = _Document(
        model=_model_digest(monitor.plant),
        layout=_layout_digest(arrays),
        standing=monitor.book.standing,
        latches=_latches(monitor),
        diagnosis=monitor.diagnosis.memory,
    )
    text, stream = np.frombuffer(document.model_dump_json().encode(), np.uint8), io.BytesIO()
    packed = np.frombuffer(b"".join(array.tobytes() for array in arrays.values()), np.uint8)
    np.savez(
        stream, allow_pickle=False, version=STATE_VERSION, document=text, arrays=packed, **{_CLOCK: arrays[_CLOCK]}
    )
    return stream.getvalue()


def restore_state(monitor: "Monitor", data: bytes) -> None:
    """If the model has changed since, only the standing alerts are kept, to be confirmed or cleared by new evidence."""
    with np.load(io.BytesIO(data)) as saved:
        if saved["version"] > STATE_VERSION:
            raise InputError(
                f"the monitor's saved state has version {saved['version']}, from a newer release; upgrade Trough Twin"
            )
        document, arrays = _Document.model_validate_json(saved[_DOCUMENT].tobytes()), _arrays(monitor)
        same = (document.model, document.layout) == (_model_digest(monitor.plant), _layout_digest(arrays))
        if same:
            _unpack(saved["arrays"], arrays)
        stopped = float(saved[_CLOCK][0])
    latches = _latches(monitor)
    for key in latches.keys() & document.latches.keys():
        latches[key].on, latches[key].since = document.latches[key].on, document.latches[key].since
    monitor.book.standing.update(document.standing)
    monitor.diagnosis.resume(document.diagnosis, with_evidence=same)
    for key in document.standing.keys() - latches.keys() - monitor.diagnosis.keys - {FAILURE_KEY}:
        monitor.book.clear(key, stopped)
