"""How the loop's whole state depends on each health parameter, carried along the estimated trajectory."""

from typing import NamedTuple

import numpy as np

from models.fluids.table import pressure_range
from models.jit import Array, Records, kernel
from models.loop.layout import CONDITION, Loop, State, new_state
from models.loop.model import TOTALS, LoopModel
from models.loop.stepping import advance, refill

_LONGEST_STEP_S = 60.0
_LARGEST_CORRECTION = 5e4
"""J/kg in any cell at one update: the sensitivities hold only so far."""


class _Trial(NamedTuple):
    state: State
    condition: Records
    flat_condition: Array
    base: Array
    inputs: Array
    work: Records


@kernel
def _displace(loop: Loop, state: State, origin: Array, direction: Array, distance: float) -> None:
    for i in range(len(origin)):
        state.values[i] = origin[i] + distance * direction[i]
    lowest, highest = pressure_range(loop.fluid)
    for cell in state.cells:
        cell["p"] = min(max(cell["p"], lowest), highest)
    state.loop[0]["drum_mass"] = min(max(state.loop[0]["drum_mass"], 0.0), loop.drum_capacity)
    refill(loop, state)


@kernel
def _propagate(
    loop: Loop,
    trial: _Trial,
    condition: Array,
    directions: Array,
    probes: Array,
    origin: Array,
    inputs: Array,
    dt: float,
    slopes: Array,
) -> None:
    """Finite differences between long steps from `origin`: one as it is, then one for each parameter."""
    for member in range(-1, len(directions)):
        k, distance = max(member, 0), probes[member] if member >= 0 else 0.0
        _displace(loop, trial.state, origin, slopes[k], distance)
        for i in range(len(condition)):
            trial.flat_condition[i] = condition[i] + distance * directions[k, i]
        advance(loop, trial.condition, trial.state, inputs, inputs, dt, _LONGEST_STEP_S, trial.inputs, trial.work)
        for i in range(len(origin)):
            if member < 0:
                trial.base[i] = trial.state.values[i]
            else:
                slopes[k, i] = (trial.state.values[i] - trial.base[i]) / distance


class Sensitivity:
    """`slopes[k]` is the derivative of `model.state.values` by parameter k, had it always had its present value."""

    def __init__(self, model: LoopModel, directions: Array, probes: Array) -> None:
        """`directions[k]` is parameter k's effect on the flattened condition, and `probes[k]` a small change in it."""
        self._model, self._directions, self._probes = model, directions, probes
        self._condition = model.condition.view(np.float64)
        size = len(model.state.values)
        self.slopes = np.zeros((len(directions), size))
        self.origin = np.zeros(size)
        condition = np.zeros(len(model.condition), CONDITION)
        state = new_state(model.loop)
        self._trial = _Trial(
            state, condition, condition.view(np.float64), np.zeros(size), model.inputs.copy(), model.work
        )
        state.values[:] = np.arange(size)
        self._shown, self._enthalpy = state.probes["shown"].astype(int), state.cells["h"].astype(int)
        self._totals = np.array(state.loop[TOTALS][0].tolist(), int)

    def restart(self) -> None:
        self.slopes[:] = 0
        self.origin[:] = self._model.state.values

    @property
    def of_probes(self) -> Array:
        """A row for each probe and a column for each parameter."""
        return self.slopes[:, self._shown].T

    def propagate(self, mean_inputs: Array, dt: float) -> None:
        """Catch up with the model, which has run for dt since the last correction."""
        loop, directions = self._model.loop, self._directions
        _propagate(
            loop, self._trial, self._condition, directions, self._probes, self.origin, mean_inputs, dt, self.slopes
        )
        self.slopes[:, self._totals] = 0

    def reach(self, change: Array) -> float:
        """The share of a change in the parameters that can safely be made at once."""
        return float(min(1.0, _LARGEST_CORRECTION / max(np.abs(change @ self.slopes[:, self._enthalpy]).max(), 1.0)))

    def correct(self, change: Array, parameters: Array) -> None:
        """Give the model its new parameters, and the state that they would have led to."""
        state = self._model.state
        self._condition[:] = parameters @ self._directions
        if change.any():
            _displace(self._model.loop, state, state.values, change @ self.slopes, 1.0)
        self.origin[:] = state.values
