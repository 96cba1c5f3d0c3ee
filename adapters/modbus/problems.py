"""Why a request brought no data. The class says how much is lost, the text what to do about it."""

from adapters.modbus.planning import Span
from adapters.modbus.settings import locate_register


class LinkDown(Exception):
    """Nothing can be read over the link."""


class DeviceDown(Exception):
    """Nothing can be read from one device."""

    def __init__(self, message: str, *, silent: bool) -> None:
        super().__init__(message)
        self.silent = silent


class Refused(Exception):
    """One request failed. If it is `divisible`, smaller ones for the same addresses may succeed."""

    def __init__(self, message: str, *, divisible: bool) -> None:
        super().__init__(message)
        self.divisible = divisible


_CAUSES = {
    1: "it does not serve that table: check whether the value is an input or a holding register",
    2: "it has no such address: check the table, and whether the manual counts from 0 or from 1",
    3: "it does not accept a request of that size: check type, or lower max_registers",
    4: "it reports a failure of its own: see its diagnostics",
    5: "it is busy",
    6: "it is busy",
}


def refusal(extent: Span, code: int) -> DeviceDown | Refused:
    """Explains a Modbus exception code."""
    if code in (10, 11):
        return DeviceDown(
            f"the gateway cannot reach device {extent.device_id} (Modbus exception {code}): "
            "check device_id, and the device's power and wiring",
            silent=False,
        )
    message = f"reading {extent} was refused (Modbus exception {code}); {_CAUSES.get(code, 'see its manual')}"
    if code == 2 and locate_register(extent.address):
        message += f". If {extent.address} is the manual's number, write register = {extent.address}"
    return Refused(message, divisible=code in (2, 3, 4))
