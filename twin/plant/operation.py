"""The `[operation]` table of a plant file or a scenario: how the loop is run."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from adapters.settings import Settings
from twin.plant.hardware import NotNegative, Positive

YIELD_KEYS = "night", "least_sun_w_m2", "defocus", "freeze_protection_c"
"""The bench does not act on these."""
BENCH_KEYS = "cold_t_in_c", "warm_up_s"
"""A yield does not act on these: its loop warms itself."""


class Operation(Settings):
    t_in_c: float = Field(ge=-50, le=700)
    t_out_c: float = Field(ge=-50, le=700)
    """The built-in controller's set point."""
    p_bar: float = Field(gt=0, le=250)
    """At the end where the plant file gives the pressure."""
    least_flow_kg_s: NotNegative
    most_flow_kg_s: Positive
    m_rec_kg_s: NotNegative = 0.0
    cold_t_in_c: float | None = Field(default=None, ge=-50, le=700)
    """The inlet starts at this, and reaches `t_in_c` after `warm_up_s`."""
    warm_up_s: Positive = 3600.0
    night: Literal["circulate", "stop"] = "circulate"
    least_sun_w_m2: float = Field(default=0.0, ge=0, le=1000)
    """With no more sunlight than this on the aperture, it is night."""
    defocus: bool = True
    freeze_protection_c: float | None = Field(default=None, ge=-100, le=700)

    @field_validator("t_out_c")
    @classmethod
    def _above_inlet(cls, t_out_c: float, info: ValidationInfo) -> float:
        if t_out_c <= info.data.get("t_in_c", -273):
            raise ValueError("should be above t_in_c")
        return t_out_c

    @field_validator("most_flow_kg_s")
    @classmethod
    def _not_below_least(cls, most: float, info: ValidationInfo) -> float:
        if most < info.data.get("least_flow_kg_s", 0):
            raise ValueError("should be at least least_flow_kg_s; make them equal for a fixed flow")
        return most

    @field_validator("freeze_protection_c")
    @classmethod
    def _below_inlet(cls, t_c: float | None, info: ValidationInfo) -> float | None:
        if t_c is not None and t_c >= info.data.get("t_in_c", 1000):
            raise ValueError("should be below t_in_c, and some way above the fluid's freezing point")
        return t_c
