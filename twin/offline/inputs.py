"""What a replay reads: logs, exported files, or InfluxDB."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from adapters.logs.reader import LogReader
from adapters.logs.report import LogReport
from adapters.logs.settings import LogFormat
from twin.offline.export import is_export
from twin.offline.period import Period
from twin.offline.stored import stored_in_influxdb
from twin.pipeline.logs import PlantLogs
from twin.pipeline.samples import Samples
from twin.plant.plant import Plant
from twin.progress import Progress

_STAGE = "Replaying"


@dataclass(frozen=True)
class Input:
    places: Sequence[Path | str]
    """What a message names as the origin of the samples."""
    blocks: Iterator[Samples]
    reader: LogReader | None = None

    @property
    def report(self) -> LogReport | None:
        return self.reader.report if self.reader else None


@contextmanager
def from_files(plant: Plant, paths: Sequence[Path], period: Period, progress: Progress) -> Iterator[Input]:
    """Exported files are read by the signals' own names and units, whatever the plant file says of its logs."""
    if all(map(is_export, paths)):
        required = [name for name in plant.measured if plant.sensors[name].is_input]
        columns = {name: [name] for name in plant.measured}
        reader = LogReader(paths, columns, LogFormat(), required, partial(progress, "Reading"))
        every: Iterable[Samples] = (Samples(block.time_ms, block.values) for block in reader)
    else:
        every = logs = PlantLogs(plant, paths, progress)
        reader = logs.reader

    def blocks() -> Generator[Samples, None, None]:
        for samples in every:
            wanted = period.of(samples)
            reader.report.drop("outside --start and --end", len(samples) - len(wanted))
            if len(wanted):
                yield wanted
            progress(_STAGE, reader.progress)

    with closing(blocks()) as wanted_blocks:
        yield Input(paths, wanted_blocks, reader)


@contextmanager
def from_influxdb(plant: Plant, run: str, period: Period, progress: Progress) -> Iterator[Input]:
    with stored_in_influxdb(plant, run, period, ["measurements"]) as stored:
        first_ms, last_ms = period.first_ms or 0, period.last_ms or 0

        def blocks() -> Iterator[Samples]:
            for rows in stored.blocks:
                read, blank = rows.groups.get("measurements", {}), np.full(len(rows), np.nan)
                yield Samples(rows.time_ms, {name: read.get(name, blank) for name in plant.measured})
                progress(_STAGE, (int(rows.time_ms[-1]) - first_ms) / max(last_ms - first_ms, 1))

        yield Input([f"InfluxDB, run {run}"], blocks())
