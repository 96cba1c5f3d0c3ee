"""The live pipeline, run on recorded samples."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from twin.offline.inputs import Input, from_files
from twin.offline.period import ALWAYS
from twin.pipeline.logs import no_usable_sample
from twin.pipeline.monitor import Monitor, Results
from twin.plant.plant import Plant
from twin.progress import Progress, silent
from twin.report.outputs import Outcome, open_outputs


def replay(plant: Plant, logs: Sequence[Path], out: Path, *, progress: Progress = silent) -> Outcome:
    """Write `results.csv`, `alerts.json`, `summary.json` and `report.html` into the folder `out`."""
    with from_files(plant, logs, ALWAYS, progress) as source:
        return replay_input(plant, source, out)


def replay_input(
    plant: Plant,
    source: Input,
    out: Path,
    also: Callable[[Results], None] | None = None,
    verdicts: Callable[[], dict[str, Any]] = dict,
) -> Outcome:
    """The same for any input. `also` is given each block of results, and `verdicts` is asked at the end."""
    monitor, results = Monitor(plant), None
    with open_outputs(out, monitor) as outputs:
        for samples in source.blocks:
            results = monitor.process(samples)
            outputs.add(results)
            if also:
                also(results)
        if results is None:
            places = ", ".join(map(str, source.places))
            raise InputError(f"{places}: no sample lies between --start and --end; widen them")
        if not monitor.screen.has_been_usable:
            raise no_usable_sample(plant, source.places, monitor.screen)
        return outputs.finish(source.report, verdicts())
