"""A simulated year of the oil loop, from its data sheet, in `twin simulate` and in SAM. Needs the extra `bench`.

The exit status is 1 if the heat absorbed by the fluid differs by more than 3 %.
"""

import argparse
import sys
import time
from collections import Counter
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.weather.reader import Weather, read_weather
from benchmarks.sam import OIL_LOOP, sam_model
from models.components import Collector
from models.optics import angle_factor, end_loss_factor, incidence_cosine, row_shading_factor
from models.sun import sun_direction
from twin.offline.annual.run import STEP_S, run_yield
from twin.offline.annual.siting import at_weather_site
from twin.offline.annual.sky import blocks
from twin.offline.annual.table import TOTAL
from twin.plant.assembly import Assembly
from twin.plant.plant import Plant, load_plant

_GREENSBORO = Path(str(files("pvlib") / "data" / "723170TYA.CSV"))
_TOLERANCE = 0.03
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


def sam_terms(plant: Plant, weather: Weather, steps_per_hour: int) -> dict[str, float]:
    model = sam_model(plant, weather, steps_per_hour=steps_per_hour)
    model.execute()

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
    return optics | heats | dict(zip(_REST, rest, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weather", type=Path, default=_GREENSBORO, help="365 days; the loop is moved to their site")
    parser.add_argument("--sam-steps", type=int, default=1, choices=(1, 2, 4, 6, 12, 60), help="in an hour")
    options = parser.parse_args()
    try:
        weather = read_weather(options.weather)
    except InputError as error:
        parser.error(str(error))
    plant = at_weather_site(load_plant(OIL_LOOP, calibrated=False), weather)
    began = time.process_time()
    ours = twin_terms(plant, weather)
    between = time.process_time()
    theirs = sam_terms(plant, weather, options.sam_steps)
    print(f"{plant.name}, simulated on {options.weather.name}; nrel-pysam {version('nrel-pysam')}")
    print(f"{'MWh':30}{'twin':>10}{'SAM':>10}{'twin - SAM':>12}")
    for name in ours:
        print(f"{name:30}{ours[name]:10.1f}{theirs[name]:10.1f}{ours[name] - theirs[name]:+12.1f}")
    print(f"{'CPU s':30}{between - began:10.1f}{time.process_time() - between:10.1f}")
    difference = ours[_TO_FLUID] / theirs[_TO_FLUID] - 1
    print(f"The heat absorbed by the fluid differs by {difference:+.2%}; at most {_TOLERANCE:.0%} is wanted.")
    sys.exit(abs(difference) > _TOLERANCE)


if __name__ == "__main__":
    main()
