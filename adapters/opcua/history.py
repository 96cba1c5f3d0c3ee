"""Reads what a server has recorded of one variable."""

from datetime import UTC, datetime

from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.uaerrors import UaStatusCodeError

from adapters.opcua.decoding import decode, status_name
from adapters.opcua.nodes import NodeName

_NONE_KEPT = (
    "BadHistoryOperationUnsupported",
    "BadHistoryOperationInvalid",
    "BadServiceUnsupported",
    "BadNotSupported",
    "BadNotImplemented",
    "BadNotReadable",
    "BadUserAccessDenied",
    "BadNodeIdUnknown",
    "BadNoData",
)
_HISTORIAN_BITS = 0x0003
"""In a status code: the value was calculated or interpolated, not measured."""


async def raw_history(node: Node, name: NodeName, start_ms: int, end_ms: int) -> dict[int, float]:
    """Good measured values by their source time, with `start_ms <= time < end_ms`."""
    # Servers differ on whether the ends belong to the range, so it is asked for a little wider.
    start, end = (datetime.fromtimestamp(ms / 1e3, UTC) for ms in (start_ms - 1, end_ms + 1))
    details = ua.ReadRawModifiedDetails(IsReadModified=False, StartTime=start, EndTime=end, ReturnBounds=False)
    values: dict[int, float] = {}
    position, count = None, 0
    while True:
        try:
            page = await node.history_read(details, position)
            page.StatusCode.check()
        except UaStatusCodeError as error:
            if status_name(error.code) in _NONE_KEPT:
                return {}
            raise
        for data in getattr(page.HistoryData, "DataValues", None) or ():
            reading = decode(name, data)
            derived = data.StatusCode is not None and data.StatusCode.value & _HISTORIAN_BITS
            if reading.stamp_s is not None and not derived and start_ms <= round(reading.stamp_s * 1e3) < end_ms:
                values[round(reading.stamp_s * 1e3)] = reading.value
        if not page.ContinuationPoint or (page.ContinuationPoint == position and len(values) == count):
            return dict(sorted(values.items()))
        position, count = page.ContinuationPoint, len(values)
