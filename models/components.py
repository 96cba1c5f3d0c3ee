"""The parts of a loop, as plain data in SI units. Angles are in degrees."""

from dataclasses import dataclass
from typing import Literal

Tracking = Literal["east-west", "north-south", "polar", "two-axis"]
Condition = Literal["hydrogen", "lost_vacuum", "broken_glass"]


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
    conditions: tuple[tuple[Condition, float], ...] = ()
    """The shares of the length that are not under vacuum."""
    hydrogen_pressure: float = 133.322
    glass_transmittance: float = 1.0


@dataclass(frozen=True)
class AngleModifier:
    """`lead + c1 θ + c2 θ² + ...`, where the lead is cos θ if the fit includes the cosine, and otherwise 1."""

    coefficients: tuple[float, ...]
    includes_cosine: bool


@dataclass(frozen=True)
class ModifierTable:
    """At even steps from 0° to 90°, without the cosine."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class Fixed:
    tilt: float
    azimuth: float
    """Clockwise from north."""


@dataclass(frozen=True, kw_only=True)
class Collector:
    length: float
    aperture_width: float
    optical_efficiency: float
    modifier: AngleModifier | ModifierTable
    tracking: Tracking | Fixed
    row_pitch: float | None
    cells: int
    rise: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Trough(Collector):
    focal_length: float
    receiver: Receiver


@dataclass(frozen=True)
class TopLoss:
    covers: int
    tilt: float
    plate_emittance: float
    cover_emittance: float
    edge_factor: float


@dataclass(frozen=True)
class Risers:
    """A plate's parallel tubes. Capacity and resistance are for one m² of plate."""

    count: float
    diameter: float
    plate_capacity: float
    plate_resistance: float | None
    """From the plate to the tubes. None if the plate is taken to be at the fluid's temperature."""
    flow_resistance: float
    """Pa over the square of the flow, on top of the tubes' friction."""


@dataclass(frozen=True, kw_only=True)
class FlatPlate(Collector):
    """Its aperture width is its area for each metre of the fluid's path."""

    diffuse_modifier: float
    rows: int
    height: float
    losses: tuple[float, float, float]
    """a1, a2 and a3 of ISO 9806. Any top loss comes on top."""
    top_loss: TopLoss | None
    risers: Risers
    max_rotation: float | None = None
    """Degrees to either side, for a tracker with one axis."""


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


Element = Trough | FlatPlate | Pipe | Injector | Extraction | Separator
