"""Void fraction and friction of a boiling flow. x is the quality and `flux` the mass flux."""

import math
from typing import NamedTuple

from models.constants import GRAVITY
from models.correlations.single_phase import churchill
from models.fluids.table import LIQUID, VAPOUR, FluidTable, Place, Properties, saturated, surface_tension
from models.jit import kernel


class Saturation(NamedTuple):
    liquid: Properties
    vapour: Properties
    surface_tension: float
    latent_heat: float


@kernel
def saturation(fluid: FluidTable, place: Place) -> Saturation:
    return Saturation(
        saturated(fluid, place, LIQUID),
        saturated(fluid, place, VAPOUR),
        surface_tension(fluid, place),
        place.h_vapour - place.h_liquid,
    )


@kernel
def steiner(x: float, flux: float, rho_liquid: float, rho_vapour: float, tension: float) -> float:
    """Void fraction in a horizontal tube (Rouhani and Axelsson 1970, in the form of Steiner 1993), for flux > 0."""
    drift = 1.18 * math.sqrt(math.sqrt(GRAVITY * tension * (rho_liquid - rho_vapour)) / rho_liquid) / flux
    vapour_volume = x / rho_vapour
    return vapour_volume / ((1.0 + 0.12 * (1.0 - x)) * (vapour_volume + (1.0 - x) / rho_liquid) + (1.0 - x) * drift)


@kernel
def friedel(x: float, flux: float, diameter: float, relative_roughness: float, sat: Saturation) -> float:
    """Frictional pressure gradient in Pa/m (Friedel 1979), for flux > 0 and a viscosity ratio below 1000."""
    liquid, vapour = sat.liquid, sat.vapour
    f_liquid = churchill(flux * diameter / liquid.viscosity, relative_roughness)
    f_vapour = churchill(flux * diameter / vapour.viscosity, relative_roughness)
    density_ratio, viscosity_ratio = liquid.density / vapour.density, vapour.viscosity / liquid.viscosity
    homogeneous = 1.0 / (x / vapour.density + (1.0 - x) / liquid.density)
    froude = flux * flux / (GRAVITY * diameter * homogeneous * homogeneous)
    weber = flux * flux * diameter / (sat.surface_tension * homogeneous)
    interaction = 3.24 * math.exp(
        0.78 * math.log(x)
        + 0.224 * math.log(1.0 - x)
        + 0.91 * math.log(density_ratio)
        + 0.19 * math.log(viscosity_ratio)
        + 0.7 * math.log(1.0 - viscosity_ratio)
        - 0.045 * math.log(froude)
        - 0.035 * math.log(weber)
    )
    multiplier = (1.0 - x) ** 2 + x * x * density_ratio * f_vapour / f_liquid + interaction
    return multiplier * f_liquid * flux * flux / (2.0 * liquid.density * diameter)
