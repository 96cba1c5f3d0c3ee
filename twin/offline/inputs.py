"""What a replay reads: logs, exported files, or InfluxDB."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from adapters.logs.reader import LogReader
from adapters.logs.report import LogReport
from adapters.logs.settings import LogFormat
from adapters.logs.writer import CsvWriter
from twin.offline.export import CSV_START
from twin.offline.period import Period
from twin.offline.stored import stored_in_influxdb
from twin.pipeline.logs import PlantLogs
from twin.pipeline.samples import Samples
from twin.plant.plant import Plant
from twin.progress import Progress

_PARQUET_START = b"PAR1"
_STAGE = "Replaying"


@dataclass(frozen=True)
class Input:
    places: Sequence[Path]
    """What a message names as the origin of the samples."""
    blocks: Iterator[Samples]
    reader: LogReader | None = None

    @property
    def report(self) -> LogReport | None:
        return self.reader.report if self.reader else None


@contextmanager
def from_files(plant: Plant, paths: Sequence[Path], period: Period, progress: Progress) -> Iterator[Input]:
    """Exported files are read by the signals' own names and units, whatever the plant file says of its logs."""
    with tempfile.TemporaryDirectory() as folder:
        texts = [
            _as_text(plant, path, Path(folder) / f"{n}-{path.name}.csv") if _starts(path, _PARQUET_START) else path
            for n, path in enumerate(paths, 1)
        ]
        if all(_starts(path, CSV_START, _PARQUET_START) for path in paths):
            required = [name for name in plant.measured if plant.sensors[name].is_input]
            columns = {name: [name] for name in plant.measured}
            reader = LogReader(texts, columns, LogFormat(), required, partial(progress, "Reading"))
            every = (Samples(block.time_ms, block.values) for block in reader)
        else:
            logs = PlantLogs(plant, texts, progress)
            reader, every = logs.reader, (samples for samples in logs)

        def blocks() -> Iterator[Samples]:
            for samples in every:
                wanted = period.of(samples)
                reader.report.drop("outside --start and --end", len(samples) - len(wanted))
                if len(wanted):
                    yield wanted
                progress(_STAGE, reader.progress)

        yield Input(paths, blocks(), reader)


@contextmanager
def from_influxdb(plant: Plant, run: str, period: Period, progress: Progress) -> Iterator[Input]:
    with stored_in_influxdb(plant, run, period, ["measurements"]) as stored:
        first_ms, last_ms = period.first_ms or 0, period.last_ms or 0

        def blocks() -> Iterator[Samples]:
            for rows in stored.blocks:
                read, blank = rows.groups.get("measurements", {}), np.full(len(rows), np.nan)
                yield Samples(rows.time_ms, {name: read.get(name, blank) for name in plant.measured})
                progress(_STAGE, (int(rows.time_ms[-1]) - first_ms) / max(last_ms - first_ms, 1))

        yield Input([Path(f"InfluxDB, run {run}")], blocks())


def _starts(path: Path, *starts: bytes) -> bool:
    """False for what cannot be read, which the log reader explains."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(max(map(len, starts))).startswith(starts)
    except OSError:
        return False


def _as_text(plant: Plant, parquet: Path, copy: Path) -> Path:
    """The log reader then sorts and merges it with the other files."""
    from adapters.storage.parquet import read_parquet

    with copy.open("w", encoding="utf-8", newline="") as stream:
        writer = CsvWriter(stream, exact=plant.measured)
        for block in read_parquet(parquet, plant.measured):
            writer.write(block)
    return copy
