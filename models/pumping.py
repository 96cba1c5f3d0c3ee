"""The power that a pump draws."""

from models.jit import Array


def pump_power(flow: Array, pressure_drop: Array, density: Array, efficiency: float) -> Array:
    """In W, from kg/s, Pa and kg/m³."""
    return flow * pressure_drop / (density * efficiency)
