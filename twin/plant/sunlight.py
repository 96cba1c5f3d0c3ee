"""A plant's irradiance and focus signals, as light on each of its collectors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.components import Collector, FlatPlate, Trough
from models.jit import Array
from models.loop import layout
from models.optics import Light, incidence_cosine, plate_light, row_shading_factor, tilt_cosine, trough_light
from models.sky import Irradiance, beam_and_diffuse
from models.sun import erbs_dni, sun_direction
from twin.plant.calibration import MODIFIER_ANGLE_DEG
from twin.plant.plant import Plant
from twin.plant.signals import IRRADIANCES


@dataclass(frozen=True)
class Exposure:
    """Of all collectors that are alike."""

    collector: Collector
    numbers: list[int]
    """Counted from 0."""
    dni: Array
    cosine: Array
    up: Array
    light: Light

    @property
    def area(self) -> float:
        return self.collector.length * self.collector.aperture_width

    @property
    def shaded(self) -> np.ndarray:
        return np.asarray(row_shading_factor(self.collector, self.cosine, self.up) < 1)


def _irradiance(values: Mapping[str, Array]) -> Irradiance:
    return Irradiance(*(np.maximum(values[name], 0) if name in values else None for name in IRRADIANCES))


class Sunlight:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._site = plant, plant.site
        self._alike: dict[Collector, list[int]] = {}
        for number, collector in enumerate(each for each in plant.elements if isinstance(each, Collector)):
            self._alike.setdefault(collector, []).append(number)

    def at_times(self, times: Array, values: Mapping[str, Array]) -> list[Exposure]:
        sun, given, latitude, found = sun_direction(self._site, times), _irradiance(values), self._site.latitude, []
        for collector, numbers in self._alike.items():
            cosine = incidence_cosine(collector.tracking, sun, latitude)
            if isinstance(collector, FlatPlate):
                cosine = cosine * (sun[2] > 0)
                tilt = tilt_cosine(collector.tracking, sun, cosine, latitude)
                dni, diffuse = beam_and_diffuse(given, cosine, sun[2], tilt, lambda ghi: erbs_dni(ghi, sun, times))
                light = plate_light(collector, dni, diffuse, cosine, sun[2], tilt)
            else:
                assert isinstance(collector, Trough)
                dni = erbs_dni(values["ghi_w_m2"], sun, times) if given.direct_normal is None else given.direct_normal
                light = trough_light(collector, dni, cosine, sun[2])
            found.append(Exposure(collector, numbers, dni, cosine, sun[2], light))
        return found

    def at_angle(self, incidence_deg: Array, values: Mapping[str, Array]) -> list[Exposure]:
        """With no shade from other rows. Light on a plane is all beam, but for what `dni` or `dti` say is not."""
        cosine, given, found = np.cos(np.radians(incidence_deg)), _irradiance(values), []
        up, level = np.full_like(cosine, np.inf), np.ones_like(cosine)
        given = given._replace(global_horizontal=None)
        if given.direct_normal is None and given.diffuse_on_plane is None:
            given = given._replace(diffuse_on_plane=np.zeros_like(cosine))
        dni, diffuse = beam_and_diffuse(given, cosine, up, level, np.zeros_like)
        for collector, numbers in self._alike.items():
            if isinstance(collector, FlatPlate):
                light = plate_light(collector, dni, diffuse, cosine, up, level)
            else:
                assert isinstance(collector, Trough)
                light = trough_light(collector, values.get("dni_w_m2", dni).clip(0), cosine, up)
            found.append(Exposure(collector, numbers, dni, cosine, up, light))
        return found

    def on_plane(self, times: Array, values: Mapping[str, Array]) -> dict[str, Array]:
        """What sensors in the plane of the first flat plate would read."""
        for each in self.at_times(times, values):
            if isinstance(each.collector, FlatPlate):
                return {"gti_w_m2": each.light.sunlight, "dti_w_m2": each.light.sunlight - each.dni * each.cosine}
        return {}

    def fill(self, rows: Array, columns: list[int], exposures: list[Exposure], values: Mapping[str, Array]) -> None:
        """Write the light's columns of the kernel's inputs. `columns` has one for each collector."""
        value = self._plant.calibration.value
        sunlight = facing = lit = focused = np.zeros(len(rows))
        for each in exposures:
            light, collector, area = each.light, each.collector, each.area * len(each.numbers)
            angle = np.degrees(np.arccos(np.minimum(each.cosine, 1))) / MODIFIER_ANGLE_DEG
            fitted = np.maximum(1 + angle * (value("modifier_linear") + angle * value("modifier_quadratic")), 0)
            gain = value("optical_scale") * collector.optical_efficiency * collector.aperture_width
            absorbed = gain * (light.beam * fitted + light.diffuse * value("diffuse_scale"))
            reaching = light.beam + light.diffuse
            sunlight, facing, lit = (
                sunlight + area * light.sunlight,
                facing + area * light.facing,
                lit + area * reaching,
            )
            for number in each.numbers:
                focus = values.get(f"focus_{number + 1}", values.get("focus", 1.0))
                focus = np.minimum(np.maximum(focus, 0), 1) if isinstance(collector, Trough) else 1.0
                rows[:, columns[number]] = absorbed * focus
                focused = focused + each.area * reaching * focus
        rows[:, layout.SUNLIGHT], rows[:, layout.FACING_LIGHT] = sunlight, facing
        rows[:, layout.UNSHADED_LIGHT], rows[:, layout.FOCUSED_LIGHT] = lit, focused
        rows[:, layout.GEOMETRY_LOSS] = 1 - lit / np.maximum(sunlight, 1e-9)
