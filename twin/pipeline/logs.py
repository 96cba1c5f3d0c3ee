"""A plant's logs as blocks of samples."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.logs.log_file import LogFile
from adapters.logs.reader import LogReader
from models.components import Collector, Tracking
from models.sun import sun_direction
from twin.pipeline.samples import Conversion, Samples
from twin.pipeline.screen import Screen
from twin.pipeline.unit_check import doubt_about, explained
from twin.plant.plant import Plant
from twin.plant.signals import FOCUS
from twin.plant.tracker import tracked_focus
from twin.progress import Progress


def column_names(plant: Plant, signal: str) -> list[str]:
    """The stated column first. One focus column can stand for all collectors."""
    names = [plant.sensors[signal].settings.column, signal, "focus" if signal.startswith("focus_") else None]
    return list(dict.fromkeys(name for name in names if name))


def is_in_named_unit(plant: Plant, signal: str, column: str) -> bool:
    """A sensor's `unit` is that of its stated column or live source, and not of a column with its own name."""
    settings = plant.sensors[signal].settings
    return column != settings.column and bool(settings.column or settings.source)


def stated_unit(plant: Plant, signal: str, column: str) -> str | None:
    return None if is_in_named_unit(plant, signal, column) else plant.sensors[signal].settings.unit


def _tracker_axis(plant: Plant, signal: str) -> Tracking:
    axes = [element.tracking for element in plant.elements if isinstance(element, Collector)]
    number, settings = signal.partition("_")[2], plant.sensors[signal].settings
    key = f"{plant.path}: sensors.{signal}.tracker"
    if plant.sensors[signal].quantity is not FOCUS or not settings.column:
        raise InputError(f"{key}: this gives a focus signal from the tracker's `column`; add that, or remove the key")
    axis, *others = {axes[int(number) - 1]} if number else set(axes)
    if others or not isinstance(axis, str) or axis not in ("east-west", "north-south"):
        raise InputError(f"{key}: its collectors need one axis, east-west or north-south; log a focus flag instead")
    return axis


class PlantLogs:
    """Only the inputs must have columns. Units are checked before the first block."""

    def __init__(self, plant: Plant, paths: Sequence[Path], progress: Progress) -> None:
        self._plant = plant
        columns = {signal: column_names(plant, signal) for signal in plant.measured}
        required = [signal for signal in plant.measured if plant.sensors[signal].is_input]
        self._trackers = {
            signal: (sensor.settings.tracker, _tracker_axis(plant, signal))
            for signal, sensor in plant.sensors.items()
            if sensor.settings.tracker
        }
        reading = partial(progress, "Reading")
        self.reader = LogReader(paths, columns, plant.settings.log, required, reading, self._check_units)

    def __iter__(self) -> Iterator[Samples]:
        convert, never_focused = Conversion(self._plant), set(self._trackers)
        for block in self.reader:
            already = [
                signal for signal, column in block.columns.items() if is_in_named_unit(self._plant, signal, column)
            ]
            values = convert(block.values, already)
            for signal, (tracker, axis) in self._trackers.items():
                if self._is_position(signal, block.columns[signal]):
                    sun = sun_direction(self._plant.site, block.time_ms / 1e3)
                    values[signal] = tracked_focus(tracker, block.values[signal], axis, sun)
                if (values[signal] > 0).any():
                    never_focused.discard(signal)
            yield Samples(block.time_ms, values)
        self.reader.report.notes += [
            f"{self._plant.path}: sensors.{signal}.tracker: it never points at the sun in these logs. "
            "Unless it was stowed, check `level`, `step_deg` and the logs' time zone"
            for signal in sorted(never_focused)
        ]

    def _is_position(self, signal: str, column: str) -> bool:
        return signal in self._trackers and column == self._plant.sensors[signal].settings.column

    def _check_units(self, files: Sequence[LogFile]) -> None:
        """Refuse inputs that cannot be used, and note other doubts once for each signal."""
        plant, refusals, notes = self._plant, dict[str, str](), dict[str, str]()
        for file in files:
            for signal, column in file.matched.items():
                sensor, unit = plant.sensors[signal], stated_unit(plant, signal, column)
                if self._is_position(signal, column):
                    continue
                if doubt := doubt_about(plant, sensor, unit, file.profiles[signal]):
                    findings = refusals if doubt.is_firm and sensor.is_input else notes
                    findings.setdefault(signal, f"{file.path}: {explained(doubt, plant, signal, column)}")
        if refusals:
            raise InputError("\n".join((notes | refusals).values()))
        self.reader.report.notes += notes.values()


def no_usable_sample(plant: Plant, paths: Sequence[Path | str], screen: Screen) -> InputError:
    """The refusal of logs in which no sample could drive the model."""
    never = [name for name, good in zip(screen.signals, screen.history["good"], strict=True) if np.isnan(good)]
    inputs = [plant.sensors[name] for name in never if plant.sensors[name].is_input]
    ranges = [f"{sensor.name} ({sensor.plausible[0]:g} to {sensor.plausible[1]:g})" for sensor in inputs]
    cause = f"no plausible reading of {', '.join(ranges)}" if ranges else "the inputs are never all present at one time"
    return InputError(
        f"{', '.join(map(str, paths))}: {cause}; check `column` and `unit` under [sensors] in {plant.path}"
    )
