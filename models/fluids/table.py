"""Look-up of fluid properties by pressure and enthalpy.

Rows are evenly spaced in the fourth root of pressure. Within a row each phase has its own even
enthalpy grid, which ends exactly on the saturation line, so that interpolation never crosses it.
A liquid that cannot boil has only the liquid grid.
"""

import math
from typing import NamedTuple

import numpy as np

from models.jit import Array, Records, float_fields, kernel

NODE = np.dtype(float_fields("temperature", "density", "heat_capacity", "viscosity", "conductivity"))
SUNDAR_TERMS = ["nusselt_factor", "friction_factor", "friction_exponent"]
ROW = np.dtype(
    float_fields("h_lowest", "h_liquid", "h_vapour", "h_highest", "surface_tension", *SUNDAR_TERMS, "film_cut")
)
"""The last four are zero but for a nanofluid: the terms of `sundar_ratios`, and a share taken off the film coefficient.

They are here because kernels pass a FluidTable by value, so that each field of it slows every fluid.
"""
LIQUID, VAPOUR = 0, 1


class FluidTable(NamedTuple):
    nodes: Records
    """NODE by phase, pressure row and enthalpy."""
    rows: Records
    """ROW by pressure row: where each phase's grid begins and ends."""
    first_root: float
    root_step: float
    boils: bool
    t_lowest: float
    t_highest: float
    """The range that the source covers. Outside it, properties are extrapolated."""
    p_critical: float
    molar_mass: float


class Properties(NamedTuple):
    temperature: float
    density: float
    heat_capacity: float
    viscosity: float
    conductivity: float


class Place(NamedTuple):
    """A pressure's position between two rows."""

    row: int
    share: float
    share_per_pa: float
    h_liquid: float
    h_vapour: float


@kernel
def _mix(low: float, high: float, share: float) -> float:
    return low + share * (high - low)


@kernel
def locate(fluid: FluidTable, p: float) -> Place:
    rows = fluid.rows
    if not fluid.boils:
        return Place(0, 0.0, 0.0, rows[0]["h_liquid"], rows[0]["h_vapour"])
    root = max(math.sqrt(math.sqrt(max(p, 0.0))), fluid.first_root)
    position = min((root - fluid.first_root) / fluid.root_step, len(rows) - 1.0)
    row = max(min(int(position), len(rows) - 2), 0)
    share = position - row
    low, high = rows[row], rows[row + 1]
    return Place(
        row,
        share,
        0.25 / (root * root * root * fluid.root_step),
        _mix(low["h_liquid"], high["h_liquid"], share),
        _mix(low["h_vapour"], high["h_vapour"], share),
    )


@kernel
def pressure_range(fluid: FluidTable) -> tuple[float, float]:
    if not fluid.boils:
        return -math.inf, math.inf
    return fluid.first_root**4, (fluid.first_root + fluid.root_step * (len(fluid.rows) - 1)) ** 4


@kernel
def quality(fluid: FluidTable, place: Place, h: float) -> float:
    """Equilibrium quality: below 0 when subcooled, above 1 when superheated, and -1 if the fluid cannot boil."""
    return (h - place.h_liquid) / (place.h_vapour - place.h_liquid) if fluid.boils else -1.0


@kernel
def _span(fluid: FluidTable, place: Place, phase: int) -> tuple[float, float, float, float]:
    """Start and width of a phase's enthalpy grid, and how much each changes from this row to the next."""
    low, high = fluid.rows[place.row], fluid.rows[place.row + 1]
    if phase == LIQUID:
        start, start_change = low["h_lowest"], high["h_lowest"] - low["h_lowest"]
        end, end_change = low["h_liquid"], high["h_liquid"] - low["h_liquid"]
    else:
        start, start_change = low["h_vapour"], high["h_vapour"] - low["h_vapour"]
        end, end_change = low["h_highest"], high["h_highest"] - low["h_highest"]
    width_change = end_change - start_change
    return start + place.share * start_change, end - start + place.share * width_change, start_change, width_change


@kernel
def _bilinear(a: float, b: float, c: float, d: float, along: float, across: float) -> float:
    return _mix(_mix(a, b, along), _mix(c, d, along), across)


@kernel
def single_phase(fluid: FluidTable, place: Place, phase: int, h: float) -> Properties:
    """Beyond the grid the temperature goes on linearly and the other properties are held."""
    start, width, _, _ = _span(fluid, place, phase)
    last = fluid.nodes.shape[2] - 1
    position = (h - start) / width * last
    i = max(min(int(position), last - 1), 0)
    along = min(max(position - i, 0.0), 1.0)
    a, b = fluid.nodes[phase, place.row, i], fluid.nodes[phase, place.row, i + 1]
    c, d = fluid.nodes[phase, place.row + 1, i], fluid.nodes[phase, place.row + 1, i + 1]
    across = place.share
    return Properties(
        _bilinear(a["temperature"], b["temperature"], c["temperature"], d["temperature"], position - i, across),
        _bilinear(a["density"], b["density"], c["density"], d["density"], along, across),
        _bilinear(a["heat_capacity"], b["heat_capacity"], c["heat_capacity"], d["heat_capacity"], along, across),
        _bilinear(a["viscosity"], b["viscosity"], c["viscosity"], d["viscosity"], along, across),
        _bilinear(a["conductivity"], b["conductivity"], c["conductivity"], d["conductivity"], along, across),
    )


@kernel
def single_phase_slopes(
    fluid: FluidTable, place: Place, phase: int, h: float
) -> tuple[float, float, float, float, float, float]:
    """Temperature and density, each followed by its derivatives by enthalpy and by pressure."""
    start, width, start_change, width_change = _span(fluid, place, phase)
    last = fluid.nodes.shape[2] - 1
    per_h = last / width
    position = (h - start) * per_h
    i = max(min(int(position), last - 1), 0)
    along = position - i
    held = min(max(along, 0.0), 1.0)
    a, b = fluid.nodes[phase, place.row, i], fluid.nodes[phase, place.row, i + 1]
    c, d = fluid.nodes[phase, place.row + 1, i], fluid.nodes[phase, place.row + 1, i + 1]
    t_low, t_high = _mix(a["temperature"], b["temperature"], along), _mix(c["temperature"], d["temperature"], along)
    rho_low, rho_high = _mix(a["density"], b["density"], held), _mix(c["density"], d["density"], held)
    t_h = _mix(b["temperature"] - a["temperature"], d["temperature"] - c["temperature"], place.share) * per_h
    rho_h = _mix(b["density"] - a["density"], d["density"] - c["density"], place.share) * per_h
    if held != along:
        rho_h = 0.0
    grid_shift = start_change + width_change * position / last
    return (
        _mix(t_low, t_high, place.share),
        t_h,
        (t_high - t_low - t_h * grid_shift) * place.share_per_pa,
        _mix(rho_low, rho_high, place.share),
        rho_h,
        (rho_high - rho_low - rho_h * grid_shift) * place.share_per_pa,
    )


@kernel
def saturated(fluid: FluidTable, place: Place, phase: int) -> Properties:
    i = fluid.nodes.shape[2] - 1 if phase == LIQUID else 0
    a, c = fluid.nodes[phase, place.row, i], fluid.nodes[phase, place.row + 1, i]
    return Properties(
        _mix(a["temperature"], c["temperature"], place.share),
        _mix(a["density"], c["density"], place.share),
        _mix(a["heat_capacity"], c["heat_capacity"], place.share),
        _mix(a["viscosity"], c["viscosity"], place.share),
        _mix(a["conductivity"], c["conductivity"], place.share),
    )


@kernel
def surface_tension(fluid: FluidTable, place: Place) -> float:
    return _mix(fluid.rows[place.row]["surface_tension"], fluid.rows[place.row + 1]["surface_tension"], place.share)


@kernel
def temperature(fluid: FluidTable, p: float, h: float) -> float:
    place = locate(fluid, p)
    x = quality(fluid, place, h)
    if 0.0 < x < 1.0:
        return saturated(fluid, place, LIQUID).temperature
    return single_phase_slopes(fluid, place, LIQUID if x <= 0.0 else VAPOUR, h)[0]


@kernel
def liquid_enthalpy(fluid: FluidTable, p: float, t: float) -> float:
    """Enthalpy of liquid at temperature t. Above saturation it is that of a feed which flashes."""
    place = locate(fluid, p)
    h = 0.5 * (fluid.rows[place.row]["h_lowest"] + place.h_liquid)
    for _ in range(12):
        found, slope, _, _, _, _ = single_phase_slopes(fluid, place, LIQUID, h)
        h += (t - found) / slope
        if abs(t - found) < 1e-3:
            break
    return float(h)


@kernel
def liquid_densities(fluid: FluidTable, p: Array, t: Array, out: Array) -> None:
    for i in range(len(out)):
        known = math.isfinite(p[i]) and math.isfinite(t[i])
        out[i] = math.nan
        if known:
            out[i] = single_phase(fluid, locate(fluid, p[i]), LIQUID, liquid_enthalpy(fluid, p[i], t[i])).density


@kernel
def enthalpy(fluid: FluidTable, p: float, t: float) -> float:
    """Of liquid up to the saturation temperature, and of vapour above it."""
    place = locate(fluid, p)
    if not fluid.boils or t <= saturated(fluid, place, LIQUID).temperature:
        return liquid_enthalpy(fluid, p, t)
    h = place.h_vapour
    for _ in range(12):
        found, slope, _, _, _, _ = single_phase_slopes(fluid, place, VAPOUR, h)
        h += (t - found) / slope
    return h
