"""A loop with its state: the kernel's face to Python."""

import math

import numpy as np

from models.jit import Array, Records
from models.loop import stepping
from models.loop.layout import CONDITION, LOOP_STATE, M_IN, M_RECIRCULATED, WORK, Loop, new_state

LONGEST_STEP_S = 10.0
LONGEST_SETTLING_S = 3600.0
"""A loop that the feed would take longer than this to flush has no steady state worth starting from."""
_BOLD_ATTEMPTS = 100
"""Long steps settle a liquid quickly, but can set glass that is close to its absorber swinging."""

TOTALS = list(LOOP_STATE.names[LOOP_STATE.names.index("mass_in") :]) if LOOP_STATE.names else []


class LoopModel:
    """`state.values` and `inputs` are all there is to save and restore."""

    def __init__(self, loop: Loop, input_count: int, longest_step: float = LONGEST_STEP_S) -> None:
        self.loop = loop
        self.longest_step = longest_step
        self.state = new_state(loop)
        self.condition: Records = np.zeros(len(loop.cells), CONDITION)
        self.inputs = np.zeros(input_count)
        self.work: Records = np.zeros(len(loop.cells), WORK)
        self._scratch = np.zeros(input_count)

    def start(self, inputs: Array) -> bool:
        """Begin from the steady state of these inputs, or full of feed if nothing flows. True if it is steady."""
        self.inputs[:] = inputs
        totals = self.state.loop[TOTALS].copy()
        stepping.flood(self.loop, self.condition, self.state, self.inputs)
        flowing = (inputs[M_IN] + inputs[M_RECIRCULATED]) * LONGEST_SETTLING_S > self.mass
        steady = bool(flowing) and self.settle()
        self.state.loop[TOTALS] = totals
        return steady

    def settle(self) -> bool:
        """Hold the inputs until nothing moves. False if that does not happen."""
        cells, inputs = self.state.cells, self.inputs
        for attempt in range(600):
            h, glass = cells["h"].copy(), cells["glass"].copy()
            step = 30.0 if self.loop.fluid.boils else 200.0 if attempt < _BOLD_ATTEMPTS else LONGEST_STEP_S
            stepping.advance(
                self.loop, self.condition, self.state, inputs, inputs, 200.0, step, self._scratch, self.work
            )
            if np.abs(cells["h"] - h).max() < 0.2 and np.abs(cells["glass"] - glass).max() < 1e-3:
                stepping.read_probes(self.loop, self.condition, self.state, inputs, math.inf)
                return True
        return False

    def run(self, intervals: Array, rows: Array) -> Array:
        """Advance to each row of inputs in turn, its interval after the one before. Returns the probes' values."""
        shown = np.empty((len(rows), len(self.loop.probes)))
        if len(rows):
            loop, state, step = self.loop, self.state, self.longest_step
            stepping.run(
                loop, self.condition, state, self.inputs, rows, intervals, step, self._scratch, self.work, shown
            )
            self.inputs[:] = rows[-1]
        return shown

    def step(self, dt: float, inputs: Array) -> Array:
        return np.asarray(self.run(np.array([dt], float), np.array([inputs], float))[0])

    @property
    def mass(self) -> float:
        return float(self.state.cells["mass"].sum() + self.state.loop["drum_mass"][0])

    @property
    def energy(self) -> float:
        """Held by fluid, walls and glass, from an arbitrary zero."""
        cells, now, whole = self.loop.cells, self.state.cells, self.state.loop[0]
        solids = cells["length"] @ (cells["wall_capacity"] * now["wall"] + cells["glass_capacity"] * now["glass"])
        return float(now["energy"].sum() + solids + whole["drum_mass"] * whole["drum_enthalpy"])

    @property
    def totals(self) -> dict[str, float]:
        """Mass, energy and solver counts over all steps. Starting afresh neither adds to them nor resets them."""
        return {name: float(self.state.loop[name][0]) for name in TOTALS}
