"""A plant's loop in SAM's physical trough model, from its data sheet. Needs the extra `bench`.

Run as a module, it measures the CPU time that each further day costs SAM at 1-minute steps.
"""

import argparse
import math
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adapters.weather.reader import Weather
from models.components import Collector, Pipe
from twin.offline.annual.run import operation_of
from twin.offline.annual.sky import blocks, clear_year
from twin.plant.field import load_plant
from twin.plant.plant import Plant

OIL_LOOP = Path(__file__).resolve().parents[1] / "config" / "oil-loop.toml"
MIDSUMMER = 171
"""21 June, in days from the start of the year."""
_DAY_S = 86400
_VP1, _AIR, _STEEL_321H = 21, 1, 3
_ABSORPTANCE, _TRANSMITTANCE, _GLASS_ABSORPTANCE, _ANNULUS_TORR = 0.96, 0.964, 0.02, 1e-4
"""The PTR70's, as in the catalogue. SAM's optical efficiency is made the plant's whatever the first two are."""


def _resource(plant: Plant, weather: Weather, step_s: float) -> dict[str, Any]:
    """SAM steps from one row of weather to the next, whatever `time_steps_per_hour` says, so it gets a row a step.

    It wants 365 days from 1 January. Humidity matters only to its power cycle.
    """
    parts = list(blocks(weather, plant.site, step_s))
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in weather.values}
    local = pd.to_datetime(np.concatenate([part.times for part in parts]) + weather.zone_h * 3600, unit="s")
    stamps = {part: getattr(local, part).tolist() for part in ("year", "month", "day", "hour")}
    stamps["minute"] = (local.minute + local.second / 60).tolist()
    site, ones = plant.site, np.ones(len(local))
    series = {
        "dn": values["dni_w_m2"],
        "gh": values["ghi_w_m2"],
        "df": 0 * ones,
        "tdry": values["t_amb_c"],
        "tdew": values["t_amb_c"] - 10,
        "rhum": 50 * ones,
        "wspd": values.get("wind_m_s", 2 * ones),
        "pres": site.air_pressure / 100 * ones,
    }
    place = {"lat": site.latitude, "lon": site.longitude, "elev": site.altitude, "tz": weather.zone_h}
    return place | stamps | {name: each.tolist() for name, each in series.items()}


def _collector(collector: Collector) -> dict[str, Any]:
    """SAM takes four types of collector, and four types of receiver in four conditions. All are made the same."""
    receiver, width, focal_length = collector.receiver, collector.aperture_width, collector.focal_length
    tube, glass = receiver.absorber, receiver.glass
    by_collector = {
        "A_aperture": width * collector.length,
        "W_aperture": width,
        "L_SCA": collector.length,
        "L_aperture": collector.length,
        "ColperSCA": 1,
        "Ave_Focal_Length": focal_length + width**2 / (48 * focal_length),  # the mean way from mirror to focus
        "Rho_mirror_clean": collector.optical_efficiency / (_ABSORPTANCE * _TRANSMITTANCE),
        **dict.fromkeys(("TrackingError", "GeomEffects", "Dirt_mirror", "Error"), 1),
    }
    by_receiver = {
        "D_2": tube.inner_diameter,
        "D_3": tube.outer_diameter,
        "D_4": glass.inner_diameter,
        "D_5": glass.outer_diameter,
        "Rough": receiver.roughness,
        "AbsorberMaterial": _STEEL_321H,
        "alpha_abs": _ABSORPTANCE,
        "Tau_envelope": _TRANSMITTANCE,
        "alpha_env": _GLASS_ABSORPTANCE,
        "AnnulusGas": _AIR,
        "P_a": _ANNULUS_TORR,
        **dict.fromkeys(("EPSILON_4", "EPSILON_5"), receiver.glass_emittance),
        **dict.fromkeys(("Shadowing", "Dirt_HCE", "GlazingIntactIn"), 1),
    }
    per_radian = [c * math.degrees(1) ** power for power, c in enumerate(collector.modifier.coefficients, 1)]
    emittance = [[t, float(np.polyval(receiver.emittance[::-1], t))] for t in range(0, 501, 25)]
    steel = math.pi / 4 * (tube.outer_diameter**2 - tube.inner_diameter**2) * tube.density * tube.heat_capacity
    return {
        **{name: [value] * 4 for name, value in by_collector.items()},
        **{name: [[value] * 4] * 4 for name, value in by_receiver.items()},
        "HCE_FieldFrac": [[1, 0, 0, 0]] * 4,
        "IAM_matrix": [[1, *per_radian]] * 4,
        "epsilon_3_11": emittance,
        "mc_bal_sca": steel / 3600,
        "Row_Distance": collector.row_pitch,
        "azimuth": 0,
        "tilt": 0,
    }


def sam_model(plant: Plant, weather: Weather, *, first_day: int = 0, days: int = 365, step_s: float = 3600) -> Any:
    """A `TroughPhysical` for one loop of equal north-south troughs with Therminol VP-1, ready to `execute()`.

    What the plant file does not describe is made as small as SAM allows: headers, stow angles and start-up delays.
    The power cycle and the store are large enough to take all the heat.
    """
    from PySAM import TroughPhysical

    operation = operation_of(plant)
    collectors = [each for each in plant.elements if isinstance(each, Collector)]
    collector = collectors[0]
    usual = collector.tracking == "north-south" and collector.modifier.includes_cosine and collector.row_pitch
    if not usual or len(set(collectors)) > 1 or plant.settings.fluid.name != "therminol-vp1":
        raise ValueError(f"{plant.path}: only a loop like that of {OIL_LOOP.name} can be mapped to SAM")
    links = [
        after for before, after in pairwise(plant.elements[:-1]) if before == collector and isinstance(after, Pipe)
    ]
    link = min(links, key=lambda pipe: pipe.length)
    aperture = collector.aperture_width * collector.length * len(collectors)
    model, resource = TroughPhysical.default("PhysicalTroughNone"), _resource(plant, weather, step_s)
    inputs = _collector(collector) | {
        "solar_resource_data": resource,
        "time_start": first_day * _DAY_S,
        "time_stop": (first_day + days) * _DAY_S,
        "time_steps_per_hour": len(resource["dn"]) // 8760,
        "trough_loop_control": [len(collectors), *(x for n in range(len(collectors), 0, -1) for x in (1, 1, n))],
        "use_solar_mult_or_aperture_area": 1,
        "specified_total_aperture": aperture * 0.999,  # SAM rounds up to whole loops
        "FieldConfig": 1,
        "Fluid": _VP1,
        "T_loop_in_des": operation.t_in_c,
        "T_loop_out": operation.t_out_c,
        "T_startup": operation.t_in_c,
        "T_shutdown": operation.t_in_c,
        "T_fp": operation.freeze_protection_c or plant.fluid.t_lowest - 273.15,
        "m_dot_htfmin": operation.least_flow_kg_s,
        "m_dot_htfmax": operation.most_flow_kg_s,
        "eta_pump": plant.settings.loop.pump_efficiency,
        "Distance_SCA": [link.length] * 4,
        "Pipe_hl_coef": link.loss_conductance / (math.pi * link.tube.inner_diameter),
        "theta_dep": 0,
        "theta_stow": 180,
        "wind_stow_speed": 100,
        **dict.fromkeys(("mc_bal_cold", "mc_bal_hot", "rec_su_delay", "rec_qf_delay"), 0),
        **dict.fromkeys(("L_power_block_piping", "include_fixed_power_block_runner", "northsouth_field_sep"), 0),
        **dict.fromkeys(("L_xpan_hdr", "L_xpan_rnr", "Min_rnr_xpans"), 0),
        "P_ref": aperture * 500e-6 * model.value("eta_ref"),  # a cycle that takes 500 W for each m²
        "tshours": 12,
        "store_fluid": _VP1,
        "h_tank_in": 6,
        "h_tank_min": 0.2,
    }
    for name, value in inputs.items():
        model.value(name, value)
    return model


def cpu_seconds(plant: Plant, weather: Weather, first_day: int, days: int, step_s: float = 60) -> float:
    """Of one run, SAM's own set-up included."""
    model = sam_model(plant, weather, first_day=first_day, days=days, step_s=step_s)
    began = time.process_time()
    model.execute()
    return time.process_time() - began


def cpu_seconds_a_day(plant: Plant, weather: Weather, first_day: int = MIDSUMMER, days: int = 5) -> float:
    """What each of `days` further days adds to a run of one day, at 1-minute steps."""
    return (cpu_seconds(plant, weather, first_day, 1 + days) - cpu_seconds(plant, weather, first_day, 1)) / days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=5, choices=range(1, 101), metavar="N")
    plant, days = load_plant(OIL_LOOP, calibration=False), parser.parse_args().days
    seconds = cpu_seconds_a_day(plant, clear_year(plant.site, 25), days=days)
    print(f"SAM at 1-minute steps: {seconds:.2f} CPU s for each further clear day of {plant.name}")


if __name__ == "__main__":
    main()
