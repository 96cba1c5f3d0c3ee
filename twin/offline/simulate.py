"""The model alone, on a file of inputs."""

from pathlib import Path

import numpy as np

from adapters.files import replacing
from adapters.logs.report import LogReport
from adapters.logs.writer import CsvWriter
from twin.pipeline.logs import PlantLogs, no_usable_sample
from twin.pipeline.open_loop import OpenLoop
from twin.pipeline.screen import Screen
from twin.plant.assembly import Assembly
from twin.plant.plant import Plant
from twin.progress import Progress, silent


def simulate(
    plant: Plant, inputs: Path, out: Path, *, progress: Progress = silent
) -> tuple[LogReport, dict[str, float]]:
    """Write `time` and the `model_` columns to `out`. Returns what was made of the file, and the model's totals."""
    logs, screen, open_loop = PlantLogs(plant, [inputs], progress), Screen(plant), OpenLoop(Assembly(plant))
    assembly = open_loop.assembly
    with replacing(out) as draft, draft.open("w", encoding="utf-8", newline="") as stream:
        writer = CsvWriter(stream)
        for samples in logs:
            screened = screen(samples)
            model = np.full((len(samples), len(assembly.outputs)), np.nan)
            rows = assembly.inputs(screened.usable_times, screened.inputs)
            model[screened.usable] = open_loop.run(screened.intervals, rows)
            columns = {f"model_{name}": model[:, k] for k, name in enumerate(assembly.outputs)}
            writer.write({"time": samples.time_ms.astype("datetime64[ms]"), **columns})
            progress("Simulating", logs.reader.progress)
        if not screen.has_been_usable:
            raise no_usable_sample(plant, [inputs], screen)
    return logs.reader.report, open_loop.model.totals
