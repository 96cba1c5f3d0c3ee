"""The points that someone who misread a device's manual may have meant."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import get_args

from pydantic import ValidationError

from adapters.modbus.settings import BIT_TABLES, LAYOUTS, ModbusPoint, Order

Changes = Mapping[str, str | int]


def alternatives(point: ModbusPoint) -> list[dict[str, ModbusPoint]]:
    """Points by how the plant file would differ: first those one slip away, then those of another width."""
    if point.bit is not None or point.location[0] in BIT_TABLES:
        return []
    return [_apply(point, _single_slips(point)), _apply(point, _other_widths(point))]


def _single_slips(point: ModbusPoint) -> Iterator[Changes]:
    if point.width > 1:
        yield from ({"order": order} for order in get_args(Order) if order != point.order)
    else:
        yield {"order": "ABCD" if point.order in ("BADC", "DCBA") else "BADC"}
    yield from ({"type": kind} for kind in LAYOUTS if kind != point.type and LAYOUTS[kind].size == point.layout.size)
    table, address = point.location
    if point.number is None:
        yield from ({"address": address + step} for step in (-1, 1))
        yield {"table": "holding" if table == "input" else "input"}
    else:
        yield from ({"register": point.number + step} for step in (-1, 1))
        between_tables = 10_000 if point.number < 100_000 else 100_000
        yield {"register": point.number + (between_tables if table == "input" else -between_tables)}


def _other_widths(point: ModbusPoint) -> Iterator[Changes]:
    for kind in ("int16", "float32", "int32", "float64"):
        if kind == "int16" and point.width > 1:
            yield {"type": kind}
        elif kind != "int16" and kind != point.type:
            yield from ({"type": kind, "order": order} for order in get_args(Order))


def _apply(point: ModbusPoint, candidates: Iterator[Changes]) -> dict[str, ModbusPoint]:
    points = {}
    for changes in candidates:
        text = ", ".join(f"{key} = {value!r}" for key, value in changes.items()).replace("'", '"')
        with suppress(ValidationError):  # beyond the first or last address, or the sentinels do not fit the type
            points[text] = ModbusPoint.model_validate({**point.model_dump(), **changes})
    return points
