"""Absorber, glass and pipe walls: implicit in their own temperature, with losses linearised over the step."""

import math

from models.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS
from models.correlations.outdoors import calm_coefficient, swinbank, wind_coefficient
from models.jit import Array, Record, Records, kernel
from models.loop.layout import NONE, T_AIR, WIND, Loop, State


@kernel
def annulus_loss(cell: Record, condition: Record, t_surface: float, t_glass: float) -> tuple[float, float, float]:
    """Heat from absorber to glass per metre, and its slopes by the one's rise and the other's fall."""
    celsius = t_surface - ZERO_CELSIUS
    emittance = min(
        max(cell["emittance_0"] + celsius * (cell["emittance_1"] + celsius * cell["emittance_2"]), 0.01), 1.0
    )
    scale = cell["loss_scale"] * (1.0 + condition["heat_loss"])
    radiation = scale * STEFAN_BOLTZMANN * math.pi * cell["wall_diameter"] * emittance
    radiation /= 1.0 + emittance * cell["glass_reflection"]
    conduction = scale * cell["annulus_conductance"] + condition["annulus_conductance"]
    heat = radiation * (t_surface**4 - t_glass**4) + conduction * (t_surface - t_glass)
    glass_slope = max(4.0 * radiation * t_glass**3 + conduction, 0.0)
    through_glass = 1.0 / (1.0 + glass_slope * cell["glass_resistance"])
    slope = max(4.0 * radiation * t_surface**3 + conduction, 0.0)
    return heat * through_glass, slope * through_glass, glass_slope * through_glass


@kernel
def _axial_gain(cells: Records, state: Records, i: int, dt: float) -> tuple[float, float]:
    """Heat conducted into cell i's wall and glass, per metre. On very short cells it is capped, to stay stable."""
    wall = glass = 0.0
    for j in (i - 1, i + 1):
        if 0 <= j < len(cells):
            a, b = cells[i], cells[j]
            reach, most = 2.0 / (a["length"] + b["length"]), 0.2 * min(a["length"], b["length"]) / dt
            conductance = min(a["wall_axial"], b["wall_axial"]) * reach
            conductance = min(conductance, most * min(a["wall_capacity"], b["wall_capacity"]))
            wall += conductance * (state[j]["wall"] - state[i]["wall"])
            conductance = min(a["glass_axial"], b["glass_axial"]) * reach
            conductance = min(conductance, most * min(a["glass_capacity"], b["glass_capacity"]))
            glass += conductance * (state[j]["glass"] - state[i]["glass"])
    return wall / cells[i]["length"], glass / cells[i]["length"]


@kernel
def prepare_walls(loop: Loop, condition: Records, state: State, inputs: Array, dt: float, work: Records) -> None:
    """Eliminate the walls, so that each gives the fluid `exchange * (wall_target - fluid temperature)`."""
    for i in range(len(loop.cells)):
        cell, old, new = loop.cells[i], state.cells[i], work[i]
        new["sun"] = 0.0
        if cell["sun_column"] != NONE:
            new["sun"] = inputs[cell["sun_column"]] * (1.0 + condition[i]["optical"])
        new["annulus"] = new["annulus_slope"] = new["annulus_glass_slope"] = 0.0
        if cell["glass_capacity"] > 0.0:
            t_surface = old["wall"] + old["heat"] * cell["wall_resistance"]
            new["annulus"], new["annulus_slope"], new["annulus_glass_slope"] = annulus_loss(
                cell, condition[i], t_surface, old["glass"]
            )
        new["to_air_slope"] = cell["air_conductance"] * (1.0 + condition[i]["heat_loss"])
        new["to_air"] = new["to_air_slope"] * (old["wall"] - inputs[T_AIR])
        axial, new["glass_source"] = _axial_gain(loop.cells, state.cells, i, dt)
        new["wall_source"] = new["sun"] + axial - new["annulus"] - new["to_air"]
        capacity = cell["wall_capacity"] * (1.0 + condition[i]["wall_capacity"])
        new["wall_stiffness"] = capacity / dt + new["annulus_slope"] + new["to_air_slope"]
        new["wall_target"] = old["wall"] + new["wall_source"] / new["wall_stiffness"]
        resistance = 1.0 / (new["film"] * math.pi * cell["diameter"]) + cell["wall_resistance"]
        new["exchange"] = 1.0 / (resistance + 1.0 / new["wall_stiffness"])


@kernel
def glass_loss(cell: Record, t_glass: float, t_air: float, forced: float, p_air: float) -> tuple[float, float]:
    """Heat from the glass to air and sky per metre, and its slope. `forced` is the wind's coefficient."""
    convection = max(forced, calm_coefficient(t_glass, cell["glass_diameter"], t_air, p_air))
    radiation, perimeter = cell["glass_emittance"] * STEFAN_BOLTZMANN, math.pi * cell["glass_diameter"]
    heat = convection * (t_glass - t_air) + radiation * (t_glass**4 - swinbank(t_air) ** 4)
    return perimeter * heat, perimeter * (convection + 4.0 * radiation * t_glass**3)


@kernel
def commit_walls(loop: Loop, state: State, inputs: Array, dt: float, work: Records) -> None:
    """Move walls and glass by exactly the heat that the fluid's solution exchanged with them."""
    totals, t_air = state.loop[0], inputs[T_AIR]
    forced = forced_diameter = totals["absorbing"] = totals["losing"] = 0.0
    for i in range(len(loop.cells)):
        cell, now, new = loop.cells[i], state.cells[i], work[i]
        now["heat"] = new["exchange"] * (new["wall_target"] - new["temperature"])
        rise = (new["wall_source"] - now["heat"]) / new["wall_stiffness"]
        now["wall"] += rise
        now["film"] = new["film"]
        absorbed, lost = new["sun"], new["to_air"] + new["to_air_slope"] * rise
        if cell["glass_capacity"] > 0.0:
            if cell["glass_diameter"] != forced_diameter:
                forced_diameter = cell["glass_diameter"]
                forced = wind_coefficient(inputs[WIND], forced_diameter, t_air, loop.p_air)
            outward, slope = glass_loss(cell, now["glass"], t_air, forced, loop.p_air)
            sun = new["sun"] * cell["glass_sun_share"]
            gain = sun + new["glass_source"] + new["annulus"] + new["annulus_slope"] * rise - outward
            slope += new["annulus_glass_slope"]
            warming = gain / (cell["glass_capacity"] / dt + slope)
            now["glass"] += warming
            absorbed += sun
            lost += outward + slope * warming
        totals["absorbing"] += absorbed * cell["length"]
        totals["losing"] += lost * cell["length"]
    totals["heat_absorbed"] += totals["absorbing"] * dt
    totals["heat_lost"] += totals["losing"] * dt
