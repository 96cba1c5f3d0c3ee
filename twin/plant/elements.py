"""From the plant file's tables and the catalogue to the model's components."""

import math
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, get_args

import numpy as np

from adapters.settings import Settings
from models.components import (
    AngleModifier,
    Element,
    Extraction,
    FlatPlate,
    Injector,
    Pipe,
    Receiver,
    Separator,
    Tracking,
    Trough,
    Tube,
)
from models.optics import angle_factor
from twin.plant.documents import KeyProblem, suggestion
from twin.plant.hardware import (
    CollectorElement,
    CollectorSettings,
    InjectorElement,
    PipeElement,
    ReceiverSettings,
    SeparatorElement,
    TubeSettings,
)
from twin.plant.plates import FlatPlateElement, flat_plate, pipe_like
from twin.plant.schema import PlantSettings

_GLASS_CONDUCTIVITY = 1.04
_PIPE_CELL_M, _STEEL_ROUGHNESS_M = 25.0, 4.5e-5
_WORKING_TEMPERATURES_C = (100, 250, 400)
_WORKING_ANGLES_DEG = (15, 30, 45)
_LARGEST_ANGLE_FACTOR = 1.2


@cache
def catalogue() -> dict[str, dict[str, dict[str, Any]]]:
    return tomllib.loads(files("twin.plant").joinpath("catalogue.toml").read_text(encoding="utf-8"))


def _given(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(exclude_unset=True)


def _entry(part: str, given: dict[str, Any], key: str) -> dict[str, Any]:
    if "type" not in given:
        return {}
    if given["type"] not in catalogue()[part]:
        raise KeyProblem(
            f"{key}.type", f"no {part} is called {given['type']!r}; {suggestion(given['type'], catalogue()[part])}"
        )
    return catalogue()[part][given["type"]]


def _complete(part: str, values: dict[str, Any], key: str, optional: tuple[str, ...]) -> None:
    missing = [name for name, value in values.items() if value is None and name not in optional]
    if missing:
        fix = f"add {'it' if len(missing) == 1 else 'them'}"
        if missing == ["tracking"]:
            raise KeyProblem(key, f"tracking not given; add it, as one of {', '.join(get_args(Tracking))}")
        if values["type"] is None:
            fix += f", or pick a {part} with type = one of {', '.join(catalogue()[part])}"
        raise KeyProblem(key, f"{', '.join(missing)} not given; {fix}")


def _check_rise(rise_m: float, length_m: float, key: str) -> None:
    if abs(rise_m) > length_m:
        raise KeyProblem(f"{key}.rise_m", f"is more than the length of {length_m:g} m; give the height gained along it")


def _tube(values: dict[str, Any], key: str) -> Tube:
    inner, outer = values["inner_diameter_m"], values["outer_diameter_m"]
    if inner >= outer:
        raise KeyProblem(
            key, f"inner_diameter_m ({inner}) must be less than outer_diameter_m ({outer}); give both in metres"
        )
    return Tube(inner, outer, values["density_kg_m3"], values["heat_capacity_j_kg_k"], values["conductivity_w_m_k"])


def _receiver(given: dict[str, Any], key: str) -> Receiver:
    values = ReceiverSettings(**_entry("receiver", given, key) | given).model_dump()
    _complete("receiver", values, key, ("type",))
    absorber = _tube(values, key)
    inner, outer = values["glass_inner_diameter_m"], values["glass_outer_diameter_m"]
    if not absorber.outer_diameter < inner < outer:
        raise KeyProblem(
            key, "outer_diameter_m, glass_inner_diameter_m and glass_outer_diameter_m must rise in that order"
        )
    for t_c in _WORKING_TEMPERATURES_C:
        emittance = sum(c * t_c**power for power, c in enumerate(values["emittance"]))
        if not 0 <= emittance <= 1:
            raise KeyProblem(
                f"{key}.emittance", f"gives {emittance:.3g} at {t_c} °C; write a polynomial in °C that is from 0 to 1"
            )
    if sum(values["conditions"].values()) > 1 + 1e-9:
        raise KeyProblem(f"{key}.conditions", "the shares add up to more than 1; give each as a fraction of the length")
    return Receiver(
        absorber,
        Tube(inner, outer, values["glass_density_kg_m3"], values["glass_heat_capacity_j_kg_k"], _GLASS_CONDUCTIVITY),
        values["roughness_m"],
        values["emittance"],
        values["glass_emittance"],
        values["glass_absorptance"] / (values["glass_transmittance"] * values["absorptance"]),
        values["annulus_loss_w_m_k"],
        values["bracket_loss_w_m_k"],
        tuple((condition, share) for condition, share in values["conditions"].items() if share),
        values["hydrogen_pressure_pa"],
        values["glass_transmittance"],
    )


def _modifier(values: dict[str, Any], key: str) -> AngleModifier:
    per_degree = 1.0 if values["angle_unit"] == "deg" else math.pi / 180
    coefficients = tuple(c * per_degree**power for power, c in enumerate(values["coefficients"], start=1))
    modifier = AngleModifier(coefficients, values["includes_cosine"])
    factors = angle_factor(modifier, np.cos(np.radians(_WORKING_ANGLES_DEG)))
    for angle, factor in zip(_WORKING_ANGLES_DEG, factors, strict=True):
        if not 0 < factor <= _LARGEST_ANGLE_FACTOR:
            raise KeyProblem(
                key,
                f"passes {factor:.3g} times the beam at {angle}°; "
                "check angle_unit, and start coefficients with that of the angle's first power",
            )
    return modifier


def _collector(common: CollectorSettings, element: CollectorElement, key: str) -> Trough:
    shared, own = _given(common), _given(element)
    _entry("collector", shared, "collector")
    _entry("receiver", shared.get("receiver", {}), "collector.receiver")
    entry = _entry("collector", shared | own, key)
    receiver = entry.get("receiver", {}) | shared.get("receiver", {}) | own.get("receiver", {})
    merged = CollectorElement(**entry | shared | own)
    values = merged.model_dump()
    _complete("collector", values, key if "type" in own else "collector", ("type", "row_pitch_m"))

    def key_of(name: str) -> str:
        return f"{key if name in own else 'collector'}.{name}"

    if merged.row_pitch_m is not None and merged.row_pitch_m < values["aperture_width_m"]:
        raise KeyProblem(
            key_of("row_pitch_m"), "is less than aperture_width_m; give the distance from axis to axis in metres"
        )
    _check_rise(merged.rise_m, values["length_m"], key)
    return Trough(
        length=values["length_m"],
        aperture_width=values["aperture_width_m"],
        focal_length=values["focal_length_m"],
        optical_efficiency=values["optical_efficiency"],
        modifier=_modifier(values["modifier"], key_of("modifier")),
        tracking=values["tracking"],
        row_pitch=merged.row_pitch_m,
        receiver=_receiver(receiver, key_of("receiver")),
        cells=merged.cells,
        rise=merged.rise_m,
    )


def _pipe(settings: PlantSettings, element: PipeElement, like: Trough | FlatPlate, key: str) -> Pipe:
    _check_rise(element.rise_m, element.length_m, key)
    tube, roughness = (
        (like.receiver.absorber, like.receiver.roughness)
        if isinstance(like, Trough)
        else (pipe_like(like), _STEEL_ROUGHNESS_M)
    )
    absorber = (tube.inner_diameter, tube.outer_diameter, tube.density, tube.heat_capacity, tube.conductivity)
    values = dict(zip(TubeSettings.model_fields, (*absorber, roughness), strict=True))
    values |= {"loss_w_m_k": settings.pipe.loss_w_m_k} | _given(settings.pipe) | _given(element)
    cells = element.cells or math.ceil(element.length_m / _PIPE_CELL_M)
    return Pipe(
        element.length_m, _tube(values, key), values["roughness_m"], values["loss_w_m_k"], cells, element.rise_m
    )


def _check_order(settings: PlantSettings) -> None:
    kinds = ["collector" if element.kind == "flat-plate" else element.kind for element in settings.loop.elements]
    tubes = ("collector", "pipe")
    if "collector" not in kinds:
        raise KeyProblem("loop.elements", 'there is no collector; add { kind = "collector" }')
    if kinds.count("separator") > 1:
        raise KeyProblem("loop.elements", "a loop can have one separator; remove the others")
    for number, (before, kind, after) in enumerate(zip([None, *kinds], kinds, [*kinds[1:], None], strict=False), 1):
        if kind not in tubes and not (after in tubes and (before in tubes or kind != "separator")):
            place = "between two collectors or pipes" if kind == "separator" else "before a collector or pipe"
            raise KeyProblem(f"loop.elements[{number}]", f"a loop's {kind} must stand {place}; add a short pipe")


def build_elements(settings: PlantSettings) -> tuple[Element, ...]:
    _check_order(settings)
    keyed = {f"loop.elements[{number}]": element for number, element in enumerate(settings.loop.elements, 1)}
    collectors = {
        key: flat_plate(each, key) if isinstance(each, FlatPlateElement) else _collector(settings.collector, each, key)
        for key, each in keyed.items()
        if isinstance(each, CollectorElement | FlatPlateElement)
    }
    elements: list[Element] = []
    for key, element in keyed.items():
        if key in collectors:
            elements.append(collectors[key])
        elif isinstance(element, PipeElement):
            elements.append(_pipe(settings, element, next(iter(collectors.values())), key))
        elif isinstance(element, SeparatorElement):
            elements.append(Separator(element.drum_capacity_kg))
        else:
            elements.append(Injector() if isinstance(element, InjectorElement) else Extraction())
    return tuple(elements)
