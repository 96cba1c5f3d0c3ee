"""A simulated year of the oil loop, from its data sheet, in `twin simulate` and in SAM. Needs the extra `bench`.

To account for the difference, the twin is run again with two of SAM's assumptions, one after the other. The exit
status is 1 if the heat absorbed by the fluid then still differs by more than 3 %.
"""

import argparse
import sys
from collections import Counter
from dataclasses import replace
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.weather.reader import Weather, read_weather
from benchmarks.sam import OIL_LOOP, sam_model
from models.components import Collector, Pipe
from models.constants import ZERO_CELSIUS
from models.fluids.table import LIQUID, liquid_enthalpy, locate, single_phase
from models.optics import angle_factor, end_loss_factor, incidence_cosine, row_shading_factor
from models.sun import sun_direction
from twin.offline.annual.run import STEP_S, run_yield
from twin.offline.annual.siting import at_weather_site
from twin.offline.annual.sky import blocks
from twin.offline.annual.table import TOTAL
from twin.plant.assembly import Assembly
from twin.plant.field import load_plant
from twin.plant.plant import Plant

_GREENSBORO = Path(str(files("pvlib") / "data" / "723170TYA.CSV"))
_TOLERANCE, _NIGHT_C = 0.03, 200.0
_OPTICS = "beam on the aperture's area", "after row shading", "after cosine and modifier", "after end loss"
_ON_ABSORBER, _RECEIVER_LOSS, _TO_FLUID = "taken up by the absorber", "receiver loss", "absorbed by the fluid"
_REST = "piping loss", "freeze protection", "delivered", "pump"


def twin_terms(plant: Plant, weather: Weather) -> dict[str, float]:
    """In MWh. The sunlight that the glass takes up is left out of gain and loss alike, as SAM leaves it out."""
    collector = next(each for each in plant.elements if isinstance(each, Collector))
    terms: Counter[str] = Counter()
    area = Assembly(plant).aperture_m2
    for block in blocks(weather, plant.site, STEP_S):
        sun = sun_direction(plant.site, block.times)
        cosine = incidence_cosine(collector.tracking, sun, plant.site.latitude)
        factors = [
            block.values["dni_w_m2"] * area * block.dt / 3.6e9,
            row_shading_factor(collector, cosine, sun[2]),
            angle_factor(collector.modifier, cosine),
            end_loss_factor(collector, cosine),
        ]
        terms.update(dict(zip(_OPTICS, np.cumprod(factors, axis=0).sum(axis=1), strict=True)))
    year = {name: kwh / 1e3 for name, kwh in run_yield(plant, weather).rows[TOTAL].items()}
    on_absorber = year["absorbed_kwh"] / (1 + collector.receiver.glass_sun_share)
    to_fluid = year["absorbed_kwh"] - year["collector_loss_kwh"]
    rest = (year[name] for name in ("pipe_loss_kwh", "freeze_protection_kwh", "heat_kwh", "pump_kwh"))
    heats = {_ON_ABSORBER: on_absorber, _RECEIVER_LOSS: on_absorber - to_fluid, _TO_FLUID: to_fluid}
    return dict(terms) | heats | dict(zip(_REST, rest, strict=True))


def sam_terms(plant: Plant, weather: Weather, step_s: float) -> tuple[dict[str, float], float]:
    """In MWh; and the heat capacity in J/K that SAM's loop shows as it cools in the dark."""
    model = sam_model(plant, weather, step_s=step_s)
    model.execute()
    steps_per_hour = model.value("time_steps_per_hour")

    def series(name: str) -> np.ndarray:
        return np.array(getattr(model.Outputs, name))

    def mwh(name: str) -> float:
        return float(series(name).sum() / steps_per_hour)

    factors = [
        series("beam") * model.Outputs.total_aperture / 1e6 / steps_per_hour,
        series("RowShadow_ave"),
        series("CosTh_ave") * series("IAM_ave"),
        series("EndLoss_ave"),
    ]
    to_fluid, loss = mwh("q_dot_rec_abs"), mwh("q_dot_rec_thermal_loss")
    rest = map(mwh, ("q_dot_piping_loss", "q_dot_freeze_prot", "q_dot_htf_sf_out", "W_dot_field_pump"))
    optics = dict(zip(_OPTICS, np.cumprod(factors, axis=0).sum(axis=1), strict=True))
    heats = {_ON_ABSORBER: to_fluid + loss, _RECEIVER_LOSS: loss, _TO_FLUID: to_fluid}
    t_c = (series("T_rec_cold_in") + series("T_rec_hot_out")) / 2
    cooling = np.flatnonzero((series("beam") == 0) & (abs(t_c - _NIGHT_C) < 20))[1:]
    released = series("e_dot_field_int_energy")[cooling] * 3.6e9 / steps_per_hour
    capacity = float(np.median(released / (t_c[cooling] - t_c[cooling - 1])))
    return optics | heats | dict(zip(_REST, rest, strict=True)), capacity


def with_sam_s_shading(plant: Plant, weather: Weather) -> Weather:
    """SAM takes a row that is more than half in shade for wholly dark."""
    collector = next(each for each in plant.elements if isinstance(each, Collector))
    parts = list(blocks(weather, plant.site, STEP_S))
    times = np.concatenate([part.times for part in parts])
    values = {name: np.concatenate([part.values[name] for part in parts]) for name in weather.values}
    sun = sun_direction(plant.site, times)
    lit = row_shading_factor(collector, incidence_cosine(collector.tracking, sun, plant.site.latitude), sun[2])
    return replace(
        weather, times=times, period_s=parts[0].dt, values=values | {"dni_w_m2": values["dni_w_m2"] * (lit >= 0.5)}
    )


def with_capacity(plant: Plant, capacity: float) -> tuple[Plant, float]:
    """The plant with pipe that loses no heat added at both ends, up to this heat capacity; and the one that it had."""
    pipe, cells = next(each for each in plant.elements if isinstance(each, Pipe)), Assembly(plant).loop.cells
    h = liquid_enthalpy(plant.fluid, 1e6, _NIGHT_C + ZERO_CELSIUS)
    oil = single_phase(plant.fluid, locate(plant.fluid, 1e6), LIQUID, h)
    per_metre = cells["wall_capacity"] + cells["area"] * oil.density * oil.heat_capacity
    own = float(per_metre @ cells["length"])
    added = replace(pipe, length=(capacity - own) / per_metre.mean() / 2, loss_conductance=0.0, cells=4)
    return replace(plant, elements=(added, *plant.elements, added)), own


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weather", type=Path, default=_GREENSBORO, help="365 days; the loop is moved to their site")
    parser.add_argument("--sam-step", type=int, default=3600, choices=(60, 300, 600, 900, 3600), help="in seconds")
    options = parser.parse_args()
    try:
        weather = read_weather(options.weather)
    except InputError as error:
        parser.error(str(error))
    plant = at_weather_site(load_plant(OIL_LOOP, calibration=False), weather)
    theirs, capacity = sam_terms(plant, weather, options.sam_step)
    shaded, (heavy, own) = with_sam_s_shading(plant, weather), with_capacity(plant, capacity)
    runs = {
        "SAM": theirs,
        "twin": twin_terms(plant, weather),
        "+ shading": twin_terms(plant, shaded),
        "+ capacity": twin_terms(heavy, shaded),
    }
    print(f"{plant.name}, simulated on {options.weather.name}; nrel-pysam {version('nrel-pysam')}")
    print(f"Heat capacity at {_NIGHT_C:g} °C: {own / 1e6:.1f} MJ/K, and {capacity / 1e6:.1f} MJ/K in SAM")
    print(f"{'MWh':30}" + "".join(f"{run:>12}" for run in runs))
    for name in theirs:
        print(f"{name:30}" + "".join(f"{terms[name]:12.1f}" for terms in runs.values()))
    differences = [terms[_TO_FLUID] / theirs[_TO_FLUID] - 1 for terms in runs.values()]
    print(f"{_TO_FLUID + ', to SAM':30}" + "".join(f"{difference:+12.2%}" for difference in differences))
    sys.exit(bool(abs(differences[-1]) > _TOLERANCE))


if __name__ == "__main__":
    main()
