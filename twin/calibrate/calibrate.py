"""Calibration from logs to file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from adapters.errors import InputError
from adapters.logs.report import LogReport
from twin.calibrate.parameters import ParameterFit
from twin.calibrate.wander import fit_wander
from twin.pipeline.logs import PlantLogs, no_usable_sample
from twin.pipeline.samples import Samples, iso_time
from twin.pipeline.screen import Screen
from twin.plant.calibration import Calibration
from twin.plant.plant import Plant
from twin.progress import Progress, silent

_HEADING = "# Written by `twin calibrate`. Run that again rather than edit this file.\n"


def calibrate(
    plant: Plant,
    logs: Sequence[Path],
    *,
    start: datetime | None = None,
    end: datetime | None = None,
    progress: Progress = silent,
    on_report: Callable[[LogReport], None] | None = None,
) -> Calibration:
    """Fit the plant to healthy logs, from `start` to `end` inclusive. Any calibration that it has is ignored."""
    source = PlantLogs(plant, logs, progress)
    blocks, names = list(source), ", ".join(map(str, logs))
    if on_report:
        on_report(source.reader.report)
    values = {name: np.concatenate([block.values[name] for block in blocks]) for name in plant.measured}
    samples = Samples(np.concatenate([block.time_ms for block in blocks]), values)
    times = samples.time_ms / 1e3
    samples = samples[
        (times >= (start.timestamp() if start else -np.inf)) & (times <= (end.timestamp() if end else np.inf))
    ]
    if not len(samples):
        raise InputError(
            f"{names}: the rows run from {iso_time(times[0])} to {iso_time(times[-1])}; ask for a period in that"
        )
    screen = Screen(plant)
    screened = screen(samples)
    if not screened.usable.any():
        raise no_usable_sample(plant, logs, screen)
    try:
        calibration = ParameterFit(plant, screened, progress).run()
    except InputError as error:
        raise InputError(f"{names}: {error}") from None
    calibration = fit_wander(replace(plant, calibration=calibration), screened, progress)
    period = {"first_sample": iso_time(screened.times[0]), "last_sample": iso_time(screened.times[-1])}
    return calibration.model_copy(update={"plant": plant.name, **period})


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    return float(f"{value:.5g}") if isinstance(value, float) else value


def calibration_text(calibration: Calibration) -> str:
    """The contents of a calibration file."""
    return _HEADING + tomli_w.dumps(_rounded(calibration.model_dump(exclude_none=True)))
