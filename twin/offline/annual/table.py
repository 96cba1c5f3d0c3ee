"""Adding the steps of a yield run up by month."""

import math
from collections.abc import Callable

import numpy as np

from models.constants import DAY_S, HOUR_S, KWH, ZERO_CELSIUS
from models.jit import Records
from models.loop.operating import Policy
from models.pumping import pump_power

TOTAL = "total"
_ON_TARGET_K = 10.0
_EXTREMES: dict[str, Callable[[list[float]], float]] = {"lowest_fluid_c": min, "highest_fluid_c": max}


class Ledger:
    def __init__(self, policy: Policy, aperture_m2: float, pump_efficiency: float) -> None:
        self._policy, self._aperture_m2, self._pump_efficiency = policy, aperture_m2, pump_efficiency
        self._months: dict[str, list[dict[str, float]]] = {}

    def add(self, month: int, dt: float, steps: Records, stored: float) -> None:
        """`stored` is the energy that the loop gained over these steps."""
        running = steps["flow"] > 0
        on_target = running & (steps["t_out"] >= self._policy.t_out - _ON_TARGET_K)
        head = np.maximum(steps["pressure_drop"], 0)
        defocused = steps["offered"] * (1 - steps["focus"])
        powers = {
            "sun_kwh": steps["sunlight"],
            "optical_loss_kwh": steps["sunlight"] - defocused - steps["absorbed"],
            "defocused_kwh": defocused,
            "absorbed_kwh": steps["absorbed"],
            "collector_loss_kwh": steps["lost"] - steps["pipe_loss"],
            "pipe_loss_kwh": steps["pipe_loss"],
            "freeze_protection_kwh": steps["heater"],
            "heat_kwh": steps["delivered"],
            "heat_on_target_kwh": steps["delivered"][on_target],
            "pump_kwh": pump_power(steps["flow"], head, steps["density"], self._pump_efficiency),
        }
        self._months.setdefault(str(month), []).append(
            {
                "days": len(steps) * dt / DAY_S,
                **{name: float(power.sum()) * dt / KWH for name, power in powers.items()},
                "stored_kwh": stored / KWH,
                "pump_h": running.sum() * dt / HOUR_S,
                "on_target_h": on_target.sum() * dt / HOUR_S,
                "lowest_fluid_c": steps["t_coldest"].min() - ZERO_CELSIUS,
                "highest_fluid_c": steps["t_hottest"].max() - ZERO_CELSIUS,
            }
        )

    def _row(self, parts: list[dict[str, float]]) -> dict[str, float]:
        row = {name: float(_EXTREMES.get(name, sum)([part[name] for part in parts])) for name in parts[0]}
        net = row["heat_kwh"] - row["freeze_protection_kwh"]
        efficiency = net / row["sun_kwh"] if row["sun_kwh"] else math.nan
        return row | {"net_heat_kwh_m2": net / self._aperture_m2, "efficiency": efficiency}

    def rows(self) -> dict[str, dict[str, float]]:
        everything = [part for parts in self._months.values() for part in parts]
        return {month: self._row(parts) for month, parts in (self._months | {TOTAL: everything}).items()}
