"""A historian's long form: a row for each reading, with its time, tag, value and perhaps quality."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from adapters.errors import InputError
from adapters.logs.columns import Columns
from adapters.logs.layout import MAX_COLUMNS
from adapters.logs.report import LogReport
from adapters.logs.settings import LogFormat
from adapters.logs.table import Batch, SettingNeeded, Table, quoted, refusal
from adapters.units import usual_spelling

_USUAL = {
    "tag": ("tag", "tagname", "tag name", "tag id", "point", "point name", "signal", "sensor", "variable", "name"),
    "value": ("value", "val", "reading"),
    "quality": ("quality", "status", "status code", "statuscode"),
    "unit": ("unit", "units", "uom", "eng units"),
}
_GOOD = re.compile(r"|good.*|ok|valid|19[2-9]|2[01]\d")  # 192 to 219 are the good codes of OPC DA
_BAD = re.compile(r"(bad|uncertain).*")
_QUALITIES_KEPT = 1000


def _names(role: str, log_format: LogFormat) -> Sequence[str]:
    stated = {"tag": log_format.tag_column, "value": log_format.value_column, "quality": log_format.quality_column}
    return [name] if (name := stated.get(role)) else _USUAL[role]


def usual_names(log_format: LogFormat) -> list[str]:
    """The likeliest names in the header, which help to find it."""
    return [_names(role, log_format)[0] for role in ("tag", "value", "quality")]


def _find(table: Table, role: str, log_format: LogFormat) -> int | None:
    columns = Columns(table.path, table.names)
    return next((index for name in _names(role, log_format) if (index := columns.find(name)) is not None), None)


def is_long(table: Table, log_format: LogFormat, offered: Collection[str] = ()) -> bool:
    """Whether the table has a tag column and a value column, and none named after a signal."""
    has = Columns(table.path, table.names).has
    return all(any(map(has, _names(role, log_format))) for role in ("tag", "value")) and not any(map(has, offered))


def _tidy(cell: str) -> str:
    """Fixed-width exports pad with spaces or zero bytes."""
    return " ".join(unicodedata.normalize("NFKC", cell).replace("\0", " ").split())


def _key(cell: str) -> str:
    return _tidy(cell).casefold()


class Tags:
    """The tags of all the tables, which stand in for column names. A historian may write a file for each tag."""

    def __init__(self, tables: Sequence[Table], log_format: LogFormat, report: LogReport) -> None:
        self.names: list[str] = []
        self.units: dict[int, str] = {}
        """By index in `names`, where a column of units gives one."""
        self._indexes: dict[str, int] = {}
        self._stated_good = {_key(str(quality)) for quality in log_format.good_quality}
        self._qualities: dict[str, tuple[Table, int]] = {}
        self._columns: dict[Table, dict[str, int]] = {}
        for table in tables:
            found = {role: index for role in _USUAL if (index := _find(table, role, log_format)) is not None}
            if log_format.quality_column and "quality" not in found:
                fix = "Correct quality_column under [log] in the plant file"
                raise Columns(table.path, table.names).absent("the quality", [log_format.quality_column], fix)
            self._columns[table] = found
            for batch in table.batches():
                self._collect(table, batch)
        if not self.names:
            raise InputError(f"{tables[0].path}: no row below the header has a tag. Export the log again.")
        self._check_qualities(report)

    def value_column(self, table: Table) -> int:
        return self._columns[table]["value"]

    def read(self, table: Table, batch: Batch) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
        """Each row's index in `names`, or -1 for a blank tag, and whether its quality is good."""
        tags, qualities = self._cells(table, batch, "tag"), self._cells(table, batch, "quality")
        indexes = {tag: self._indexes.get(_key(tag), -1) for tag in set(tags)}
        is_rated = "quality" in self._columns[table]
        good = {quality: not is_rated or self._is_good(_key(quality)) for quality in set(qualities)}
        return np.array([indexes[tag] for tag in tags], np.int64), np.array([good[each] for each in qualities], bool)

    def _cells(self, table: Table, batch: Batch, role: str) -> Sequence[str]:
        column = self._columns[table].get(role)
        return [""] * len(batch.lines) if column is None else batch.columns[column]

    def _is_good(self, quality: str) -> bool:
        return quality in self._stated_good if self._stated_good else bool(_GOOD.fullmatch(quality))

    def _collect(self, table: Table, batch: Batch) -> None:
        tags, units = self._cells(table, batch, "tag"), self._cells(table, batch, "unit")
        spell = cache(usual_spelling)
        for tag, unit in dict(zip(tags, units, strict=True)).items():
            if _key(tag) and _key(tag) not in self._indexes:
                if spelling := spell(unit):
                    self.units[len(self.names)] = spelling
                self._indexes[_key(tag)] = len(self.names)
                self.names.append(_tidy(tag))
        if len(self.names) > MAX_COLUMNS:
            cause = f"there are more than {MAX_COLUMNS:,} tags"
            raise refusal(table.path, batch.lines[-1], cause, "Export only those that are needed")
        if "quality" in self._columns[table] and len(self._qualities) < _QUALITIES_KEPT:
            qualities = self._cells(table, batch, "quality")
            for quality in dict.fromkeys(qualities):
                self._qualities.setdefault(_key(quality), (table, batch.lines[qualities.index(quality)]))

    def _check_qualities(self, report: LogReport) -> None:
        """A code such as 0 is good in OPC UA and bad in OPC DA, so it is never taken as good unasked."""
        fix = "List the good ones under [log] in the plant file, as good_quality = [0]"
        any_good = any(map(self._is_good, self._qualities))
        for quality, (table, line) in self._qualities.items():
            if self._is_good(quality) or _BAD.fullmatch(quality):
                continue
            cause = f"the quality {quoted(quality)} is not known to be good"
            if not any_good:
                error = refusal(table.path, line, f"{cause}, and nor is any other", fix)
                raise error if self._stated_good else SettingNeeded(error, "good_quality", (quality,))
            if not self._stated_good:
                report.note("quality", table.path, line, f"{cause}, so such readings count as missing. {fix}")
