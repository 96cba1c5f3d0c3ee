"""Saturated water straight from CoolProp, so that the correlations are tested apart from the tables."""

from functools import cache

from CoolProp.CoolProp import PropsSI

from models.correlations.two_phase import Saturation
from models.fluids.table import Properties

P_CRITICAL, MOLAR_MASS = 22.064e6, 0.018015268
DIAMETER = 0.05


@cache
def water_at(bar: float) -> Saturation:
    def look_up(name: str, quality: int) -> float:
        return float(PropsSI(name, "P", bar * 1e5, "Q", quality, "Water"))

    liquid, vapour = (Properties(*(look_up(name, quality) for name in "TDCVL")) for quality in (0, 1))
    return Saturation(liquid, vapour, look_up("I", 0), look_up("H", 1) - look_up("H", 0))
