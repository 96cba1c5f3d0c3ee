"""A run's stored samples, from the journal or from InfluxDB."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from adapters.errors import InputError
from adapters.storage.journal import JournalReader
from adapters.storage.records import GROUPS, Rows, storable_name
from adapters.storage.settings import InfluxSettings
from twin.offline.period import Period
from twin.plant.plant import Plant


@dataclass(frozen=True)
class Stored:
    fields: Mapping[str, Sequence[str]]
    """By group. A block may lack some of them."""
    blocks: Iterator[Rows]
    """At least one, in order of time."""


def influx_settings(plant: Plant, option: str) -> InfluxSettings:
    if plant.settings.storage.influxdb is None:
        raise InputError(f"{plant.path}: {option} needs a [storage.influxdb] table; add one with url and database")
    return plant.settings.storage.influxdb


@contextmanager
def stored_in_journal(plant: Plant, path: Path, run: str, period: Period) -> Iterator[Stored]:
    loop, end_ms = plant.loop, None if period.last_ms is None else period.last_ms + 1
    with JournalReader(path, plant.name, _run_name(run)) as journal:
        blocks = journal.read(loop, period.first_ms, end_ms)
        if (first := next(blocks, None)) is None:
            held = "; ".join(journal.contents()) or "nothing"
            raise InputError(f"{path}: {_nothing(plant, run, period)}. The journal holds: {held}")
        yield Stored(journal.fields(loop), chain([first], blocks))


@contextmanager
def stored_in_influxdb(plant: Plant, run: str, period: Period, groups: Sequence[str] = GROUPS) -> Iterator[Stored]:
    from adapters.storage.history import field_names, read_samples
    from adapters.storage.influx import Influx

    settings = influx_settings(plant, "--from-influxdb")
    if period.first_ms is None or period.last_ms is None:
        raise InputError("--from-influxdb: give the period to read, with both --start and --end")
    tags = {"plant": plant.name, "loop": plant.loop, "run": _run_name(run)}
    with Influx(settings) as influx:
        fields = {group: names for group in groups if (names := field_names(influx, group))}
        blocks = read_samples(influx, tags, fields, period.first_ms, period.last_ms + 1)
        if (first := next(blocks, None)) is None:
            raise InputError(
                f"InfluxDB at {settings.url}, database {settings.database!r}: {_nothing(plant, run, period)}"
            )
        yield Stored(fields, chain([first], blocks))


def _run_name(run: str) -> str:
    try:
        return storable_name(run)
    except ValueError as error:
        raise InputError(f"--run: {error}") from None


def _nothing(plant: Plant, run: str, period: Period) -> str:
    return (
        f"no samples of plant {plant.name!r}, run {run!r}, loop {plant.loop!r} {period}; "
        f"check --start, --end, --run and the names in {plant.path}"
    )
