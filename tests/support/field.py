"""A simulated field: its plant file, and a log in which every loop is a little different."""

import numpy as np
import pandas as pd

from models.loop import layout
from tests.support.needs import ROOT
from tests.support.plants import write_plant
from tests.support.simulation import CLOUDS, HOUR, START, example, simulated_log
from twin.plant.assembly import Assembly

OIL_FIELD = ROOT / "config" / "oil-field.toml"
_FLOW_SPREAD, _OPTICS_SPREAD, _OFFSET_SPREAD_K = 0.007, 0.005, 0.2
"""Standard deviations between healthy loops, of which the twin is not told."""


def write_field(folder, changes=None, **loops):
    subfields = [{"name": name, "loops": count} for name, count in loops.items()]
    return write_plant(folder, {"subfields": subfields, "overrides": None} | (changes or {}), like=OIL_FIELD)


def field_log(field, hours, *, flow=None, optics=None, at_h=0.0, start=START, period_s=30):
    """From `at_h`, the loops named in `flow` and `optics` have those factors. Other loops get the flow that is left."""
    driven = simulated_log(
        example(sampling={"period_s": period_s}), hours, clouds=CLOUDS, start=start, t_out_c=375, most_flow_kg_s=12
    )
    times, count, random = driven.time_ms / 1e3, len(driven), np.random.default_rng(1)
    late, true = times - times[0] >= at_h * HOUR, dict(driven.values) | {"focus": driven.values["focus_1"]}
    true = {
        name: true[name] for name in ("dni_w_m2", "t_amb_c", "wind_m_s", "m_in_kg_s", "t_in_c", "p_out_bar", "focus")
    }
    columns = {name: true[name] for name in ("dni_w_m2", "t_amb_c", "wind_m_s")}
    for subfield in dict.fromkeys(plant.subfield for plant in field.loops):
        loops = [plant for plant in field.loops if plant.subfield == subfield]
        weights = [random.normal(1, _FLOW_SPREAD) * np.where(late, (flow or {}).get(p.loop, 1), 1) for p in loops]
        total = len(loops) * true["m_in_kg_s"]
        columns[f"{subfield}.m_subfield_kg_s"] = total * random.normal(1, 0.002, count)
        columns |= {f"{subfield}.{name}": true[name] for name in ("t_in_c", "p_out_bar")}
        for plant, weight in zip(loops, weights, strict=True):
            assembly = Assembly(plant)
            rows, model = assembly.inputs(times, true), assembly.new_model()
            rows[:, layout.M_IN] = total * weight / np.sum(weights, axis=0)
            gain = random.normal(1, _OPTICS_SPREAD) * np.where(late, (optics or {}).get(plant.loop, 1), 1)
            rows[:, assembly.sun_columns] *= gain[:, None]
            model.start(rows[0])
            shown = assembly.readings(model.run(np.diff(times, prepend=times[0]), rows))
            for k, name in enumerate(assembly.observed):
                error = random.normal(random.normal(0, _OFFSET_SPREAD_K), 0.15, count)
                columns[f"{plant.loop}.{name}"] = (shown[:, k] + error).round(1)
            columns[f"{plant.loop}.focus"] = true["focus"]
    stamps = pd.to_datetime(driven.time_ms, unit="ms", utc=True).strftime("%Y-%m-%dT%H:%M:%SZ")
    return pd.DataFrame({"time": stamps, **columns})
