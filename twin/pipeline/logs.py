"""A plant's logs as blocks of samples."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.logs.reader import LogReader
from twin.pipeline.samples import Conversion, Samples
from twin.pipeline.screen import Screen
from twin.plant.plant import Plant
from twin.progress import Progress


def column_names(plant: Plant, signal: str) -> list[str]:
    """The stated column first. One focus column can stand for all collectors."""
    names = [plant.sensors[signal].settings.column, signal, "focus" if signal.startswith("focus_") else None]
    return list(dict.fromkeys(name for name in names if name))


def is_in_named_unit(plant: Plant, signal: str, column: str) -> bool:
    """A sensor's `unit` is that of its stated column or live source, and not of a column with its own name."""
    settings = plant.sensors[signal].settings
    return column != settings.column and bool(settings.column or settings.source)


class PlantLogs:
    """Only the inputs must have columns."""

    def __init__(self, plant: Plant, paths: Sequence[Path], progress: Progress) -> None:
        self._plant = plant
        columns = {signal: column_names(plant, signal) for signal in plant.measured}
        required = [signal for signal in plant.measured if plant.sensors[signal].is_input]
        self.reader = LogReader(paths, columns, plant.settings.log, required, partial(progress, "Reading"))

    def __iter__(self) -> Iterator[Samples]:
        convert = Conversion(self._plant)
        for block in self.reader:
            already = [
                signal for signal, column in block.columns.items() if is_in_named_unit(self._plant, signal, column)
            ]
            yield Samples(block.time_ms, convert(block.values, already))


def no_usable_sample(plant: Plant, paths: Sequence[Path], screen: Screen) -> InputError:
    """The refusal of logs in which no sample could drive the model."""
    never = [name for name, good in zip(screen.signals, screen.history["good"], strict=True) if np.isnan(good)]
    inputs = [plant.sensors[name] for name in never if plant.sensors[name].is_input]
    ranges = [f"{sensor.name} ({sensor.plausible[0]:g} to {sensor.plausible[1]:g})" for sensor in inputs]
    cause = f"no plausible reading of {', '.join(ranges)}" if ranges else "the inputs are never all present at one time"
    return InputError(
        f"{', '.join(map(str, paths))}: {cause}; check `column` and `unit` under [sensors] in {plant.path}"
    )
