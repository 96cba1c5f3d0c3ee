"""The power that it takes to drive a loop's flow."""

from models.jit import Array


def pump_power(flow: Array, pressure_drop: Array, density: Array, efficiency: float) -> Array:
    """In W, from the mass flow and the density at the pump."""
    return flow * pressure_drop / (density * efficiency)
