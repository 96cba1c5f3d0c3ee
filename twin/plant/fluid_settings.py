"""The plant file's table for the fluid."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from adapters.settings import Settings

LARGEST_VOLUME_FRACTION = 0.1


class ParticleSettings(Settings):
    type: str | None = None
    share: Annotated[float, Field(gt=0, le=1)] | None = None
    density_kg_m3: Annotated[float, Field(ge=100, le=25000)] | None = None
    heat_capacity_j_kg_k: Annotated[float, Field(ge=50, le=5000)] | None = None
    conductivity_w_m_k: Annotated[float, Field(ge=0.1, le=10000)] | None = None


class FluidSettings(Settings):
    name: str | None = None
    table: Path | None = None
    mass_fraction: float | None = None
    particles: tuple[ParticleSettings, ...] = ()
    volume_fraction: float | None = None
    correlations: Literal["sundar", "base"] = "sundar"
    film_conductivity: Literal["mixture", "base"] = "mixture"

    @property
    def is_nanofluid(self) -> bool:
        return bool(self.particles and self.volume_fraction)

    @property
    def base(self) -> "FluidSettings":
        """The same fluid with no particles."""
        return FluidSettings(name=self.name, table=self.table, mass_fraction=self.mass_fraction)
