"""Cutting a sequence of elements into cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.components import Collector, Element, Extraction, Injector, Pipe, Separator, Tube
from models.jit import Array, Records
from models.loop.layout import CELL, FIXED_INPUTS, NONE


@dataclass(frozen=True)
class Mesh:
    cells: Records
    spans: tuple[range, ...]
    """The cells of each element. A port's span is empty, and starts at the cell that it feeds or drains."""
    columns: tuple[int, ...]
    """Each element's first input column, or NONE."""
    input_count: int
    drum_capacity: float

    @property
    def ends(self) -> Array:
        """The distance of each cell's outlet from the loop's inlet."""
        return np.cumsum(self.cells["length"], dtype=float)


def _ring(tube: Tube) -> tuple[float, float, float]:
    """Heat capacity and radial resistance of one metre of tube, and its axial conductivity times area."""
    area = math.pi / 4 * (tube.outer_diameter**2 - tube.inner_diameter**2)
    resistance = math.log(tube.outer_diameter / tube.inner_diameter) / (2 * math.pi * tube.conductivity)
    return area * tube.density * tube.heat_capacity, resistance, area * tube.conductivity


def _tube_cells(element: Collector | Pipe, tube: Tube, roughness: float) -> Records:
    cells = np.zeros(element.cells, CELL)
    cells["length"], cells["rise"] = element.length / element.cells, element.rise / element.cells
    cells["diameter"], cells["area"] = tube.inner_diameter, math.pi / 4 * tube.inner_diameter**2
    cells["relative_roughness"], cells["wall_diameter"] = roughness / tube.inner_diameter, tube.outer_diameter
    cells["wall_capacity"], resistance, cells["wall_axial"] = _ring(tube)
    cells["wall_resistance"] = resistance / 2  # the wall's temperature is the one half-way through it
    cells["friction_scale"] = cells["boiling_friction_scale"] = cells["film_scale"] = cells["loss_scale"] = 1.0
    cells["slip_scale"] = 1.0
    cells["sun_column"] = cells["injection_column"] = cells["extraction_column"] = NONE
    return cells


def _collector_cells(collector: Collector, column: int) -> Records:
    receiver = collector.receiver
    cells = _tube_cells(collector, receiver.absorber, receiver.roughness)
    for power, coefficient in enumerate(receiver.emittance):
        cells[f"emittance_{power}"] = coefficient
    cells["glass_capacity"], cells["glass_resistance"], cells["glass_axial"] = _ring(receiver.glass)
    cells["glass_diameter"], cells["glass_emittance"] = receiver.glass.outer_diameter, receiver.glass_emittance
    diameters = receiver.absorber.outer_diameter / receiver.glass.inner_diameter
    cells["glass_reflection"] = (1 / receiver.glass_emittance - 1) * diameters
    cells["glass_sun_share"], cells["sun_column"] = receiver.glass_sun_share, column
    cells["annulus_conductance"], cells["air_conductance"] = receiver.annulus_conductance, receiver.bracket_conductance
    return cells


def build_mesh(elements: Sequence[Element]) -> Mesh:
    """Ports and separators must be followed by a collector or pipe; one of each kind may precede it."""
    parts: list[Records] = []
    waiting: dict[str, int] = {}
    spans, columns = [], []
    count, column, drum_capacity = 0, FIXED_INPUTS, 0.0
    for element in elements:
        columns.append(NONE if isinstance(element, Pipe | Separator) else column)
        start = count
        if isinstance(element, Collector | Pipe):
            if isinstance(element, Collector):
                parts.append(_collector_cells(element, column))
                column += 1
            else:
                parts.append(_tube_cells(element, element.tube, element.roughness))
                parts[-1]["air_conductance"] = element.loss_conductance
            while waiting:
                field, port_column = waiting.popitem()
                parts[-1][field][0] = port_column
            count += element.cells
        elif isinstance(element, Injector):
            waiting["injection_column"] = column
            column += 2
        elif isinstance(element, Extraction):
            waiting["extraction_column"] = column
            column += 1
        else:
            parts[-1]["separates"][-1], drum_capacity = 1, element.drum_capacity
        spans.append(range(start, count))
    return Mesh(np.concatenate(parts), tuple(spans), tuple(columns), column, drum_capacity)
