"""Sundar's fits for nanofluids in a tube, as ratios to the plain fluid's Dittus-Boelter and Blasius values.

The ratios multiply the model's own correlations. That keeps roughness, laminar flow and high Reynolds numbers, which
the fits know nothing of. Neither ratio is 1 without particles: the fits do not reduce to the plain fluid's.
"""

import math
from dataclasses import dataclass

from models.correlations.single_phase import LAMINAR_END, TURBULENT_START
from models.jit import kernel

REYNOLDS_RANGE, PRANDTL_RANGE = (3000.0, 22000.0), (3.7, 6.5)
_DITTUS_BOELTER, _BLASIUS, _BLASIUS_EXPONENT = 0.023, 0.3164, -0.25


@dataclass(frozen=True)
class Fit:
    """Nu = nusselt Re^0.8 Pr^0.5 (1 + φ)^nusselt_power, and f = friction Re^friction_exponent (1 + φ)^friction_power"""

    nusselt: float
    nusselt_power: float
    friction: float
    friction_exponent: float
    friction_power: float
    largest_fraction: float
    measured_on: str

    def ratio_terms(self, fraction: float) -> tuple[float, float, float]:
        """The last three arguments of `sundar_ratios`."""
        return (
            self.nusselt / _DITTUS_BOELTER * (1 + fraction) ** self.nusselt_power,
            self.friction / _BLASIUS * (1 + fraction) ** self.friction_power,
            self.friction_exponent - _BLASIUS_EXPONENT,
        )


MONO = Fit(0.02172, 0.5181, 0.3491, -0.25, 0.1517, 0.006, "Fe3O4 in water")
"""Sundar et al. (2012)."""
HYBRID = Fit(0.02155, 0.78, 0.3108, -0.245, 0.42, 0.003, "MWCNT and Fe3O4 in water")
"""Sundar, Singh and Sousa (2014)."""


@kernel
def sundar_ratios(
    reynolds: float, prandtl: float, nusselt_factor: float, friction_factor: float, friction_exponent: float
) -> tuple[float, float]:
    """Of the Nusselt number and of the friction factor. Both fade to 1 as the flow turns laminar."""
    turbulent = min(max((reynolds - LAMINAR_END) / (TURBULENT_START - LAMINAR_END), 0.0), 1.0)
    nusselt, friction = nusselt_factor * math.pow(prandtl, 0.1), friction_factor * math.pow(reynolds, friction_exponent)
    return 1.0 + turbulent * (nusselt - 1.0), 1.0 + turbulent * (friction - 1.0)
