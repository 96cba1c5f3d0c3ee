"""The plant file's tables for `twin bench`: what a controller may write, and how it keeps in step."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from adapters.modbus.settings import ModbusPoint
from adapters.opcua.settings import OpcUaPoint
from adapters.settings import Settings
from twin.plant.hardware import NotNegative, Positive


class Addresses(Settings):
    modbus: ModbusPoint | None = None
    opcua: OpcUaPoint | None = None


class WritableAddresses(Addresses):
    @model_validator(mode="after")
    def _is_writable(self) -> Self:
        if self.modbus and (self.modbus.location[0] != "holding" or self.modbus.bit is not None):
            raise ValueError("a controller writes whole holding registers: use a register from 40001, with no bit")
        return self


class ActuatorSettings(WritableAddresses):
    """Named after the input signal that it sets, and in that name's unit."""

    range: tuple[float, float]
    lag_s: NotNegative = 20.0
    rate_per_s: Positive | None = None

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise ValueError("range: give the lowest value first, then the highest")
        return self


class BenchSettings(Settings):
    model_config = ConfigDict(hide_input_in_errors=True)

    watchdog_s: Positive = 60.0
    tick: Addresses = Addresses()
    answered_tick: WritableAddresses = WritableAddresses()
    user: str | None = Field(default=None, min_length=1)
    password_env: str | None = Field(default=None, pattern=r"^[A-Z_][A-Z0-9_]*$")

    @model_validator(mode="after")
    def _whole_login(self) -> Self:
        if (self.user is None) != (self.password_env is None):
            raise ValueError("give both user and password_env, or neither")
        return self
