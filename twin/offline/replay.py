"""The live pipeline, run on logs."""

from collections.abc import Sequence
from pathlib import Path

from twin.pipeline.logs import PlantLogs, no_usable_sample
from twin.pipeline.monitor import Monitor
from twin.plant.plant import Plant
from twin.progress import Progress, silent
from twin.report.outputs import Outcome, open_outputs


def replay(plant: Plant, logs: Sequence[Path], out: Path, *, progress: Progress = silent) -> Outcome:
    """Write `results.csv`, `alerts.json`, `summary.json` and `report.html` into the folder `out`."""
    source, monitor = PlantLogs(plant, logs, progress), Monitor(plant)
    with open_outputs(out, monitor) as outputs:
        for samples in source:
            outputs.add(monitor.process(samples))
            progress("Replaying", source.reader.progress)
        if not monitor.screen.has_been_usable:
            raise no_usable_sample(plant, logs, monitor.screen)
        return outputs.finish(source.reader.report)
