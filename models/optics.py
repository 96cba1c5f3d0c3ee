"""From the beam to the sunlight that a trough's absorber takes up."""

import numpy as np

from models.components import AngleModifier, Collector, Tracking
from models.jit import Array


def incidence_cosine(tracking: Tracking, sun: Array, latitude: float) -> Array:
    """A trough turns about its axis, so only the sun's component along the axis is lost."""
    east, north, up = sun
    if tracking == "two-axis":
        return np.ones(len(up))
    if tracking == "polar":
        along = north * np.cos(np.radians(latitude)) + up * np.sin(np.radians(latitude))
    else:
        along = east if tracking == "east-west" else north
    return np.asarray(np.sqrt(np.maximum(1 - along**2, 0)))


def angle_factor(modifier: AngleModifier, cosine: Array) -> Array:
    """The cosine of incidence times the incidence angle modifier."""
    angle = np.degrees(np.arccos(np.minimum(cosine, 1)))
    terms = np.zeros_like(angle)
    for coefficient in reversed(modifier.coefficients):
        terms = (terms + coefficient) * angle
    return np.maximum(cosine + terms if modifier.includes_cosine else cosine * (1 + terms), 0)


def end_loss_factor(collector: Collector, cosine: Array) -> Array:
    """The share of the receiver that oblique light still reaches (Lippke 1995)."""
    tangent = np.sqrt(np.maximum(1 - cosine**2, 0)) / np.maximum(cosine, 1e-9)
    return np.asarray(np.maximum(1 - collector.focal_length * tangent / collector.length, 0))


def row_shading_factor(collector: Collector, cosine: Array, up: Array) -> Array:
    """The share of the aperture that the next row leaves in the sun (Stuetzle 2002)."""
    if collector.row_pitch is None:
        return np.asarray(up > 0, float)
    return np.asarray(np.clip(collector.row_pitch / collector.aperture_width * up / np.maximum(cosine, 1e-9), 0, 1))


def absorbed_per_dni(collector: Collector, cosine: Array, up: Array) -> Array:
    """W/m on the absorber for each W/m² of beam, in full focus. `up` is the cosine of the sun's zenith angle."""
    geometry = end_loss_factor(collector, cosine) * row_shading_factor(collector, cosine, up)
    return collector.aperture_width * collector.optical_efficiency * angle_factor(collector.modifier, cosine) * geometry
