"""The parts of a loop, as plain data in SI units. Angles are in degrees."""

from dataclasses import dataclass
from typing import Literal

Tracking = Literal["east-west", "north-south", "polar", "two-axis"]


@dataclass(frozen=True)
class Tube:
    inner_diameter: float
    outer_diameter: float
    density: float
    heat_capacity: float
    conductivity: float


@dataclass(frozen=True)
class Receiver:
    absorber: Tube
    glass: Tube
    roughness: float
    emittance: tuple[float, ...]
    """Up to three coefficients of a polynomial in °C."""
    glass_emittance: float
    glass_sun_share: float
    """Sunlight absorbed by the glass for each watt absorbed by the absorber."""
    annulus_conductance: float
    bracket_conductance: float


@dataclass(frozen=True)
class AngleModifier:
    """`lead + c1 θ + c2 θ² + ...`, where the lead is cos θ if the fit includes the cosine, and otherwise 1."""

    coefficients: tuple[float, ...]
    includes_cosine: bool


@dataclass(frozen=True)
class Collector:
    length: float
    aperture_width: float
    focal_length: float
    optical_efficiency: float
    modifier: AngleModifier
    tracking: Tracking
    row_pitch: float | None
    receiver: Receiver
    cells: int
    rise: float = 0.0


@dataclass(frozen=True)
class Pipe:
    length: float
    tube: Tube
    roughness: float
    loss_conductance: float
    cells: int
    rise: float = 0.0


@dataclass(frozen=True)
class Injector:
    """Adds liquid to the next element."""


@dataclass(frozen=True)
class Extraction:
    """Takes fluid from the next element."""


@dataclass(frozen=True)
class Separator:
    """Lets only vapour go on. The liquid falls into a drum, from which it is recirculated or overflows."""

    drum_capacity: float


Element = Collector | Pipe | Injector | Extraction | Separator
