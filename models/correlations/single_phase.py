"""Heat transfer and friction of one phase in a round tube."""

import math

from models.jit import kernel

LAMINAR_NUSSELT = 4.36
LAMINAR_END, TURBULENT_START = 2300.0, 4000.0


@kernel
def power(base: float, exponent: float) -> float:
    """For a base above zero. Quicker than `pow`, and correlations of one number share its logarithm."""
    return math.exp(exponent * math.log(base))


@kernel
def gnielinski(reynolds: float, prandtl: float) -> float:
    """Nusselt number of turbulent flow (Gnielinski 1976): 2300 < Re < 5e6, 0.5 < Pr < 2000."""
    root = 1.0 / (math.sqrt(8.0) * (1.82 / math.log(10.0) * math.log(reynolds) - 1.64))
    return root * root * (reynolds - 1000.0) * prandtl / (1.0 + 12.7 * root * (power(prandtl, 2.0 / 3.0) - 1.0))


@kernel
def nusselt(reynolds: float, prandtl: float) -> float:
    """Nusselt number at any flow: laminar, Gnielinski's, or a straight line between them."""
    if reynolds >= TURBULENT_START:
        return gnielinski(reynolds, prandtl)
    if reynolds <= LAMINAR_END:
        return LAMINAR_NUSSELT
    share = (reynolds - LAMINAR_END) / (TURBULENT_START - LAMINAR_END)
    return LAMINAR_NUSSELT + share * (gnielinski(TURBULENT_START, prandtl) - LAMINAR_NUSSELT)


@kernel
def churchill(reynolds: float, relative_roughness: float) -> float:
    """Darcy friction factor in every regime (Churchill 1977), for Re > 0."""
    if reynolds < 500.0:
        return 64.0 / reynolds
    turbulent = -2.457 * math.log(power(7.0, 0.9) * power(reynolds, -0.9) + 0.27 * relative_roughness)
    if reynolds > 1.5e4:  # the other two terms are below one part in a billion
        return 8.0 / (turbulent * turbulent)
    return 8.0 * math.pow((8.0 / reynolds) ** 12 + math.pow(turbulent**16 + (37530.0 / reynolds) ** 16, -1.5), 1 / 12)
