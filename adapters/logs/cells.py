"""The typed values of workbooks and Parquet files, as the cells of a table."""

from datetime import datetime, timedelta

from adapters.logs.table import Typed


def as_cell(value: object) -> str:
    if value is None:
        return ""
    if type(value) in (float, int):
        return Typed(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")  # a date is stored as its midnight
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, ms = divmod(round(value.total_seconds() * 1000), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{ms / 1000:06.3f}"
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
