"""Mass and energy balances that do not rest on the kernel's own bookkeeping of what a loop holds."""

from typing import NamedTuple

import numpy as np

from models.jit import Array
from models.loop import stepping
from models.loop.model import LoopModel
from tests.support.loops import Rig


class Imbalance(NamedTuple):
    """The worst of each over a run, as a share of the run's inflow and of its absorbed sunlight."""

    mass: float
    energy: float


def contents(model: LoopModel) -> tuple[float, float]:
    """Mass and energy recomputed from each cell's pressure and enthalpy."""
    copy = LoopModel(model.loop, len(model.inputs))
    copy.state.values[:] = model.state.values
    stepping.refill(copy.loop, copy.state)
    return copy.mass, copy.energy


def run_balanced(rig: Rig, period: float, rows: Array, checks: int = 200) -> tuple[Array, Imbalance]:
    """Run a model whose totals are still zero, and close its balances at `checks` moments on the way."""
    mass_before, energy_before = contents(rig.model)
    shown, errors = [], []
    for block in np.array_split(rows, checks):
        shown.append(rig.run(period, block))
        (mass, energy), total = contents(rig.model), rig.model.totals
        mass_kept = total["mass_in"] - total["mass_out"] - total["mass_lost"]
        carried = total["energy_in"] - total["energy_out"] - total["energy_lost"]
        energy_kept = carried + total["heat_absorbed"] - total["heat_lost"]
        errors.append((mass - mass_before - mass_kept, energy - energy_before - energy_kept))
    worst = np.abs(errors).max(axis=0)
    return np.concatenate(shown), Imbalance(worst[0] / total["mass_in"], worst[1] / total["heat_absorbed"])
